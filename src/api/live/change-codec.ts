import { Decimal } from '@prisma/client-runtime-utils';
import type { RowChange } from '../../database/session.js';
import type { DataModel, FieldType, Model } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';

/** A change as JSON: the model's name, the kind and the row. */
export type EncodedChange = [string, RowChange['kind'], Row];

type Conversions = Partial<Record<FieldType, (value: never) => unknown>>;

const ENCODE: Conversions = {
  BigInt: String,
  Float: String,
  Decimal: String,
  DateTime: (date: Date) => date.getTime(),
  Bytes: (bytes: Uint8Array) => Buffer.from(bytes).toString('base64'),
};

const DECODE: Conversions = {
  BigInt: BigInt,
  Float: Number,
  Decimal: (text: string) => new Decimal(text),
  DateTime: (time: number) => new Date(time),
  Bytes: (text: string) => new Uint8Array(Buffer.from(text, 'base64')),
};

export function encodeChange({ model, kind, row }: RowChange): EncodedChange {
  return [model.name, kind, convertRow(model, row, ENCODE)];
}

/** During a deploy the sender may run another version of the app, so what this one does not know is left out. */
export function decodeChange([name, kind, row]: EncodedChange, { models }: DataModel): RowChange | undefined {
  const model = models.get(name);
  return model && { model, kind, row: convertRow(model, row, DECODE) };
}

function convertRow(model: Model, row: Row, conversions: Conversions): Row {
  const converted: Row = {};
  for (const { name, type, list } of model.fields.values()) {
    const value = row[name];
    const convert = conversions[type];
    if (value === undefined) continue;
    if (value === null || !convert) converted[name] = value;
    else converted[name] = list ? (value as never[]).map((item) => convert(item)) : convert(value as never);
  }
  return converted;
}
