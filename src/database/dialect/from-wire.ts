// From a value as the API sends it to the one that Prisma uses.

import { Decimal } from '@prisma/client-runtime-utils';
import type { Field, FieldType } from '../../project/model.js';
import type { Wire } from './dialect.js';

const FROM_WIRE: Partial<Record<FieldType, (value: string) => unknown>> = {
  BigInt: (value) => BigInt(value),
  Decimal: (value) => new Decimal(value),
  DateTime: (value) => new Date(value),
  Bytes: (value) => new Uint8Array(Buffer.from(value, 'base64')),
};

export function fromWire(type: FieldType, value: Wire): unknown {
  return value === null ? null : (FROM_WIRE[type]?.(value as string) ?? value);
}

export function prismaValue(field: Field, value: Wire): unknown {
  return field.list ? (value as Wire[]).map((item) => fromWire(field.type, item)) : fromWire(field.type, value);
}
