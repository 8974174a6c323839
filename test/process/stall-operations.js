// Runs an operation once for each input on the app in the current folder. The first stalls after one step, the second
// after two, and so on. Then the process kills itself, which leaves a crash behind at every step.
import fs from 'node:fs';
import { purgeTenant } from '../../dist/fleet/tenants/purge-tenant.js';
import { registerTenant } from '../../dist/fleet/tenants/register-tenant.js';
import { openRuntime } from '../../dist/runtime/runtime.js';

const operations = { register: registerTenant, purge: (fleet, { slug }) => purgeTenant(fleet, slug) };
const [name, inputs] = process.argv.slice(2);
let step;

async function seed({ db }) {
  await db.note.create({ data: { title: 'Welcome' } });
  await step();
}
const { fleet } = await openRuntime({ config: { seed } });

for (const [holder, methods] of [
  [fleet.databases, ['create', 'maintain', 'drop']],
  [fleet.catalog, ['change']],
  [fleet, ['runAsSystem']],
]) {
  for (const method of methods) {
    const original = holder[method].bind(holder);
    holder[method] = (...args) => original(...args).finally(() => step());
  }
}

const outcomes = [];
for (const [index, input] of JSON.parse(inputs).entries()) {
  outcomes[index] = await new Promise((resolve, reject) => {
    let steps = 0;
    step = () => (steps++ === index ? new Promise(() => resolve('stalled')) : undefined);
    operations[name](fleet, input).then(() => resolve('finished'), reject);
  });
}
fs.writeSync(1, JSON.stringify(outcomes));
process.kill(process.pid, 'SIGKILL');
