import { once } from 'node:events';
import net from 'node:net';

/**
 * A loopback proxy before a test's PostgreSQL. While `hanging`, it accepts new connections and never answers them.
 * `onData(chunk, cut)` sees what clients send, and `peak` is the most connections that the server has had at once.
 * `rewrite(chunk)` may change what clients send, in place.
 */
export async function startProxy(serverUrl) {
  const sockets = new Set();
  const proxy = { hanging: false, onData: undefined, open: 0, peak: 0, accepted: 0, roundTrips: 0 };
  const server = net.createServer({ allowHalfOpen: true, noDelay: true }, (client) => {
    const track = (socket) => sockets.add(socket.on('error', () => {}).on('close', () => sockets.delete(socket)));
    track(client);
    proxy.accepted += 1;
    if (proxy.hanging) return client.resume().on('end', () => client.destroy());
    const upstream = net.connect({ port: Number(new URL(serverUrl).port), host: '127.0.0.1', noDelay: true });
    track(upstream);
    proxy.peak = Math.max(proxy.peak, ++proxy.open);
    let answered = true;
    let deaf = false;
    client.on('data', (chunk) => {
      if (answered) proxy.roundTrips += 1;
      answered = false;
      proxy.rewrite?.(chunk);
      upstream.write(chunk);
      // The server gets this chunk, and its answer is lost.
      proxy.onData?.(chunk, () => (deaf = true));
    });
    upstream.on('data', (chunk) => {
      answered = true;
      if (deaf) upstream.destroy();
      else client.write(chunk);
    });
    client.on('end', () => upstream.end()).on('close', () => upstream.destroy());
    upstream.on('close', () => {
      proxy.open -= 1;
      client.end();
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const cut = () => sockets.forEach((socket) => socket.destroy());
  return Object.assign(proxy, {
    cut,
    /** The connection string that reaches `url` through the proxy. */
    to: (url) => Object.assign(new URL(url), { port: server.address().port }).href,
    close() {
      cut();
      return once(server.close(), 'close');
    },
  });
}
