import type { Wire } from '../../database/dialect/dialect.js';
import { prismaValue, wireValue } from '../../database/dialect/values.js';
import type { RowChange } from '../../database/session.js';
import type { DataModel, Field, Model } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';

/** A change as JSON: the model's name, the kind and the row. */
export type EncodedChange = [string, RowChange['kind'], Row];

export function encodeChange({ model, kind, row }: RowChange): EncodedChange {
  return [model.name, kind, convertRow(model, row, wireValue)];
}

/** During a deploy the sender may run another version of the app, so what this one does not know is left out. */
export function decodeChange([name, kind, row]: EncodedChange, { models }: DataModel): RowChange | undefined {
  const model = models.get(name);
  return model && { model, kind, row: convertRow(model, row, (field, value) => prismaValue(field, value as Wire)) };
}

function convertRow({ fields }: Model, row: Row, convert: (field: Field, value: unknown) => unknown): Row {
  const present = [...fields.values()].filter(({ name }) => row[name] !== undefined);
  return Object.fromEntries(present.map((field) => [field.name, convert(field, row[field.name])]));
}
