import type { Fleet } from '../../fleet/fleet.js';
import { type MigrationState, type MigrationStatus, migrationStatus } from '../../fleet/migrations/migration-status.js';
import { type Finding, findingsOf } from './finding.js';

const { ok, warning, problem } = findingsOf('tenants');

const NAMES_SHOWN = 5;

/** Asks every tenant's database which migrations it has, and gives one finding for each kind of trouble. */
export async function checkTenants(fleet: Fleet): Promise<Finding[]> {
  const statuses = await migrationStatus(fleet);
  const inState = (wanted: MigrationState) => statuses.filter(({ state }) => state === wanted);
  const unfinished = [];
  for await (const tenant of fleet.catalog.tenants.all({ statuses: ['PROVISIONING'] })) unfinished.push(tenant);

  const behind = fleet.project.config.migrateOnAccess ? warning : problem;
  const groups: [readonly Named[], typeof problem, string, string][] = [
    [
      inState('UNREACHABLE'),
      problem,
      'Cannot be reached',
      'Bring the database back, or run `rowhouse tenant restore`.',
    ],
    [
      inState('FAILED'),
      problem,
      'A migration failed',
      'See `rowhouse migrate status`, mend the cause and deploy again.',
    ],
    [inState('BEHIND'), behind, 'Lacking migrations', 'Run `rowhouse migrate deploy`.'],
    [
      inState('AHEAD'),
      warning,
      'Having migrations that this app lacks',
      'Check that this is the newest version of the app.',
    ],
    [
      statuses.filter(({ edited }) => edited.length > 0),
      warning,
      'A migration was edited after it was applied',
      'Put back those that `rowhouse migrate status` names, and make the change in a new one.',
    ],
    [unfinished, warning, 'Registration has not finished', 'If none is under way, run `rowhouse tenant create` again.'],
  ];
  return [
    ok(`On the latest version: ${inState('CURRENT').length} of ${statuses.length}.`),
    ...groups.flatMap(([tenants, finding, what, remedy]) =>
      tenants.length > 0 ? finding(`${what}: ${list(tenants)}`, remedy) : [],
    ),
  ];
}

type Named = Pick<MigrationStatus, 'slug'> & Partial<Pick<MigrationStatus, 'error'>>;

function list(tenants: readonly Named[]): string {
  const shown = tenants.slice(0, NAMES_SHOWN);
  const more = tenants.length > shown.length ? ` and ${tenants.length - shown.length} more` : '';
  const causes = shown.flatMap(({ slug, error }) => (error ? `${slug}: ${error}` : []));
  return [`${shown.map(({ slug }) => slug).join(', ')}${more}.`, ...causes].join('\n');
}
