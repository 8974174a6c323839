import type { IncomingMessage, Server } from 'node:http';
import type { Duplex } from 'node:stream';
import { Server as TlsServer } from 'node:tls';
import { handleProtocols } from 'graphql-ws';
import { WebSocketServer } from 'ws';
import { limitsOf } from '../../api/limits.js';
import { Scheduler } from '../admission/scheduler.js';
import { TenantQuota } from '../admission/tenant-quota.js';
import { SocketConnection } from './socket-connection.js';
import type { SocketDependencies } from './socket-operation.js';

const MAX_SOCKETS = 20_000;
const MAX_TENANT_SOCKETS = 2000;
const MAX_TENANT_SUBSCRIPTIONS = 5000;
/** How often each socket's tenant and credential are checked again, which bounds how long a revoked one stays open. */
const RECHECK_MILLISECONDS = 400;
const PING_MILLISECONDS = 15_000;

type SharedWithHttp = Pick<SocketDependencies, 'runtime' | 'apollo' | 'rateLimiter' | 'scheduler' | 'telemetry'>;

/**
 * Serves the tenant API over WebSockets with the graphql-ws protocol, at the same addresses as over HTTP. Node hands a
 * request for a WebSocket to the server's `upgrade` event and not to Fastify, so this is where a socket's way begins.
 * Each accepted socket becomes a `SocketConnection`, which starts a `SocketOperation` for each operation that it is
 * sent.
 *
 * Call `close` before closing `server`, which would otherwise wait for the open sockets.
 */
export function serveSockets(server: Server, prefix: string, shared: SharedWithHttp): { close(): Promise<void> } {
  const { resolver, fleet } = shared.runtime;
  const dependencies: SocketDependencies = {
    ...shared,
    deliveryScheduler: new Scheduler({
      concurrency: 8,
      perTurn: 8,
      queueLength: MAX_TENANT_SUBSCRIPTIONS,
      waitMilliseconds: 60_000,
    }),
    socketQuota: new TenantQuota('sockets', MAX_TENANT_SOCKETS),
    subscriptionQuota: new TenantQuota('subscriptions', MAX_TENANT_SUBSCRIPTIONS),
  };
  const maxPayload = limitsOf(fleet.project.config).bodyBytes;
  const upgrader = new WebSocketServer({ noServer: true, clientTracking: false, handleProtocols, maxPayload });
  const connections = new Set<SocketConnection>();
  const route = resolver.pathPrefix ? /^(\/t\/[^/]+)?\/graphql\/?(\?|$)/ : /^\/graphql\/?(\?|$)/;

  const isOurs = ({ url = '', headers }: IncomingMessage) =>
    headers.upgrade?.toLowerCase() === 'websocket' && url.startsWith(prefix) && route.test(url.slice(prefix.length));

  async function accept(request: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> {
    try {
      // A request for an unknown or suspended tenant is refused before the upgrade, with its usual HTTP error. If a
      // header may name the tenant, the check must wait, since a browser can send that header only in the first
      // message.
      if (!resolver.needsHeaders) await resolver.resolve(request);
    } catch {
      serveAsRequest(server, request, socket, head);
      return;
    }
    if (connections.size >= MAX_SOCKETS) {
      return void socket.end('HTTP/1.1 503 Service Unavailable\r\nRetry-After: 5\r\n\r\n', () => socket.destroy());
    }
    upgrader.handleUpgrade(request, socket, head, (webSocket) => {
      const connection = new SocketConnection(webSocket, request, dependencies);
      connections.add(connection);
      void connection.closed.then(() => connections.delete(connection));
    });
  }

  function onUpgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    if (isOurs(request)) {
      // Node removes its own error listener from a socket that it hands over, and an unheard error ends the process.
      socket.on('error', () => socket.destroy());
      void accept(request, socket, head);
    } else if (server.listenerCount('upgrade') === 1) {
      // Once `upgrade` has a listener, Node leaves every such request to it. With no other, this one would hang.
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
 * Declines an upgrade. It puts the request's bytes back on the socket without the `Upgrade` header, and gives the
 * socket to the server as a new connection. The request then gets its ordinary answer: the error for an unknown tenant,
 * or the result of a query from a client that offers an upgrade to HTTP/2 on every request, as Java's does.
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
