import { badInput } from '../../catalog/input-errors.js';
import { readAudit, type AuditQuery } from '../../fleet/audit.js';
import type { Fleet } from '../../fleet/fleet.js';
import type { AdminModule } from '../admin-module.js';
import { readPage, type PageArgs } from '../page.js';

const typeDefs = /* GraphQL */ `
  type AuditEntry {
    id: ID!
    at: DateTime!
    "\`admin\` for this API, \`cli\` for a command, or \`app\` for the app's own code."
    actor: String!
    "Such as \`tenant.suspended\` or \`key.revoked\`."
    action: String!
    tenantId: ID
    "The tenant's slug at the time."
    slug: String
    details: JSON!
  }

  type AuditPage {
    nodes: [AuditEntry!]!
    pageInfo: PageInfo!
  }

  extend type Query {
    "Newest first."
    auditLog(first: Int = 20, after: String, slug: String, action: String): AuditPage!
  }
`;

/** The part of the admin API that reads the audit log. */
export function auditModule(fleet: Fleet): AdminModule {
  return {
    typeDefs,
    resolvers: {
      Query: {
        auditLog(_, args: PageArgs & Pick<AuditQuery, 'slug' | 'action'>) {
          if (args.after && !/^\d{1,15}$/.test(args.after))
            throw badInput('after', '`after` must be the `endCursor` of a page.');
          const after = args.after ? Number(args.after) : undefined;
          return readPage(
            args,
            (first) => readAudit(fleet, { ...args, first, after }),
            ({ id }) => String(id),
          );
        },
      },
    },
  };
}
