import fs from 'node:fs';
import path from 'node:path';
import { inspect } from 'node:util';
import { Command, CommanderError } from 'commander';
import { ProjectError, RowhouseError } from '../errors.js';
import { packageRoot } from '../project/package-root.js';
import { readEnvFile } from '../project/settings/env-file.js';
import { addDoctorCommand } from './app/doctor.js';
import { addGenerateCommand } from './app/generate.js';
import { addInitCommand } from './app/init.js';
import { addSchemaCommand } from './app/schema.js';
import { addAuditCommand } from './fleet/audit.js';
import { addMigrateCommands } from './fleet/migrate.js';
import { addRunCommands } from './fleet/run.js';
import { addSecretCommands } from './fleet/secret.js';
import { addServerCommands } from './fleet/server.js';
import { warn } from './output.js';
import { addServeCommand } from './serve/serve.js';
import { addDomainCommands } from './tenant/domain.js';
import { addKeyCommands } from './tenant/key.js';
import { addTenantCommands } from './tenant/tenant.js';

const EXIT = { done: 0, failed: 1, wrongUsage: 2 };

/** Each function adds a command, or a group of them. They are in the order in which `--help` lists them. */
const COMMANDS: ((program: Command) => void)[] = [
  addInitCommand,
  addServeCommand,
  addSchemaCommand,
  addGenerateCommand,
  addMigrateCommands,
  addTenantCommands,
  addRunCommands,
  addKeyCommands,
  addDomainCommands,
  addServerCommands,
  addSecretCommands,
  addAuditCommand,
  addDoctorCommand,
];

/** Runs the command in `argv` on the app in the current folder, and sets the exit status. */
export async function main(argv: readonly string[]): Promise<void> {
  process.stdout.on('error', ignoreClosedPipe);
  const program = createProgram();
  try {
    await program.parseAsync(argv);
    if (program.args[0] === 'serve') return;
  } catch (error) {
    process.exitCode = reportFailure(error);
  }
  // The command is done, but the app's configuration may have opened a socket or a timer that would keep the process
  // alive for ever. So exit a second after the output is flushed, if the process has not ended by itself.
  process.stdout.write('', () => setTimeout(() => process.exit(), 1000).unref());
}

function createProgram(): Command {
  const { version } = JSON.parse(fs.readFileSync(path.join(packageRoot, 'package.json'), 'utf8')) as {
    version: string;
  };
  const program = new Command('rowhouse')
    .description('Serve a Prisma schema as a GraphQL API in which every tenant has its own database.')
    .version(version)
    .showHelpAfterError('Add --help to see the usage.')
    .exitOverride()
    .hook('preAction', exposeEnvFile);
  for (const addCommand of COMMANDS) addCommand(program);
  return program;
}

/** Copies the app's `.env` into `process.env`, where the app's own code looks. A variable that is already set wins. */
function exposeEnvFile(): void {
  for (const [name, value] of Object.entries(readEnvFile(process.cwd()))) process.env[name] ??= value;
}

function reportFailure(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.done : EXIT.wrongUsage;
  const explained = error instanceof RowhouseError || error instanceof ProjectError || isSystemError(error);
  warn(
    `error: ${explained ? error.message : error instanceof Error ? (error.stack ?? error.message) : inspect(error)}`,
  );
  return EXIT.failed;
}

/**
 * Whether the error is the operating system's, such as a missing file or a port in use. Its stack would add nothing.
 */
function isSystemError(error: unknown): error is NodeJS.ErrnoException {
  return error instanceof Error && 'syscall' in error;
}

/**
 * In `rowhouse tenant list | head`, `head` closes the pipe early. That is no failure, and must not stop the command.
 */
function ignoreClosedPipe(error: NodeJS.ErrnoException): void {
  if (error.code !== 'EPIPE') throw error;
}
