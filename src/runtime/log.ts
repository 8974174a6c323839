import { type DestinationStream, destination, pino } from 'pino';
import pretty from 'pino-pretty';
import type { Log } from '../project/context.js';
import type { Settings } from '../project/settings/settings.js';

const HIDDEN = '[hidden]';
const SECRET_FIELDS = [
  'authorization',
  'cookie',
  'password',
  'apiKey',
  'token',
  'accessToken',
  'refreshToken',
  'secret',
];

/** Credentials that can be told by their shape: a password in a connection string, an API key, a JSON Web Token. */
const SECRET_SHAPES = [
  /(?<=:\/\/[^\s:/@"]{0,256}:)[^\s/"\\]+(?=@)/,
  /(?<=[?&]password=)[^\s&"\\]+/,
  /\brh_[\w-]{20,}/,
  /\beyJ[\w-]+\.[\w-]+\.[\w-]+/,
];

/** Where the log goes: JSON lines on the stream's file descriptor, or lines for people to read if it is a terminal. */
export function logStream(stream: { readonly fd: number; readonly isTTY?: boolean }): DestinationStream {
  return stream.isTTY
    ? pretty({ destination: stream.fd, sync: true, singleLine: true, ignore: 'pid,hostname' })
    : destination(stream.fd);
}

/**
 * Creates Rowhouse's logger. It hides secrets in two ways: by the name of a field, and by searching each finished line,
 * since a secret may also stand in the middle of an error's message or stack.
 */
export function createLog(settings: Settings, stream: DestinationStream): Log {
  // The lines are JSON, so each secret is looked for as JSON would escape it.
  const secrets = [settings.adminToken, settings.secret, ...settings.previousSecrets].map((secret) =>
    JSON.stringify(secret).slice(1, -1),
  );
  const shapes = new RegExp(SECRET_SHAPES.map(({ source }) => source).join('|'), 'g');
  const scrub = (line: string) =>
    secrets.reduce((text, secret) => text.replaceAll(secret, HIDDEN), line).replace(shapes, HIDDEN);

  return pino(
    {
      level: settings.logLevel,
      formatters: { level: (level) => ({ level }) },
      redact: { paths: SECRET_FIELDS.flatMap((name) => [name, `*.${name}`]), censor: HIDDEN },
      hooks: { streamWrite: scrub },
    },
    stream,
  );
}
