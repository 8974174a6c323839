import * as packageExports from '../../src/index.js';
import { loadSettings } from '../../src/project/settings/settings.js';
import { assembleRowhouse } from '../../src/server/create-rowhouse.js';
import { createLog } from '../../src/runtime/log.js';
import { openRuntime } from '../../src/runtime/runtime.js';
import { connect } from './clients.js';
import { makeEnv } from './environment.js';

export { ADMIN_TOKEN, SECRET } from './clients.js';

/**
 * Serves the app in `dir` from this process, over loopback HTTP. Give a second one `env: app.env` to share a fleet.
 * `logs` holds each line as an object; with `TEST_LOG=1` warnings and errors are also printed.
 */
export async function startApp({ dir, config, engine, catalog, env: overrides }) {
  const env = { ...(await makeEnv({ engine, catalog })), ...overrides };
  const settings = loadSettings(dir, env);
  const logs = [];
  const log = createLog(settings, {
    write(line) {
      logs.push(JSON.parse(line));
      if (process.env.TEST_LOG && ['warn', 'error'].includes(logs.at(-1).level)) process.stderr.write(line);
    },
  });
  const runtime = await openRuntime({ dir, config, env, log }, packageExports);
  const rowhouse = assembleRowhouse(runtime);
  const { port } = await rowhouse.listen();
  const clients = connect(port, { domain: settings.domains[0], adminToken: settings.adminToken });

  async function stop() {
    await rowhouse.close();
    clients.disconnect();
  }

  return { ...clients, rowhouse, runtime, fleet: runtime.fleet, env, dataDir: settings.dataDir, logs, stop };
}
