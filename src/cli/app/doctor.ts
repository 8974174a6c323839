import type { Command } from 'commander';
import type { Finding } from '../../runtime/doctor/finding.js';
import { report, type JsonOption } from '../output.js';

export function addDoctorCommand(program: Command): void {
  program
    .command('doctor')
    .description("check the settings, the app, the catalog, the servers and each tenant's version")
    .option('--json', 'print the findings as JSON')
    .action(async (options: JsonOption) => {
      const { diagnose } = await import('../../runtime/doctor/diagnose.js');
      const findings = await diagnose(process.cwd(), process.env, await import('../../index.js'));
      report(options, findings, findings.map(describe).join('\n'));
      if (findings.some(({ status }) => status === 'problem')) process.exitCode = 1;
    });
}

function describe({ check, status, message, remedy }: Finding): string {
  const head = status.padEnd(9) + check.padEnd(10);
  const lines = [...message.split('\n'), ...(remedy === undefined ? [] : [remedy])];
  return head + lines.join(`\n${' '.repeat(head.length)}`);
}
