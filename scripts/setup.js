// Makes a checkout ready to run: installs what is missing, rebuilds what is stale, and writes the shop's types.
// It does nothing that is already done, so npm runs it before most scripts. It may import only Node's own modules.

import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const manifest = readJson('package.json');
const locked = readJson('package-lock.json')?.packages ?? {};
const event = process.env.npm_lifecycle_event;

/** In order: each build reads what the one before it wrote. */
const builds = [
  {
    name: 'the package',
    inputs: ['src', 'tsconfig.json', 'tsconfig.build.json', 'package-lock.json'],
    stamp: 'dist/.inputs',
    run() {
      const outputs = fs.existsSync('dist') ? fs.readdirSync('dist').filter((name) => name !== 'console') : [];
      for (const name of outputs) fs.rmSync(path.join('dist', name), { recursive: true });
      // `npm run typecheck` checks the types; leaving that out here makes a build several times faster.
      run(process.execPath, ['node_modules/typescript/bin/tsc', '--project', 'tsconfig.build.json', '--noCheck']);
    },
  },
  {
    name: "the console's types",
    inputs: ['src/admin', 'console/src', 'scripts/generate-console-types.js', 'package-lock.json'],
    stamp: 'console/generated/.inputs',
    run() {
      run(process.execPath, ['scripts/generate-console-types.js']);
    },
  },
  {
    name: 'the console',
    inputs: ['console', 'package-lock.json'],
    stamp: 'dist/console/.inputs',
    run() {
      const env = { ...process.env, NODE_ENV: 'production' };
      run(process.execPath, ['node_modules/vite/bin/vite.js', 'build', 'console', '--logLevel', 'warn'], { env });
    },
  },
];

try {
  setUp();
} catch (error) {
  // A step that failed has printed its own reason.
  if (error.status === undefined) throw error;
  process.exitCode = error.status ?? 1;
}

function setUp() {
  // A server that is already built runs without the development tools.
  const needsTools = event !== 'prestart' || builds.some(isStale);
  const needed = Object.keys({ ...manifest.dependencies, ...(needsTools && manifest.devDependencies) });

  if (!needed.every(isInstalled) && event !== 'prepare') {
    console.error('Installing dependencies…');
    npm([fs.existsSync('node_modules') ? 'install' : 'ci', '--include=dev', '--no-audit', '--no-fund']);
  }
  if (builds.some(isStale) && !['typescript', 'vite'].every(isInstalled)) {
    console.error('The build tools are not installed, so dist/ was not built. `npm run build` does both.');
    return;
  }

  for (const build of builds) {
    if (!isStale(build)) continue;
    console.error(`Building ${build.name}…`);
    const inputs = digestOf(build.inputs);
    fs.rmSync(build.stamp, { force: true });
    build.run();
    fs.writeFileSync(build.stamp, inputs);
  }
  if (event !== 'prestart') run(process.execPath, ['bin/rowhouse.js', 'generate'], { stdio: ['ignore', 'ignore', 2] });
}

function isInstalled(name) {
  const version = readJson(`node_modules/${name}/package.json`)?.version;
  return version !== undefined && version === (locked[`node_modules/${name}`]?.version ?? version);
}

function isStale({ inputs, stamp }) {
  return !fs.existsSync(stamp) || fs.readFileSync(stamp, 'utf8') !== digestOf(inputs);
}

/** By content, because a clone, a branch switch or a copy into an image changes the times of files. */
function digestOf(inputs) {
  const hash = createHash('sha256');
  for (const file of inputs.flatMap(filesAt)) hash.update(`${file}\0`).update(fs.readFileSync(file));
  return hash.digest('hex');
}

function filesAt(entry) {
  if (!fs.existsSync(entry) || path.basename(entry) === 'node_modules') return [];
  if (!fs.statSync(entry).isDirectory()) return [entry];
  return fs
    .readdirSync(entry)
    .sort()
    .flatMap((name) => filesAt(`${entry}/${name}`));
}

function readJson(file) {
  return fs.existsSync(file) ? JSON.parse(fs.readFileSync(file, 'utf8')) : undefined;
}

function npm(args) {
  const cli = process.env.npm_execpath;
  if (cli?.endsWith('npm-cli.js')) run(process.execPath, [cli, ...args]);
  else run('npm', args);
}

/** Prints to standard error, which keeps the output of `npm pack --json` and the like clean. */
function run(command, args, options = {}) {
  execFileSync(command, args, { stdio: ['ignore', 2, 2], ...options });
}
