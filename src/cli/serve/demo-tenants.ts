import fs from 'node:fs';
import path from 'node:path';
import { z } from 'zod';
import { hashApiKey } from '../../catalog/api-key.js';
import { ProjectError } from '../../errors.js';
import type { Fleet } from '../../fleet/fleet.js';
import { registerTenant } from '../../fleet/tenants/register-tenant.js';
import type { Context } from '../../project/context.js';
import { decodeText } from '../../project/files/decode-text.js';

/** A tenant that `serve --demo` added, with its API key. */
export interface DemoTenant {
  readonly slug: string;
  readonly apiKey: string;
}

const DEMO_TENANTS = [
  { slug: 'acme', name: 'Acme' },
  { slug: 'globex', name: 'Globex' },
];

const keysFile = z.object({ format: z.literal(1), keys: z.record(z.string(), z.string()) });

/**
 * Adds the demo tenants, unless the fleet has other tenants, and returns those that are active and whose key still
 * exists. The catalog stores only a key's hash, so the keys are saved in the data folder for later starts to print.
 */
export async function addDemoTenants(fleet: Fleet): Promise<DemoTenant[]> {
  const { catalog, settings } = fleet;
  const file = path.join(settings.dataDir, 'demo-keys.json');
  const keys = readKeys(file);
  const count = () => catalog.tenants.count({ statuses: ['ACTIVE', 'SUSPENDED', 'DELETED'] });

  const working: DemoTenant[] = [];
  for (const { slug, name } of DEMO_TENANTS) {
    const record = await catalog.directory.bySlug(slug);
    const kept = keys[slug];
    if (kept !== undefined && record?.status === 'ACTIVE' && record.keys.has(hashApiKey(kept))) {
      working.push({ slug, apiKey: kept });
    } else if ((await count()) === working.length) {
      const { apiKey } = await registerTenant(withDemoData(fleet), { slug, name });
      keys[slug] = apiKey;
      fs.mkdirSync(settings.dataDir, { recursive: true });
      fs.writeFileSync(file, JSON.stringify({ format: 1, keys }), { mode: 0o600 });
      working.push({ slug, apiKey });
    }
  }
  return working;
}

/**
 * A copy of the fleet whose `seed` also runs the app's `demo` function. A seed is one unit of work that ends before the
 * tenant can be reached, so a demo tenant has all of its data or none.
 */
function withDemoData(fleet: Fleet): Fleet {
  const { config } = fleet.project;
  async function seed(context: Context): Promise<void> {
    await config.seed?.(context);
    await config.demo?.(context);
  }
  return { ...fleet, actor: 'cli', project: { ...fleet.project, config: { ...config, seed } } };
}

function readKeys(file: string): Record<string, string | undefined> {
  if (!fs.existsSync(file)) return {};
  try {
    return keysFile.parse(JSON.parse(decodeText(fs.readFileSync(file)))).keys;
  } catch (cause) {
    throw new ProjectError('It is damaged, or from a newer Rowhouse. Delete it to go on.', { file, cause });
  }
}
