import type { Command } from 'commander';
import { report, warn, type JsonOption } from '../output.js';

export function addSchemaCommand(program: Command): void {
  program
    .command('schema')
    .description('print the tenant API as SDL')
    .option('--json', 'print it as the result of an introspection query')
    .action(async (options: JsonOption) => {
      const { introspectionFromSchema, printSchema } = await import('graphql');
      const { usersSchema } = await import('../../access/users/users-schema.js');
      const { createTenantApi } = await import('../../api/tenant-api.js');
      const { loadProject } = await import('../../project/load-project.js');

      // No settings are read and no database is opened, so this works in any build step.
      const project = await loadProject(process.cwd(), await import('../../index.js'));
      const { schema, notices } = createTenantApi({
        project,
        modules: project.config.users === false ? [] : [usersSchema],
      });
      for (const notice of [...project.notices, ...notices]) warn(`warning: ${notice}`);
      report(options, options.json && introspectionFromSchema(schema), printSchema(schema));
    });
}
