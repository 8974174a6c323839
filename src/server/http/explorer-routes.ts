import type { FastifyInstance } from 'fastify';
import type { Runtime } from '../../runtime/runtime.js';
import { starterQuery } from '../apollo/starter-query.js';
import { sendAsset, sendPage } from './send-page.js';

/**
 * What GraphiQL adds to the content security policy. Its editor writes its own styles, embeds its fonts and checks
 * queries in a worker.
 */
const policy = ["style-src 'self' 'unsafe-inline'", "font-src 'self' data:", "worker-src 'self'"];

/** Serves the bundled GraphiQL at `/graphiql`, beside each address of the tenant API, if the explorer is turned on. */
export function addExplorerRoutes(app: FastifyInstance, { api, fleet, resolver }: Runtime): void {
  if (!fleet.settings.explorer) return;
  const values = { query: starterQuery(api.schema, fleet.project) };

  for (const url of resolver.pathPrefix ? ['/graphiql', '/t/:slug/graphiql'] : ['/graphiql']) {
    app.get(url, async (request, reply) => {
      // An unknown tenant gets an error in place of the page. That cannot be checked if a header may name the tenant,
      // since a browser's visit lacks the header. The user then adds it in GraphiQL's own editor.
      if (!resolver.needsHeaders) await resolver.resolve(request.raw);
      return sendPage(request, reply, { file: 'explorer.html', policy, values });
    });
    app.get<{ Params: { name: string } }>(`${url}/assets/:name`, sendAsset);
  }
}
