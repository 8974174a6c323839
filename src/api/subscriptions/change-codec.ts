import type { RowChange } from '../../database/session.js';
import { isStored, type ApiValue } from '../../database/sql/dialect.js';
import { apiValue, prismaValue } from '../../database/sql/values.js';
import type { DataModel, Field } from '../../project/model.js';

type Values = Record<string, ApiValue>;

/**
 * A row change as it travels between processes: the model's name, the kind, the row, and those of the row's values that
 * need the database's own spelling (`StoredValue`). In the row, a time is milliseconds since 1970.
 *
 * The format must stay compatible. During a deploy the other process may run the first release, which sends and reads
 * only the first three items.
 */
export type EncodedChange = [string, RowChange['kind'], Values, Values?];

/** Converts the time, or each time of the list, in a `DateTime` field. Any other value is returned as it is. */
const eachTime = ({ type, list }: Field, value: unknown, convert: (time: Date) => ApiValue): ApiValue => {
  if (type !== 'DateTime' || value === null) return value as ApiValue;
  const one = (time: unknown) => (time === null ? null : convert(new Date(time as number)));
  return list ? (value as unknown[]).map(one) : one(value);
};

export function encodeChange({ model, kind, row }: RowChange): EncodedChange {
  const [plain, stored]: [Values, Values] = [{}, {}];
  for (const field of model.fields.values()) {
    const { name, type, list } = field;
    const value = apiValue(field, row[name]);
    const asStored = type !== 'Json' && (list ? (value as ApiValue[]) : [value]).some(isStored);
    if (asStored) stored[name] = value;
    plain[name] = type === 'DateTime' ? eachTime(field, row[name], Number) : asStored ? null : value;
  }
  return [model.name, kind, plain, stored];
}

/**
 * During a deploy the sender may run another version of the app. So a field that only one side knows is left out, and a
 * change to a model that this process does not know gives `undefined`.
 */
export function decodeChange([name, kind, plain, stored]: EncodedChange, { models }: DataModel): RowChange | undefined {
  const model = models.get(name);
  const present = [...(model?.fields.values() ?? [])].filter((field) => Object.hasOwn(plain, field.name));
  const exact = new Map(Object.entries(stored ?? {}));
  const row = present.map((field) => {
    const value = exact.get(field.name) ?? eachTime(field, plain[field.name], (time) => time.toISOString());
    return [field.name, prismaValue(field, value)] as const;
  });
  return model && { model, kind, row: Object.fromEntries(row) };
}
