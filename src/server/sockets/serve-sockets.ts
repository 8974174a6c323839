import type { IncomingMessage, Server } from 'node:http';
import type { Duplex } from 'node:stream';
import { Server as TlsServer } from 'node:tls';
import { handleProtocols } from 'graphql-ws';
import { WebSocketServer } from 'ws';
import { limitsOf } from '../../api/limits.js';
import { SocketConnection } from './socket-connection.js';
import type { SocketDependencies } from './socket-operation.js';
import { TenantQuota } from '../admission/tenant-quota.js';
import { Scheduler } from '../admission/scheduler.js';

const MAX_SOCKETS = 20_000;
const MAX_TENANT_SOCKETS = 2000;
const MAX_TENANT_SUBSCRIPTIONS = 5000;
const RECHECK_MILLISECONDS = 400;
const PING_MILLISECONDS = 15_000;

type Shared = Pick<SocketDependencies, 'runtime' | 'apollo' | 'rateLimiter' | 'scheduler' | 'telemetry'>;

/** The tenant API over graphql-ws, at the addresses that it has over HTTP. `close` must come before the server's. */
export function serveSockets(server: Server, prefix: string, shared: Shared): { close(): Promise<void> } {
  const { resolver, fleet } = shared.runtime;
  const parts: SocketDependencies = {
    ...shared,
    deliveries: new Scheduler({
      concurrency: 8,
      perTurn: 8,
      queueLength: MAX_TENANT_SUBSCRIPTIONS,
      waitMilliseconds: 60_000,
    }),
    sockets: new TenantQuota('sockets', MAX_TENANT_SOCKETS),
    subscriptions: new TenantQuota('subscriptions', MAX_TENANT_SUBSCRIPTIONS),
  };
  const maxPayload = limitsOf(fleet.project.config).bodyBytes;
  const upgrader = new WebSocketServer({ noServer: true, clientTracking: false, handleProtocols, maxPayload });
  const connections = new Set<SocketConnection>();
  const route = resolver.pathPrefix ? /^(\/t\/[^/]+)?\/graphql\/?(\?|$)/ : /^\/graphql\/?(\?|$)/;

  const isOurs = ({ url = '', headers }: IncomingMessage) =>
    headers.upgrade?.toLowerCase() === 'websocket' && url.startsWith(prefix) && route.test(url.slice(prefix.length));

  async function accept(request: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> {
    try {
      // With some strategies the tenant is named only in the socket's first message.
      if (!resolver.needsHeaders) await resolver.resolve(request);
    } catch {
      serveAsRequest(server, request, socket, head);
      return;
    }
    if (connections.size >= MAX_SOCKETS) {
      return void socket.end('HTTP/1.1 503 Service Unavailable\r\nRetry-After: 5\r\n\r\n', () => socket.destroy());
    }
    upgrader.handleUpgrade(request, socket, head, (webSocket) => {
      const connection = new SocketConnection(webSocket, request, parts);
      connections.add(connection);
      void connection.closed.then(() => connections.delete(connection));
    });
  }

  function onUpgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    if (isOurs(request)) {
      // Node has stopped listening for this socket's errors, and one that nobody hears ends the process.
      socket.on('error', () => socket.destroy());
      void accept(request, socket, head);
    } else if (server.listenerCount('upgrade') === 1) {
      serveAsRequest(server, request, socket, head);
    }
  }

  server.on('upgrade', onUpgrade);
  const timers = [
    setInterval(() => connections.forEach((connection) => void connection.recheck()), RECHECK_MILLISECONDS).unref(),
    setInterval(() => connections.forEach((connection) => connection.ping()), PING_MILLISECONDS).unref(),
  ];

  return {
    async close() {
      server.off('upgrade', onUpgrade);
      upgrader.close();
      await Promise.all([...connections].map((connection) => connection.drain()));
      for (const timer of timers) clearInterval(timer);
    },
  };
}

/**
 * Declines an upgrade by handing the request back to the server without it. It then gets its ordinary answer: the
 * error for an unknown tenant, or the result of a query from a client that offers HTTP/2 on every request, as Java's do.
 */
function serveAsRequest(server: Server, request: IncomingMessage, socket: Duplex, head: Buffer): void {
  if (socket.destroyed) return;
  const { method = '', url = '', httpVersion, rawHeaders } = request;
  const headers = rawHeaders.flatMap((name, index) =>
    index % 2 === 0 && name.toLowerCase() !== 'upgrade' ? `${name}: ${rawHeaders[index + 1] ?? ''}\r\n` : [],
  );
  socket.unshift(
    Buffer.concat([Buffer.from(`${method} ${url} HTTP/${httpVersion}\r\n${headers.join('')}\r\n`, 'latin1'), head]),
  );
  server.emit(server instanceof TlsServer ? 'secureConnection' : 'connection', socket);
}
