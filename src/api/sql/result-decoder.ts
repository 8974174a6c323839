import type { ApiValue, Dialect } from '../../database/sql/dialect.js';
import { fieldDecoder, longArrayItems } from '../../database/sql/row-json.js';
import type { Field } from '../../project/model.js';
import type { Criteria, PageResult, Read, ReadResult } from '../read/read-plan.js';

type Decode = (parsed: ApiValue, criteria: readonly Criteria[]) => ApiValue;

function sortValuesDecoder(read: Read, dialect: Dialect): Decode {
  return (parsed, criteria) => {
    const { order } = criteria[read.index] as Criteria;
    return longArrayItems(parsed, order.length).map((value, i) => {
      const by = order[i]?.by as Field;
      return value === null || 'relation' in by ? value : (dialect.decoder(by)?.(value) ?? value);
    });
  };
}

function arrayDecoder(decoders: (Decode | undefined)[]): Decode {
  const steps = decoders.flatMap((decode, index) => (decode ? [{ index, decode }] : []));
  return (parsed, criteria) => {
    if (parsed === null) return null;
    const items = longArrayItems(parsed, decoders.length);
    for (const { index, decode } of steps) items[index] = decode(items[index] as ApiValue, criteria);
    return items;
  };
}

function resultDecoder(read: Read, dialect: Dialect): Decode {
  const decodeRow = arrayDecoder([
    ...read.fields.map((field) => fieldDecoder(field, dialect)),
    ...read.relations.map((child) => resultDecoder(child.read, dialect)),
    ...(read.cursors ? [sortValuesDecoder(read, dialect)] : []),
  ]);
  if (!read.many) return decodeRow;
  const decodeAggregates = arrayDecoder(
    read.aggregates.map(({ operation, field }) =>
      operation === 'min' || operation === 'max' ? fieldDecoder(field, dialect) : undefined,
    ),
  );
  return (parsed, criteria) => {
    const page = parsed as PageResult;
    page[0] = page[0].map((row) => decodeRow(row, criteria) as ApiValue[]);
    page[2] = Boolean(page[2] as unknown);
    page[3] = read.aggregates.length > 0 ? (decodeAggregates(page[3], criteria) as ApiValue[]) : [];
    return page;
  };
}

export type ResultDecoder = (parsed: ApiValue, criteria: readonly Criteria[]) => ReadResult;

/**
 * Makes the function that turns the parsed JSON of a read's statement into a `ReadResult`, in place. Engines write some
 * types into JSON differently, and after this step nothing depends on the engine. The layout that it expects is the one
 * that compile-read.ts writes.
 */
export function createDecoder(read: Read, dialect: Dialect): ResultDecoder {
  return resultDecoder(read, dialect) as ResultDecoder;
}
