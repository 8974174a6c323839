// Finds the programs of a PostgreSQL server, `initdb` and `postgres`, for the tests and the benchmarks.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

const OLDEST_SUPPORTED = 15;

/** Where packages put the programs. A `*` stands for the version, at the end of one folder's name. */
const USUAL_FOLDERS = [
  '/usr/lib/postgresql/*/bin', // Debian and Ubuntu
  '/usr/pgsql-*/bin', // RHEL, from postgresql.org
  '/usr/bin', // RHEL's and Fedora's own
  '/opt/homebrew/opt/postgresql@*/bin', // Homebrew on Apple silicon
  '/usr/local/opt/postgresql@*/bin', // Homebrew on Intel
  '/Applications/Postgres.app/Contents/Versions/*/bin',
];

export const HOW_TO_INSTALL = `Install PostgreSQL ${OLDEST_SUPPORTED} or later in one of these ways. It does not have to be running.
  Debian, Ubuntu   sudo apt-get install postgresql
  Fedora, RHEL     sudo dnf install postgresql-server postgresql-contrib
  macOS            brew install postgresql@18, or Postgres.app
  without root     put micromamba on the PATH, and the next run fetches conda-forge's build
If it is installed somewhere else, set TEST_POSTGRES_BIN to the folder that holds initdb and postgres.`;

/**
 * Returns `{ bin, version, major }` for the first of these that has a supported server, or undefined if none has:
 * the setting TEST_POSTGRES_BIN, `pg_config --bindir`, the newest in the usual folders, and conda-forge's build.
 * `TEST_POSTGRES_BIN=none` finds nothing, which shows what a machine without PostgreSQL does.
 */
export function findPostgres({ env = process.env, usualFolders = USUAL_FOLDERS, cache = cacheFolder(env) } = {}) {
  if (env.TEST_POSTGRES_BIN === 'none') return undefined;
  if (env.TEST_POSTGRES_BIN) return fromSetting(env.TEST_POSTGRES_BIN);
  return fromPgConfig(env) ?? newestIn(usualFolders) ?? fromCondaForge(cache, env);
}

/** As `findPostgres`, for callers that cannot go on without one. */
export function requirePostgres() {
  const programs = findPostgres();
  if (!programs) throw new Error(`This needs PostgreSQL, and none was found.\n${HOW_TO_INSTALL}`);
  return programs;
}

/** Options for `spawn`. PostgreSQL refuses to run as root, so root runs it as `nobody`. */
export function serverUser() {
  if (!isRoot()) return {};
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

function fromSetting(bin) {
  const programs = programsIn(path.resolve(bin));
  if (isSupported(programs)) return programs;
  const problem = programs
    ? `holds PostgreSQL ${programs.version}, and the oldest supported is ${OLDEST_SUPPORTED}`
    : `does not hold an initdb and a postgres that ${isRoot() ? 'the user "nobody"' : 'you'} can run`;
  throw new Error(`TEST_POSTGRES_BIN is "${bin}", which ${problem}.`);
}

/** A package of client libraries, such as libpq-dev, has a `pg_config` that names a folder with no server in it. */
function fromPgConfig(env) {
  const { status, stdout } = spawnSync('pg_config', ['--bindir'], { env, encoding: 'utf8' });
  return status === 0 ? newestIn([stdout.trim()]) : undefined;
}

function newestIn(patterns) {
  const found = patterns.flatMap(foldersMatching).map(programsIn).filter(isSupported);
  return found.sort((a, b) => b.major - a.major)[0];
}

function foldersMatching(pattern) {
  const [, parent, prefix, rest] = /^(.*\/)([^/]*)\*(.*)$/.exec(pattern) ?? [];
  if (parent === undefined) return [pattern];
  const names = fs.existsSync(parent) ? fs.readdirSync(parent) : [];
  return names.filter((name) => name.startsWith(prefix)).map((name) => parent + name + rest);
}

/** Returns conda-forge's build from `cache`. If it is not there yet and micromamba is on the PATH, installs it. */
export function fromCondaForge(cache, env = process.env) {
  const link = path.join(cache, 'postgresql');
  if (!fs.lstatSync(link, { throwIfNoEntry: false })) {
    if (spawnSync('micromamba', ['--version'], { env }).error) return undefined;
    install(link, env);
  }
  const programs = newestIn([path.join(link, 'bin')]);
  if (!programs) throw new Error(`The PostgreSQL in ${cache} cannot be used. Remove that folder to install it again.`);
  return programs;
}

/**
 * Installs into a folder of its own, and only then makes `link` point there. So a run that is interrupted leaves no
 * link to half an installation, and of two runs at once the first to finish makes the link and the other uses it.
 * Renaming the folder would not do, because conda writes the folder's path into the programs.
 */
function install(link, env) {
  console.error(`Installing conda-forge's PostgreSQL into ${path.dirname(link)}…`);
  // A stricter mask of root's would keep `nobody` out.
  const mask = process.umask(0o022);
  let folder;
  try {
    fs.mkdirSync(path.dirname(link), { recursive: true });
    folder = fs.mkdtempSync(`${link}-`);
    fs.chmodSync(folder, 0o755);
    const prefix = path.join(folder, 'env');
    const args = ['create', '--yes', '--quiet', '--prefix', prefix, '-c', 'conda-forge', '--override-channels'];
    execFileSync('micromamba', [...args, 'postgresql'], { env, stdio: ['ignore', 2, 2] });
    fs.symlinkSync(prefix, link);
  } catch (cause) {
    if (folder) fs.rmSync(folder, { recursive: true, force: true });
    if (cause.syscall === 'symlink' && cause.code === 'EEXIST') return;
    const advice = 'Try again, install it another way, or set TEST_POSTGRES_BIN=none to test on SQLite alone.';
    throw new Error(`conda-forge's PostgreSQL could not be installed: ${cause.message}\n${advice}`, { cause });
  } finally {
    process.umask(mask);
  }
}

/** Root's home is closed to `nobody`, so root uses the system's cache. */
function cacheFolder(env) {
  return path.join(isRoot() ? '/var/cache' : env.XDG_CACHE_HOME || path.join(os.homedir(), '.cache'), 'rowhouse');
}

/** Runs both programs as the server's user, because a folder that root can read may be closed to that user. */
function programsIn(bin) {
  const [initdb, version] = ['initdb', 'postgres'].map((name) => {
    const { stdout } = spawnSync(path.join(bin, name), ['--version'], { ...serverUser(), encoding: 'utf8' });
    return /\(PostgreSQL\) (\d\S*)/.exec(stdout ?? '')?.[1];
  });
  return initdb && version ? { bin, version, major: parseInt(version) } : undefined;
}

function isSupported(programs) {
  return programs !== undefined && programs.major >= OLDEST_SUPPORTED;
}

function isRoot() {
  return process.getuid?.() === 0;
}
