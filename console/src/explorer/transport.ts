import { createTransport, type Transport, type TransportRequest } from '@graphiql/toolkit';
import { createClient } from 'graphql-ws';

/** Sends GraphiQL's requests to the tenant that served this page. A header that the user writes overrides `apiKey`. */
export function tenantTransport(apiKey: string): Transport {
  const url = location.origin + location.pathname.replace(/graphiql\/*$/, 'graphql');

  function send(request: TransportRequest): ReturnType<Transport['send']> {
    const written = Object.entries(request.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value] as const);
    const headers = { ...(apiKey && { authorization: `Bearer ${apiKey}` }), ...Object.fromEntries(written) };
    // A browser cannot set headers on a WebSocket, so they go in its first message. The client connects only for a
    // subscription, so making one for every request opens no socket.
    const socket = createClient({ url: url.replace(/^http/, 'ws'), connectionParams: headers });
    return createTransport({
      url,
      supportedMethods: ['POST'],
      enableIncrementalDelivery: false,
      subscriptionClient: socket,
    }).send({ ...request, headers });
  }

  return { url, method: 'POST', supportedMethods: ['POST'], send };
}
