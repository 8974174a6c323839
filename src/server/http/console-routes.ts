import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Runtime } from '../../runtime/runtime.js';
import { noSuchRoute } from '../request-errors.js';
import { sendAsset, sendPage } from './send-page.js';

/**
 * What the console adds to the content security policy. With trusted types required, the browser itself refuses to turn
 * a string into markup.
 */
const policy = ["style-src 'self'", "font-src 'self'", "require-trusted-types-for 'script'"];

/**
 * Serves the console, the admin's web app, at `/admin` on every host but a tenant's. Its files hold no data, so they
 * are served to anyone; the admin API that it calls asks for the admin token.
 */
export function addConsoleRoutes(app: FastifyInstance, { resolver }: Runtime): void {
  async function onRequest({ raw }: FastifyRequest): Promise<void> {
    if (await resolver.isTenantHost(raw)) throw noSuchRoute();
  }

  app.get('/admin', { onRequest }, (request, reply) => sendPage(request, reply, { file: 'index.html', policy }));
  app.get<{ Params: { name: string } }>('/admin/assets/:name', { onRequest }, sendAsset);
}
