import type { FastifyInstance, FastifyRequest } from 'fastify';
import { sendAsset, sendPage } from './send-page.js';
import { noSuchRoute } from '../../runtime/present-error.js';
import type { Runtime } from '../../runtime/runtime.js';

/** With trusted types required, the browser itself refuses to turn a string into markup. */
const policy = ["style-src 'self'", "font-src 'self'", "require-trusted-types-for 'script'"];

/** The console, absent from every tenant's host. Its files hold no data, so only its API asks for the admin token. */
export function addConsoleRoutes(app: FastifyInstance, { resolver }: Runtime): void {
  async function onRequest({ raw }: FastifyRequest): Promise<void> {
    if (await resolver.isTenantHost(raw)) throw noSuchRoute();
  }

  app.get('/admin', { onRequest }, (request, reply) => sendPage(request, reply, { file: 'index.html', policy }));
  app.get<{ Params: { name: string } }>('/admin/assets/:name', { onRequest }, sendAsset);
}
