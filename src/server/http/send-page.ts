import fs from 'node:fs/promises';
import path from 'node:path';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { RowhouseError } from '../../errors.js';
import { packageRoot } from '../../project/package-root.js';
import { noSuchRoute } from '../request-errors.js';

const BUILT = path.join(packageRoot, 'dist/console');
const ASSET_NAME = /^\w[\w.-]*$/;
const ASSET_TYPES = new Map([
  ['.js', 'text/javascript; charset=utf-8'],
  ['.css', 'text/css; charset=utf-8'],
  ['.svg', 'image/svg+xml'],
  ['.ttf', 'font/ttf'],
  ['.woff2', 'font/woff2'],
]);

/** The content security policy of every page: nothing from another host, no inline script, and no framing. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "connect-src 'self'",
  "img-src 'self' data:",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
];

type AssetRequest = FastifyRequest<{ Params: { name: string } }>;

interface Page {
  readonly file: string;
  /** The directives that this page adds to the content security policy. */
  readonly policy: readonly string[];
  /** The text to put in place of each `{{name}}` in the file. */
  readonly values?: Readonly<Record<string, string>>;
}

/**
 * Sends the HTML of the console or of GraphiQL, which Vite has built into `dist/console`. The route that calls this
 * must also serve `sendAsset` at `assets/NAME` under the page's own address.
 */
export async function sendPage({ url }: FastifyRequest, reply: FastifyReply, { file, policy, values }: Page) {
  const built = await readBuilt(file);
  if (!built) {
    throw new RowhouseError('NOT_FOUND', 'This page has not been built. Run `npm run build`.', { status: 404 });
  }
  // The assets' addresses are kept relative, so that they hold under any prefix that a proxy or a mounting app adds. A
  // browser resolves them against `/` for a page at `/admin`, so the last part of the path is put in front of them.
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

/**
 * Sends one of a page's scripts, styles, images or fonts. Its name holds a hash of its content, so it may be cached for
 * good.
 */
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
