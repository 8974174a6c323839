import fs from 'node:fs';

/** The database, its log and its shared memory. */
const DESCRIPTORS_PER_HANDLE = 3;
/** A handle on 50 models takes about 0.3 MB, and opening it again about a millisecond. */
const MOST = 1024;
const FEWEST = 8;

/** How many SQLite handles may be open. They get half of the process's descriptors, and sockets the rest. */
export function maxOpenFiles(maxClients: number, descriptors = descriptorLimit()): number {
  return Math.max(FEWEST, Math.min(maxClients, MOST, Math.floor(descriptors / 2 / DESCRIPTORS_PER_HANDLE)));
}

function descriptorLimit(): number {
  // Making a report is slow, so it is only for systems that have no /proc.
  const soft = fs.existsSync('/proc/self/limits')
    ? /^Max open files +(\d+)/m.exec(fs.readFileSync('/proc/self/limits', 'utf8'))?.[1]
    : (process.report.getReport() as { userLimits?: { open_files?: { soft: unknown } } }).userLimits?.open_files?.soft;
  return Number(soft) || Infinity;
}
