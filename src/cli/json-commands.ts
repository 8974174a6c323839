import type { Command } from 'commander';

/** Returns a function that adds a subcommand to `group`. Each such subcommand takes `--json`, for `report`. */
export function jsonCommandsOf(group: Command): (usage: string, description: string) => Command {
  return (usage, description) => group.command(usage).description(description).option('--json', 'print JSON');
}
