import type { AddressInfo } from 'node:net';
import { fastify, type FastifyInstance, type FastifyPluginAsync } from 'fastify';
import { ProjectError } from '../../errors.js';
import type { Runtime } from '../../runtime/runtime.js';
import type { Shutdown } from '../../runtime/shutdown.js';
import { noSuchRoute } from '../request-errors.js';
import { answerClientError } from './answer-client-error.js';
import { errorHandlerOf } from './graphql-over-http.js';

/** Where the server is listening. */
export interface Listening {
  /** The server's address, such as `http://127.0.0.1:4000`. */
  readonly url: string;
  /** The port in use. If `PORT` is 0, this is the one that the system chose. */
  readonly port: number;
}

/** The time that a client has to send its whole request. */
const REQUEST_MILLISECONDS = 120_000;

/**
 * Serves `routes` from a Fastify server of Rowhouse's own, on the host and port in the settings. This is where a
 * request enters, unless an app has mounted the routes in its own server. What concerns a whole server is therefore set
 * here and not in the routes: timeouts, the answer to an unknown path, and closing connections at shutdown.
 */
export async function listen(runtime: Runtime, routes: FastifyPluginAsync, shutdown: Shutdown): Promise<Listening> {
  const { settings } = runtime.fleet;
  const answerError = errorHandlerOf(runtime);
  const app = fastify({
    routerOptions: { ignoreTrailingSlash: true },
    requestTimeout: REQUEST_MILLISECONDS,
    pluginTimeout: 0,
    // A request that arrives on an open connection during shutdown is answered, and the connection then closed.
    return503OnClosing: false,
    frameworkErrors: answerError,
    clientErrorHandler: answerClientError,
  });
  app.setErrorHandler(answerError);
  app.setNotFoundHandler((request, reply) => answerError(noSuchRoute(), request, reply));
  app.get('/', async ({ raw }, reply) =>
    reply.redirect((await runtime.resolver.isTenantHost(raw)) ? '/graphql' : '/admin'),
  );
  await app.register(routes);
  shutdown.add((deadline) => drain(app, deadline));

  try {
    const url = await app.listen({ host: settings.host, port: settings.port });
    const { port } = app.server.address() as AddressInfo;
    // Tenants' URLs are built from the port in the settings. If that was 0, the real one is known only now.
    Object.assign(settings, { port });
    return { url, port };
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    if (code === 'EADDRNOTAVAIL')
      throw new ProjectError(`HOST is ${settings.host}, which is not an address of this machine.`, { cause });
    if (code === 'EACCES')
      throw new ProjectError(`This user may not listen on port ${settings.port}. Set PORT to another.`, { cause });
    if (code !== 'EADDRINUSE') throw cause;
    throw new ProjectError(`Port ${settings.port} is in use. Stop what uses it, or set PORT to another.`, { cause });
  }
}

/** Stops taking connections, and closes each open one once its request is answered, or at the deadline. */
async function drain(app: FastifyInstance, deadline: number): Promise<void> {
  const closer = setInterval(() => {
    if (performance.now() < deadline) app.server.closeIdleConnections();
    else app.server.closeAllConnections();
  }, 50);
  try {
    await app.close();
  } finally {
    clearInterval(closer);
  }
}
