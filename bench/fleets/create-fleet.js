import { execFileSync } from 'node:child_process';
import { randomBytes, randomUUID } from 'node:crypto';
import { issueKey } from '../../dist/fleet/tenants/api-keys.js';
import { locateDatabase } from '../../dist/fleet/servers/database-url.js';
import { registerTenant } from '../../dist/fleet/tenants/register-tenant.js';
import * as rowhouse from '../../dist/index.js';
import { generateClient } from '../../dist/project/client/generate-client.js';
import { adaptSchema } from '../../dist/project/schema/adapt-schema.js';
import { readSchema } from '../../dist/project/schema/read-schema.js';
import { openRuntime } from '../../dist/runtime/runtime.js';
import { PLACEMENTS } from './placements.js';
import { withoutSync } from './postgres.js';

/**
 * Makes `count` tenants of an app, each with a key and with data that names it. The first is registered as any tenant
 * is. The rest are copies of it, since to run every migration 10,000 times would take longer than all the measures.
 * `prepare` is SQL to run in the first before it is copied.
 */
export async function createFleet(bench, { app, placement: placementName, count, postgres, prepare }) {
  const placement = PLACEMENTS[placementName];
  const dir = app.write(bench.folder(app.name));
  const dataDir = bench.folder('data');
  const env = {
    NODE_ENV: 'production',
    PORT: '0',
    // No peer logs its requests.
    LOG_LEVEL: 'warn',
    ROWHOUSE_DATA_DIR: dataDir,
    ROWHOUSE_ADMIN_TOKEN: randomBytes(32).toString('hex'),
    ROWHOUSE_SECRET: randomBytes(32).toString('hex'),
  };
  const prefix = `${app.name}-${randomBytes(2).toString('hex')}`;
  const tenants = Array.from({ length: count }, (_, index) => {
    const slug = `${prefix}-${index}`;
    const key = issueKey({ role: app.role });
    return { id: randomUUID(), slug, key, apiKey: key.apiKey, databaseUrl: placement.url({ dataDir, postgres }, slug) };
  });

  async function build(admin) {
    const [first, ...copies] = tenants;
    await withFleet({ dir, env }, async (fleet) => {
      const { tenant } = await registerTenant(fleet, { slug: first.slug, databaseUrl: first.databaseUrl });
      first.id = tenant.id;
      await fleet.runAsSystem(await fleet.catalog.recordOf(tenant), ({ db }) => app.seed(db));
      await addToCatalog(fleet, first, copies);
    });
    if (prepare) await placement.run(first.databaseUrl, prepare);
    if (app.analyze) await placement.run(first.databaseUrl, app.analyze[placement.provider]);
    for (const { id, slug, databaseUrl } of copies) {
      const claim = `UPDATE _rowhouse_marker SET tenant_id = '${id}'; ${app.sign(slug)}`;
      await placement.copy(first.databaseUrl, databaseUrl, claim, { admin, app });
    }
    await placement.run(first.databaseUrl, app.sign(first.slug));
  }

  await (placement.provider === 'postgresql' ? withoutSync(postgres, build) : build());
  // Or the kernel would be writing the copies out during the measure.
  execFileSync('sync');
  const schema = adaptSchema(readSchema(dir, `${dir}/prisma/schema.prisma`), placement.provider);
  const { entry: prismaClient } = await generateClient(dir, schema);
  return { app, dir, env, tenants, prismaClient };
}

async function withFleet(options, work) {
  const runtime = await openRuntime(options, rowhouse);
  try {
    await work(runtime.fleet);
  } finally {
    await runtime.close();
  }
}

function addToCatalog(fleet, first, copies) {
  return fleet.catalog.change(async ({ tenants, apiKeys }) => {
    const { owned, settings, version } = await tenants.byId(first.id);
    for (const { id, slug, databaseUrl } of copies) {
      const database = { databaseUrl, owned, ...locateDatabase(fleet, databaseUrl) };
      await tenants.add({ id, slug, name: slug, parentId: null, settings }, database);
      await tenants.activate(id);
      await tenants.noteVersion(id, version);
    }
    for (const { id, key } of [first, ...copies]) await apiKeys.add(id, key);
  });
}
