import {
  getOperationAST,
  getVariableValues,
  GraphQLError,
  OperationTypeNode,
  parse,
  validate,
  type DocumentNode,
} from 'graphql';
import { checkDocument } from '../api/execute/check-document.js';
import { limitsOf } from '../api/limits.js';
import type { TenantApi } from '../api/tenant-api.js';
import { badInput } from '../catalog/input-errors.js';
import { explainDatabaseError } from '../database/errors/explain-error.js';
import { RowhouseError } from '../errors.js';
import { audit } from '../fleet/audit.js';
import type { Fleet } from '../fleet/fleet.js';
import { forEachTenant, type ForEachTenantOptions } from '../fleet/runs/for-each-tenant.js';

export interface FleetQuery {
  readonly query: string;
  readonly variables?: unknown;
  readonly operationName?: string | null | undefined;
}

export interface TenantAnswer {
  readonly slug: string;
  readonly data: unknown;
  readonly errors: readonly { message: string; code: string; path: GraphQLError['path'] }[];
}

/**
 * Runs one query of the tenant API on many tenants, with the role `owner`. A tenant that fails gets errors in its own
 * answer, and does not fail the others.
 */
export async function queryTenants(
  fleet: Fleet,
  api: TenantApi,
  input: FleetQuery,
  options: Omit<ForEachTenantOptions, 'onResult'> = {},
): Promise<TenantAnswer[]> {
  const request = checkQuery(fleet, api, input);
  const results = await forEachTenant(fleet, (context) => api.execute({ ...request, context }), options);
  // The audit log gets only the operation's name, since its text and variables may hold personal data.
  await audit(fleet, 'tenants.queried', undefined, { operation: request.operationName, tenants: results.length });

  return results.map((result) => {
    const { slug } = result;
    const explained = (error: unknown) => explain(fleet, slug, error);
    if (result.status === 'done')
      return { slug, data: result.value.data ?? null, errors: (result.value.errors ?? []).map(explained) };
    const error =
      result.status === 'failed' ? result.error : new RowhouseError('TENANT_UNAVAILABLE', 'The query was cancelled.');
    return { slug, data: null, errors: [explained(error)] };
  });
}

/**
 * Parses and validates the query once, so that a mistake in it is one error and not the same error for every tenant.
 */
function checkQuery({ project }: Fleet, api: TenantApi, { query, variables: given, operationName }: FleetQuery) {
  if (typeof (given ?? {}) !== 'object' || Array.isArray(given))
    throw badInput('variables', 'The variables must be a JSON object.');
  const variables = (given ?? {}) as Record<string, unknown>;
  const limits = limitsOf(project.config);
  let document: DocumentNode;
  try {
    document = parse(query, { maxLexicalTokens: limits.tokens, maxComments: limits.tokens });
  } catch (error) {
    throw badInput('query', error instanceof GraphQLError ? error.message : 'The query is nested too deeply.');
  }
  checkDocument(document, limits);
  refuse('query', validate(api.schema, document));

  const operation = getOperationAST(document, operationName);
  if (!operation) throw badInput('operationName', "Name one of the document's operations.");
  if (operation.operation !== OperationTypeNode.QUERY) {
    throw badInput('query', `Only a query can run over many tenants, and this is a ${operation.operation}.`);
  }
  const request = { document, variables, operationName: operation.name?.value };
  const [overLimit] = api.check(request) ?? [];
  if (overLimit) throw overLimit.originalError ?? overLimit;
  refuse(
    'variables',
    getVariableValues(api.schema, operation.variableDefinitions ?? [], variables, { maxErrors: 5 }).errors,
  );
  return request;
}

function refuse(field: string, errors: readonly GraphQLError[] = []): void {
  if (errors.length > 0) throw badInput(field, errors.map(({ message }) => message).join(' '));
}

/** Turns an error into what the answer shows. An unexpected one is logged, and its message is hidden. */
function explain({ project, log }: Fleet, slug: string, error: unknown): TenantAnswer['errors'][number] {
  const { path, originalError } = error instanceof GraphQLError ? error : { path: undefined, originalError: undefined };
  const thrown = originalError ?? error;
  const known = isMeantForCallers(thrown) ? thrown : explainDatabaseError(thrown, project);
  if (!known) log.error({ err: thrown, tenant: slug }, 'Unexpected error');
  const code = known?.extensions.code;
  return {
    message: known?.message ?? 'Internal server error.',
    code: typeof code === 'string' ? code : 'INTERNAL_SERVER_ERROR',
    path,
  };
}

/**
 * Compares names and does not use `instanceof`, because the app's code may have loaded another copy of either class.
 */
function isMeantForCallers(error: unknown): error is RowhouseError | GraphQLError {
  return /^(Rowhouse|GraphQL)Error$/.test((error as Error | null | undefined)?.name ?? '');
}
