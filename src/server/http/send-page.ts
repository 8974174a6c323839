import fs from 'node:fs/promises';
import path from 'node:path';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { RowhouseError } from '../../errors.js';
import { packageRoot } from '../../project/package-root.js';
import { noSuchRoute } from '../../runtime/present-error.js';

const BUILT = path.join(packageRoot, 'dist/console');
const ASSET_NAME = /^\w[\w.-]*$/;
const ASSET_TYPES = new Map([
  ['.js', 'text/javascript; charset=utf-8'],
  ['.css', 'text/css; charset=utf-8'],
  ['.svg', 'image/svg+xml'],
  ['.ttf', 'font/ttf'],
  ['.woff2', 'font/woff2'],
]);

/** Nothing comes from another host, no script is inline, and no other page may frame these. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "connect-src 'self'",
  "img-src 'self' data:",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
];

export type AssetRequest = FastifyRequest<{ Params: { name: string } }>;

interface Page {
  readonly file: string;
  /** What it adds to the content security policy. */
  readonly policy: readonly string[];
  /** For each `{{name}}` in the file. */
  readonly values?: Readonly<Record<string, string>>;
}

/** Sends a page that Vite built. Its assets must be served at `assets/NAME` under the page's own address. */
export async function sendPage({ url }: FastifyRequest, reply: FastifyReply, { file, policy, values }: Page) {
  const built = await readBuilt(file);
  if (!built) {
    throw new RowhouseError('NOT_FOUND', 'This page has not been built. Run `npm run build`.', { status: 404 });
  }
  // A relative address holds under any prefix, whether a host app or a proxy adds it.
  const folder = /([^/?]*)(\?|$)/.exec(url)?.[1];
  const html = built
    .toString()
    .replaceAll('"./assets/', () => (folder ? `"./${escapeHtml(folder)}/assets/` : '"./assets/'))
    .replaceAll(/\{\{(\w+)\}\}/g, (_, name: string) => escapeHtml(values?.[name] ?? ''));
  return reply
    .headers({
      'content-type': 'text/html; charset=utf-8',
      'content-security-policy': [...POLICY, ...policy].join('; '),
      'cache-control': 'no-store',
      'referrer-policy': 'no-referrer',
      'x-content-type-options': 'nosniff',
    })
    .send(html);
}

/** An asset's name holds a hash of its content, so it can be cached for good. */
export async function sendAsset({ params: { name } }: AssetRequest, reply: FastifyReply) {
  const type = ASSET_TYPES.get(path.extname(name));
  const content = type && ASSET_NAME.test(name) ? await readBuilt(`assets/${name}`) : undefined;
  if (!content) throw noSuchRoute();
  return reply
    .headers({
      'content-type': type,
      'cache-control': 'public, max-age=31536000, immutable',
      'x-content-type-options': 'nosniff',
    })
    .send(content);
}

function readBuilt(file: string): Promise<Buffer | undefined> {
  return fs.readFile(path.join(BUILT, file)).catch((error: unknown) => {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  });
}

function escapeHtml(text: string): string {
  return text.replaceAll(/[&<>"'{]/g, (character) => `&#${character.charCodeAt(0)};`);
}
