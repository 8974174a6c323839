// The bridge between Fastify and Apollo Server, which the tenant route and the admin route share: reading a request's
// body, handing the request over, and sending the result or an error.
import { isUtf8 } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import { type ApolloServer, HeaderMap, type HTTPGraphQLResponse } from '@apollo/server';
import type { FastifyError, FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { limitsOf } from '../../api/limits.js';
import { RowhouseError } from '../../errors.js';
import type { Project } from '../../project/project.js';
import { presentError, splitError } from '../../runtime/present-error.js';
import type { Runtime } from '../../runtime/runtime.js';
import { badRequest } from '../request-errors.js';
import { TRACKED_REQUEST, TrackedRequest, type HasTrackedRequest } from '../tracked-request.js';

/** The longest that a refused body is read for. */
const DISCARD_MILLISECONDS = 30_000;
/** The longest pause in a refused body that is waited through. */
const PAUSE_MILLISECONDS = 2000;

/**
 * Makes Fastify take only JSON bodies, and leave them as bytes. Parsing a large body is costly, so it waits until the
 * request has been admitted and its credential checked.
 */
export function acceptJsonBytes(app: FastifyInstance): void {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('application/json', { parseAs: 'buffer' }, (_request, bytes, done) => done(null, bytes));
}

/** Turns Fastify's refusal of a body, as too large or of the wrong type, into an error that the caller may see. */
export function explainBodyError(error: FastifyError, bodyLimit: number): Error {
  if (error.code === 'FST_ERR_CTP_BODY_TOO_LARGE') {
    return new RowhouseError('LIMIT_EXCEEDED', `The request's body is over the limit of ${bodyLimit} bytes.`, {
      status: 413,
    });
  }
  if (error.statusCode === 415) return badRequest('Send the body as JSON, with "Content-Type: application/json".', 415);
  return error.statusCode !== undefined && error.statusCode < 500 ? badRequest(error.message, error.statusCode) : error;
}

/**
 * Reads a refused body to its end and throws it away. A client whose connection is closed while it is still sending
 * sees only a broken connection, and never the response that says why.
 */
export function discardBody({ raw }: FastifyRequest): Promise<void> {
  if (raw.complete || raw.destroyed) return Promise.resolve();
  const deadline = performance.now() + DISCARD_MILLISECONDS;
  return new Promise((resolve) => {
    const pause = setTimeout(resolve, PAUSE_MILLISECONDS).unref();
    raw.on('data', () => (performance.now() < deadline ? pause.refresh() : resolve()));
    raw.once('end', resolve).once('close', resolve);
  });
}

/**
 * Parses a request's body, runs the request through Apollo Server with `context`, and sends the response. It throws if
 * the body is malformed or the request failed inside Apollo Server, and the route then calls `answerWithError`.
 */
export async function answerWithApollo<Context extends object>(
  apollo: ApolloServer<Context>,
  request: FastifyRequest,
  reply: FastifyReply,
  context: Context & HasTrackedRequest,
): Promise<void> {
  const { url, method, raw } = request;
  const queryAt = url.indexOf('?');
  const response = await apollo.executeHTTPGraphQLRequest({
    httpGraphQLRequest: {
      method,
      headers: headerMapOf(raw),
      search: queryAt < 0 ? '' : url.slice(queryAt),
      body: parseBody(request),
    },
    context: () => Promise.resolve(context),
  });
  const tracked = context[TRACKED_REQUEST];
  if (tracked.failure) throw tracked.failure;
  const { status = 200, headers } = response;
  const text = textOf(response);
  // Execution notes its own error code. An error from before it, as in validation, is found only in the response's
  // text.
  if (status >= 400 || text.startsWith('{"errors"')) tracked.errorCode ??= firstCodeIn(text);
  setHead(reply, tracked, status);
  for (const [name, value] of headers) reply.header(name, value);
  reply.send(text);
}

/** Sends an error that arose outside GraphQL's execution, in the same form as one from inside. */
export function answerWithError(reply: FastifyReply, error: unknown, tracked: TrackedRequest, project: Project): void {
  const { formatted, http } = splitError(presentError(error, { project, log: tracked.log }));
  tracked.errorCode = formatted.extensions?.code as string;
  setHead(reply, tracked, http?.status ?? (tracked.errorCode === 'INTERNAL_SERVER_ERROR' ? 500 : 400));
  for (const [name, value] of http?.headers ?? []) reply.header(name, value);
  // When the status is not 2xx, Apollo Client reads the errors in the body only if it has this media type. So it is
  // used whenever the client accepts it, which `q=0` would deny.
  const accepted = /application\/graphql-response\+json(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i.test(
    reply.request.headers.accept ?? '',
  );
  const type = accepted ? 'application/graphql-response+json' : 'application/json';
  reply.type(`${type}; charset=utf-8`).send(JSON.stringify({ errors: [formatted] }));
}

/** Fastify's error handler for whatever a route does not catch itself. It too answers with a GraphQL error. */
export function errorHandlerOf({ log, fleet: { project } }: Runtime) {
  return (error: Error, request: FastifyRequest, reply: FastifyReply): void => {
    const explained = explainBodyError(error as FastifyError, limitsOf(project.config).bodyBytes);
    answerWithError(reply, explained, new TrackedRequest('tenant', request.raw, log), project);
  };
}

function setHead(reply: FastifyReply, tracked: TrackedRequest, status: number): void {
  reply.code(status).header('cache-control', 'no-store').header('x-request-id', tracked.id);
}

function parseBody({ body, headers }: FastifyRequest): unknown {
  if (!Buffer.isBuffer(body) || body.length === 0) return undefined;
  if ((headers['content-encoding'] ?? 'identity') !== 'identity') throw badRequest('Send the body uncompressed.', 415);
  if (!isUtf8(body)) throw badRequest('The body is not UTF-8.');
  const text = body.toString();
  try {
    return JSON.parse(text.startsWith('\uFEFF') ? text.slice(1) : text);
  } catch (error) {
    const position = /at position \d+/.exec((error as Error).message);
    throw badRequest(`The body is not valid JSON${position ? ` ${position[0]}` : ''}.`);
  }
}

function headerMapOf({ headers }: IncomingMessage): HeaderMap {
  const map = new HeaderMap();
  for (const name in headers) {
    const value = headers[name];
    if (value !== undefined) map.set(name, typeof value === 'string' ? value : value.join(', '));
  }
  return map;
}

function textOf({ body }: HTTPGraphQLResponse): string {
  if (body.kind !== 'complete') throw new Error('Answers in several parts are not supported.');
  return body.string;
}

function firstCodeIn(text: string): string {
  const { errors } = JSON.parse(text) as { errors?: { extensions?: { code?: string } }[] };
  return errors?.[0]?.extensions?.code ?? 'BAD_REQUEST';
}
