import type { Command } from 'commander';

/** The `tenant` group, to which several files add commands. */
export function tenantCommand(program: Command): Command {
  return (
    program.commands.find((command) => command.name() === 'tenant') ??
    program.command('tenant').description('register, inspect, copy and retire tenants')
  );
}
