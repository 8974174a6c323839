import type { FastifyInstance } from 'fastify';
import { sendAsset, sendPage } from './send-page.js';
import type { Runtime } from '../../runtime/runtime.js';
import { starterQuery } from '../apollo/starter-query.js';

/** GraphiQL's editor writes its own styles, embeds its fonts and checks queries in a worker. */
const policy = ["style-src 'self' 'unsafe-inline'", "font-src 'self' data:", "worker-src 'self'"];

/** The bundled GraphiQL, beside each address of the tenant API. */
export function addExplorerRoutes(app: FastifyInstance, { api, fleet, resolver }: Runtime): void {
  if (!fleet.settings.explorer) return;
  const values = { query: starterQuery(api.schema, fleet.project) };

  for (const url of resolver.pathPrefix ? ['/graphiql', '/t/:slug/graphiql'] : ['/graphiql']) {
    app.get(url, async (request, reply) => {
      // A browser's visit lacks the header that names the tenant. The user adds it in GraphiQL's own editor.
      if (!resolver.needsHeaders) await resolver.resolve(request.raw);
      return sendPage(request, reply, { file: 'explorer.html', policy, values });
    });
    app.get<{ Params: { name: string } }>(`${url}/assets/:name`, sendAsset);
  }
}
