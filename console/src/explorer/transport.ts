import { createTransport, type Transport, type TransportRequest } from '@graphiql/toolkit';
import { createClient } from 'graphql-ws';

/** The tenant API beside this page. A header that the user writes wins over `apiKey`. */
export function tenantTransport(apiKey: string): Transport {
  const url = location.origin + location.pathname.replace(/graphiql\/*$/, 'graphql');

  function send(request: TransportRequest): ReturnType<Transport['send']> {
    const written = Object.entries(request.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value] as const);
    const headers = { ...(apiKey && { authorization: `Bearer ${apiKey}` }), ...Object.fromEntries(written) };
    // A browser cannot put headers on a socket, so they go in its first message. It connects only when subscribed to.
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
