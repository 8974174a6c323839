import fs from 'node:fs';

/** One each for the database, its write-ahead log and its shared-memory file. */
const DESCRIPTORS_PER_HANDLE = 3;
/** More would cost memory and save little: a handle on 50 models takes about 0.3 MB, and a millisecond to reopen. */
const MOST = 1024;
const FEWEST = 8;

/**
 * How many SQLite handles may be open: one for each cached tenant client, but no more than fit in half of the process's
 * file descriptors. The other half is left for sockets. The result is always between `FEWEST` and `MOST`.
 */
export function maxOpenFiles(maxClients: number, descriptors = descriptorLimit()): number {
  return Math.max(FEWEST, Math.min(maxClients, MOST, Math.floor(descriptors / 2 / DESCRIPTORS_PER_HANDLE)));
}

function descriptorLimit(): number {
  // Node's diagnostic report is slow to make, so it is used only on systems that have no /proc.
  const soft = fs.existsSync('/proc/self/limits')
    ? /^Max open files +(\d+)/m.exec(fs.readFileSync('/proc/self/limits', 'utf8'))?.[1]
    : (process.report.getReport() as { userLimits?: { open_files?: { soft: unknown } } }).userLimits?.open_files?.soft;
  return Number(soft) || Infinity;
}
