// Implicit many-to-many tables. Prisma writes them only through one row at a time, and would touch that row too.
import { quote } from '../../database/dialect/dialect.js';
import { dialectOf } from '../../database/dialect/dialect-of.js';
import type { Session, SqlValue } from '../../database/session.js';
import type { Field, Relation } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import { wireValue } from '../values.js';
import { chunksOf } from './write-scope.js';

function namesOf(session: Session, { link }: Relation) {
  const { table, schema, from, to } = link as NonNullable<Relation['link']>;
  return { table: dialectOf(session).table({ schema, table }), from: quote(from), to: quote(to) };
}

function idOf(session: Session, fields: readonly Field[], row: Row): SqlValue {
  const field = fields[0] as Field;
  return dialectOf(session).encode(field, wireValue(field, row[field.name]));
}

/** Links each pair of rows, unless it is linked already. */
export async function addLinks(
  session: Session,
  relation: Relation,
  pairs: readonly (readonly [Row, Row])[],
): Promise<void> {
  const { table, from, to } = namesOf(session, relation);
  for (const chunk of chunksOf(pairs, 2)) {
    const tuples = chunk.map((_, index) => `($${2 * index + 1}, $${2 * index + 2})`);
    await session.execute(
      `INSERT INTO ${table} (${from}, ${to}) VALUES ${tuples.join(', ')} ON CONFLICT DO NOTHING`,
      chunk.flatMap(([owner, row]) => [idOf(session, relation.from, owner), idOf(session, relation.to, row)]),
    );
  }
}

export async function removeLinks(
  session: Session,
  relation: Relation,
  owner: Row,
  rows: readonly Row[],
): Promise<void> {
  const { table, from, to } = namesOf(session, relation);
  for (const chunk of chunksOf(rows, 1)) {
    await session.execute(
      `DELETE FROM ${table} WHERE ${from} = $1 AND ${to} IN (${chunk.map((_, index) => `$${index + 2}`).join(', ')})`,
      [idOf(session, relation.from, owner), ...chunk.map((row) => idOf(session, relation.to, row))],
    );
  }
}
