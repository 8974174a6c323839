// Carries out a Dockerfile's instructions in a scratch folder, with no Docker engine and never as root.
//
// Each stage is a folder, and the paths that WORKDIR and VOLUME name are moved into it. This machine's Node and shell
// stand in for the base image, so nothing here shows that the base image has what the steps need. An instruction or a
// flag that is not implemented here is an error, so that no step of the Dockerfile goes untested.

import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

const NOBODY = 65534;

/** Options for `spawn` that drop root's rights, under which no file is read-only. */
const unprivileged = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {};

/**
 * Builds `context`'s Dockerfile in the new folder `dir`. `buildEnv` is added to the environment of each RUN.
 * Returns the last stage, whose `start` acts as `docker run`. Call `removeImage(dir)` afterwards, even if this throws.
 */
export function buildImage(context, dir, buildEnv) {
  const instructions = parseDockerfile(fs.readFileSync(path.join(context, 'Dockerfile'), 'utf8'));
  const folders = instructions.filter(({ name }) => name === 'WORKDIR' || name === 'VOLUME').map(({ text }) => text);
  const stages = new Map();
  let stage;

  const steps = {
    FROM(text) {
      const [, major, name = stages.size] = /^node:(\d+)-[\w-]+(?: AS (\w+))?$/.exec(text) ?? [];
      assert.equal(Number(major), parseInt(process.versions.node), `This Node cannot stand in for ${text}.`);
      stages.set(name, (stage = new Stage(path.join(dir, `stage-${name}`), folders)));
    },
    WORKDIR(text) {
      stage.workdir = stage.locate(text);
      fs.mkdirSync(stage.workdir, { recursive: true });
    },
    COPY(text, { from }) {
      const sources = text.split(/\s+/);
      const target = path.resolve(stage.workdir, stage.locate(sources.pop()));
      for (const source of sources) {
        if (from === undefined) copyFromContext(context, source, target);
        else fs.cpSync(stages.get(from).locate(source), target, { recursive: true, verbatimSymlinks: true });
      }
    },
    ENV(text) {
      const before = { ...stage.env };
      for (const pair of text.split(/\s+/)) {
        const [, name, value] = /^(\w+)=([^"'{]*)$/.exec(pair) ?? assert.fail(`Cannot read ENV ${pair}.`);
        stage.env[name] = stage.locate(value).replaceAll(/\$(\w+)/g, (_, variable) => before[variable] ?? '');
      }
    },
    RUN: (text) => stage.run(text, buildEnv),
    USER: (text) => stage.becomeUser(text),
    VOLUME: (text) => stage.volumes.push(stage.locate(text)),
    EXPOSE: (text) => stage.ports.push(text),
    // Only the JSON form of these two is accepted. The other form starts a shell, which does not pass signals on.
    HEALTHCHECK: (text) => (stage.healthCheck = JSON.parse(text.replace(/^CMD /, ''))),
    CMD: (text) => (stage.command = JSON.parse(text)),
  };
  const knownFlags = { COPY: ['from'], HEALTHCHECK: ['interval', 'timeout', 'start-period', 'retries'] };

  for (const { name, flags } of instructions) {
    assert(name in steps, `The instruction ${name} is not implemented.`);
    for (const flag of Object.keys(flags)) {
      assert(knownFlags[name]?.includes(flag), `${name} --${flag} is not implemented.`);
    }
  }
  for (const { name, text, flags } of instructions) steps[name](text, flags);
  return stage;
}

export function removeImage(dir) {
  if (!fs.existsSync(dir)) return;
  execFileSync('chmod', ['-R', 'u+rwX', dir]);
  fs.rmSync(dir, { recursive: true });
}

class Stage {
  volumes = [];
  ports = [];
  #root;
  #folders;
  /** A file with a line `OWNER PATH` for each `chown` that a RUN has asked for. */
  #owners;

  constructor(dir, folders) {
    this.#root = this.workdir = path.join(dir, 'root');
    this.#folders = new RegExp(`(?<=^|[\\s:=])(${folders.join('|')})(?=$|[\\s:/])`, 'g');
    this.#owners = path.join(dir, 'owners');
    this.env = {
      PATH: `${path.dirname(process.execPath)}:/usr/local/bin:/usr/bin:/bin`,
      HOME: path.join(dir, 'home'),
      TMPDIR: path.join(dir, 'tmp'),
    };
    for (const folder of [this.#root, this.env.HOME, this.env.TMPDIR]) fs.mkdirSync(folder, { recursive: true });
    fs.writeFileSync(this.#owners, '');
  }

  /** Moves the image's absolute paths in `text` into this stage's folder. */
  locate(text) {
    return text.replaceAll(this.#folders, (folder) => this.#root + folder);
  }

  run(script, buildEnv) {
    this.#takeOwnership();
    // Only root may give a file away, so `chown` records the owner for `becomeUser`.
    const chown = `chown() { [ $# = 2 ] && [ -e "$2" ] && echo "$1 $2" >> '${this.#owners}'; }`;
    execFileSync('/bin/sh', ['-c', `${chown}\n${this.locate(script)}`], {
      ...unprivileged,
      cwd: this.workdir,
      env: { ...buildEnv, ...this.env },
      stdio: ['ignore', 'pipe', 'pipe'],
    });
  }

  /**
   * In a real image the files are root's, and `user` has only the rights of "others" on them. Here one account both
   * builds and runs, so its rights are cut down to those, except on what `chown` gave to `user`. The home and temporary
   * folders become read-only too, as under `docker run --read-only`.
   */
  becomeUser(user) {
    this.user = user;
    this.#takeOwnership();
    execFileSync('chmod', ['-R', 'u=o', this.#root, this.env.HOME, this.env.TMPDIR]);
    for (const line of fs.readFileSync(this.#owners, 'utf8').split('\n')) {
      if (line.startsWith(`${user} `)) execFileSync('chmod', ['u+rwX', line.slice(user.length + 1)]);
    }
  }

  /** Starts `command` as `docker run` would, with `settings` as its `--env` options. */
  start([program, ...args], settings) {
    return spawn(program, args, {
      ...unprivileged,
      cwd: this.workdir,
      env: { ...this.env, ...settings },
      stdio: ['ignore', 'pipe', 'inherit'],
      timeout: 120_000,
      killSignal: 'SIGKILL',
    });
  }

  #takeOwnership() {
    if (unprivileged.uid) execFileSync('chown', ['-hR', `${NOBODY}:${NOBODY}`, path.dirname(this.#root)]);
  }
}

function parseDockerfile(text) {
  return linesOf(text)
    .join('\n')
    .replaceAll('\\\n', '')
    .split('\n')
    .map((line) => {
      const [, name, flags, text] = /^(\S+)\s*((?:--\S+\s+)*)(.*)$/.exec(line);
      const pairs = [...flags.matchAll(/--([^=\s]+)=?(\S*)/g)].map(([, flag, value]) => [flag, value]);
      return { name, flags: Object.fromEntries(pairs), text };
    });
}

/** Copies the files that `source` matches, other than those that .dockerignore leaves out, into the folder `target`. */
function copyFromContext(context, source, target) {
  const rules = linesOf(fs.readFileSync(path.join(context, '.dockerignore'), 'utf8')).map((line) => ({
    ignores: !line.startsWith('!'),
    pattern: globPattern(line.replace(/^!/, '')),
  }));
  const files = fs
    .readdirSync(context, { recursive: true })
    .filter((file) => !rules.findLast(({ pattern }) => pattern.test(file))?.ignores)
    .filter((file) => !fs.lstatSync(path.join(context, file)).isDirectory());

  // Docker puts a folder's contents, and not the folder, in the target. Only `.` is implemented that way.
  const matches = source === '.' ? files : files.filter((file) => globPattern(source).test(file));
  assert(source === '.' || matches.every((file) => !file.includes('/')), `COPY of ${source} is not implemented.`);
  assert(matches.length > 0 || source.includes('*'), `COPY finds no ${source}.`);
  for (const file of matches) fs.cpSync(path.join(context, file), path.join(target, file), { verbatimSymlinks: true });
}

/** Matches the paths that Docker's `glob` names, and everything under them. */
function globPattern(glob) {
  assert.match(glob, /^[\w.*-]+(\/[\w.*-]+)*$/, `The pattern ${glob} is not implemented.`);
  const parts = { '**/': '(.*/)?', '*': '[^/]*', '.': '\\.' };
  return new RegExp(`^${glob.replaceAll(/\*\*\/|[*.]/g, (part) => parts[part])}(/|$)`);
}

/** The lines that are neither blank nor comments. */
function linesOf(text) {
  return text
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => line !== '' && !line.startsWith('#'));
}
