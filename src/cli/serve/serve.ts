import type { Command } from 'commander';

/**
 * A second stop signal means "exit without waiting for requests". But one Ctrl-C can arrive twice, from the terminal
 * and again from npm, so a second signal counts only if it comes at least this long after the first.
 */
const REPEAT_MILLISECONDS = 1000;

export function addServeCommand(program: Command): void {
  program
    .command('serve')
    .description("serve the app's API to every tenant")
    .option('--demo', 'add two demo tenants if there are no tenants, and print how to reach them')
    .option('--watch', 'restart when the schema, migrations, configuration or code change')
    .action(async ({ demo = false, watch = false }: { demo?: boolean; watch?: boolean }) => {
      if (!watch) return serve(demo);
      const { serveAndWatch } = await import('./watch.js');
      return serveAndWatch(process.cwd(), demo ? ['serve', '--demo'] : ['serve']);
    });
}

async function serve(demo: boolean): Promise<void> {
  const { openRuntime } = await import('../../runtime/runtime.js');
  const { assembleRowhouse } = await import('../../server/create-rowhouse.js');
  const { addDemoTenants } = await import('./demo-tenants.js');
  const { banner } = await import('./banner.js');

  const runtime = await openRuntime({}, await import('../../index.js'), { logTo: 'stdout' });
  const rowhouse = assembleRowhouse(runtime);
  const { log } = runtime;
  // By default Node exits on an unhandled rejection, so one forgotten `await` in the app would stop every tenant.
  process.on('unhandledRejection', (err) => log.error({ err }, 'A promise was rejected and nothing awaited it'));

  try {
    const demoTenants = demo ? await addDemoTenants(runtime.fleet) : [];
    const { url } = await rowhouse.listen();
    onStopSignal(async () => {
      log.info('Stopping once the requests in flight are answered');
      await rowhouse.close();
    });
    process.stdout.write(banner(runtime, url, demoTenants));
  } catch (error) {
    await rowhouse.close();
    throw error;
  }
}

/** Calls `stop` and then exits when the process is asked to stop. If it is asked again, it exits at once. */
function onStopSignal(stop: () => Promise<void>): void {
  let firstAt: number | undefined;
  function onSignal(): void {
    if (firstAt === undefined) {
      firstAt = performance.now();
      void stop().then(() => process.exit(0));
    } else if (performance.now() - firstAt > REPEAT_MILLISECONDS) {
      process.exit(1);
    }
  }
  // `disconnect` fires in a child process when `--watch` or a cluster manager stops it, and when its parent dies.
  for (const event of ['SIGTERM', 'SIGINT', 'disconnect']) process.on(event, onSignal);
  // The parent may have disconnected while the server was starting, before there was a listener.
  if (process.send && !process.connected) onSignal();
}
