// A flood has a thread of its own, so that it does not delay the answers that the main thread is timing.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { Connection } from './connection.js';

const LONGEST_MILLISECONDS = 30_000;

/** Runs `work` while `request` is sent down `connections` without pause. Gives its result and the flood's rate. */
export async function duringFlood({ port }, { bytes }, connections, work) {
  const worker = new Worker(new URL(import.meta.url), { workerData: { port, bytes, connections } });
  try {
    await once(worker, 'message');
    // The thread's own start would otherwise take a core from what is being timed.
    await sleep(500);
    const result = await work();
    worker.postMessage('stop');
    const [counts] = await once(worker, 'message');
    return { result, ...counts };
  } finally {
    await worker.terminate();
  }
}

async function flood({ port, bytes, connections }) {
  const open = await Promise.all(Array.from({ length: connections }, () => Connection.open(port)));
  const started = performance.now();
  let end = started + LONGEST_MILLISECONDS;
  let [answered, refused] = [0, 0];
  parentPort.once('message', () => (end = 0));

  async function drive(connection) {
    while (performance.now() < end) {
      const { status } = await connection.send(bytes);
      if (status === 200) answered++;
      else refused++;
      if (answered + refused === connections) parentPort.postMessage('flooding');
    }
  }

  await Promise.all(open.map(drive));
  parentPort.postMessage({ rate: (answered * 1000) / (performance.now() - started), refused });
}

if (!isMainThread) await flood(workerData);
