import { RowhouseError } from '../../errors.js';
import type { DataModel, Field, Model } from '../../project/model.js';
import { engines } from '../engines/registry.js';
import { duplicateKey, missingParent } from './conflicts.js';

/**
 * The `cause` of Prisma's `DriverAdapterError`, which describes a failed statement. `columns` is Rowhouse's addition.
 */
interface DriverCause {
  readonly kind: string;
  readonly originalCode?: string;
  readonly originalMessage?: string;
  readonly table?: string;
  readonly columns?: readonly string[];
  readonly constraint?: { readonly fields?: readonly string[]; readonly index?: string };
}

/**
 * Either form in which a database's error arrives. From Rowhouse's own SQL it is a `DriverAdapterError`. From a Prisma
 * call it is a `PrismaClientKnownRequestError`, which has the `DriverAdapterError` in its `meta`.
 */
interface Thrown {
  readonly name?: string;
  readonly code?: string;
  readonly cause?: DriverCause;
  readonly meta?: { readonly modelName?: string; readonly driverAdapterError?: Thrown };
}

/** By the `kind` of a `DriverCause`. */
const BAD_VALUES: Record<string, string | undefined> = {
  LengthMismatch: 'A value is too long for its field.',
  ValueOutOfRange: 'A value is out of range for its field.',
  InvalidInputValue: 'A value is not valid for the type of its field.',
  NullConstraintViolation: 'A required field has no value.',
};

/** Whether the database refused a statement because of a foreign key. */
export function breaksForeignKey(error: unknown): boolean {
  const thrown = (error ?? {}) as Thrown;
  const kind = (thrown.meta?.driverAdapterError ?? thrown).cause?.kind;
  return kind === 'ForeignKeyConstraintViolation' || kind === 'RestrictViolation';
}

/**
 * Turns an error from Prisma or a database into one that is safe to show to a caller, if the caller caused it or could
 * retry. For any other error it returns undefined.
 */
export function explainDatabaseError(error: unknown, { models }: DataModel): RowhouseError | undefined {
  const thrown = (error ?? {}) as Thrown;
  const explain = (code: RowhouseError['code'], message: string) => new RowhouseError(code, message, { cause: error });
  const fromPrisma = thrown.name === 'PrismaClientKnownRequestError';
  if (!fromPrisma && thrown.name !== 'DriverAdapterError') return undefined;
  const cause = (fromPrisma ? thrown.meta?.driverAdapterError : thrown)?.cause;
  const asked = models.get(thrown.meta?.modelName ?? '');

  if (cause?.kind === 'UniqueConstraintViolation') {
    const model = [...models.values()].find(({ table }) => table === cause.table) ?? asked;
    return duplicateKey(model, model && uniqueFields(model, cause), error);
  }
  if (cause && breaksForeignKey(error)) {
    const relation = [...models.values()]
      .flatMap(({ relations }) => [...relations.values()])
      .find(({ holdsKey, model, from }) => holdsKey && hasDefaultName(cause, model, from, 'fkey'));
    return missingParent(relation, error);
  }
  if (cause?.kind === 'TransactionWriteConflict') {
    return explain('TENANT_UNAVAILABLE', 'This collided with another write, and nothing was stored. Try again.');
  }

  const badValue = BAD_VALUES[cause?.kind ?? ''];
  if (badValue) return explain('BAD_USER_INPUT', badValue);
  // The error does not say which engine it came from, but no two engines use the same code.
  for (const engine of Object.values(engines)) {
    const known = engine.explainError(cause?.originalCode ?? '', cause?.originalMessage ?? '');
    if (known) return explain(known.code, known.message);
  }

  switch (fromPrisma && thrown.code) {
    case 'P2001':
    case 'P2015':
    case 'P2018':
    case 'P2025':
      return explain('NOT_FOUND', 'A row that the operation needs does not exist.');
    case 'P2014':
      return explain('CONFLICT', 'The change would leave a required relation empty.');
    case 'P2020':
    case 'P2033':
      return explain('BAD_USER_INPUT', 'A value is out of range for its field.');
    case 'P2023':
      return explain('UNREPRESENTABLE_VALUE', 'A field holds a value that is not of its type.');
    case 'P2029':
      return explain('LIMIT_EXCEEDED', 'The filter has more values than the database takes in one statement.');
    default:
      return undefined;
  }
}

/**
 * Whether the broken constraint has the name that Prisma would give to one on these fields. Prisma shortens such a name
 * to PostgreSQL's limit of 63 characters, and keeps its suffix.
 */
function hasDefaultName({ constraint }: DriverCause, model: Model, fields: readonly Field[], suffix: string): boolean {
  const stem = [model.table, ...fields.map(({ column }) => column)].join('_');
  return constraint?.index === `${stem.slice(0, 62 - suffix.length)}_${suffix}`;
}

/** The fields of the unique key that was broken, found from its columns or else from the constraint's name. */
function uniqueFields(model: Model, cause: DriverCause): readonly Field[] | undefined {
  const columns = cause.columns ?? cause.constraint?.fields;
  if (columns) return columns.flatMap((name) => [...model.fields.values()].filter(({ column }) => column === name));
  if (hasDefaultName(cause, model, [], 'pkey')) return model.key?.fields;
  return model.uniques.find(({ fields }) => hasDefaultName(cause, model, fields, 'key'))?.fields;
}
