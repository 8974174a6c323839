// An app of the size and kind that years of production leave behind: 50 connected models and 160 migrations, for
// PostgreSQL and for SQLite. The SQL is written as Prisma Migrate writes it, with data fixes as people add them.

import fs from 'node:fs';
import path from 'node:path';

export const MODEL_NAMES = `Organization Office Department Employee Customer Contact Address Supplier Warehouse Shelf
  Brand Category Product Variant Price Discount Campaign Coupon Cart Quote Contract Purchase Invoice Payment Refund
  Shipment Parcel Carrier Route Vehicle Driver Inspection Incident Ticket Message Attachment Review Survey Answer
  Project Milestone Task Timesheet Expense Budget Forecast Report Dashboard Widget Webhook`.split(/\s+/);

export const MIGRATION_COUNT = 160;

/**
 * Writes the app into `dir`. Every model has `id`, a unique `code`, `name`, `status`, `amount`, `createdAt` and an
 * optional `parent` (of the model at half its index) with `children` named as `officeChildren`. Only `code` and
 * `name` must be given to create a row. The migrations leave one row behind, the Organization with the code `hq`.
 * With `migrations` below 160, it writes the app as it was at that point in its history.
 */
export function writeLargeApp(dir, { migrations = MIGRATION_COUNT } = {}) {
  const app = { models: [], links: [], statuses: ['DRAFT', 'ACTIVE'] };
  const write = (name, text) => {
    fs.mkdirSync(path.dirname(path.join(dir, 'prisma', name)), { recursive: true });
    fs.writeFileSync(path.join(dir, 'prisma', name), text);
  };

  for (const [index, step] of history().slice(0, migrations).entries()) {
    const { name, postgresql, sqlite = postgresql } = step(app);
    const time = new Date(Date.UTC(2021, 0, 1 + index * 7)).toISOString().replace(/\D/g, '').slice(0, 14);
    write(`migrations/${time}_${name.toLowerCase()}/migration.sql`, `${postgresql}\n`);
    write(`migrations-sqlite/${time}_${name.toLowerCase()}/migration.sql`, `${sqlite}\n`);
  }
  write('migrations/migration_lock.toml', 'provider = "postgresql"\n');
  write('migrations-sqlite/migration_lock.toml', 'provider = "sqlite"\n');
  write('schema.prisma', printSchema(app));
  return dir;
}

function history() {
  const steps = [createExtensions];
  MODEL_NAMES.forEach((_, index) => {
    steps.push((app) => createModel(app, index));
    if (index === 0) steps.push(insertHeadquarters);
    steps.push((app) => addColumn(app.models[index], COLUMNS[index % COLUMNS.length]));
    if (index % 2 === 1) steps.push((app) => addIndex(app.models[index - 1]));
    if (index % 5 === 4) steps.push((app) => linkModels(app, app.models[index - 3], app.models[index]));
  });
  for (let index = 0; index < 7; index++) {
    steps.push((app) => addStatus(app, `STAGE_${index + 1}`));
    steps.push((app) => backfillSlug(app.models[index], app.statuses.at(-1)));
    steps.push((app) => requireSlug(app.models[index]));
  }
  steps.push(addCaseInsensitiveColumn, indexConcurrently);
  return steps;
}

const column = (name, prisma, postgresql, sqlite = postgresql) => ({ name, prisma, postgresql, sqlite });

const COLUMNS = [
  column('notes', 'String?', 'TEXT'),
  column('archived', 'Boolean @default(false)', 'BOOLEAN NOT NULL DEFAULT false'),
  column('dueAt', 'DateTime?', 'TIMESTAMP(3)', 'DATETIME'),
  column('details', 'Json?', 'JSONB'),
  column('score', 'Float?', 'DOUBLE PRECISION', 'REAL'),
  column('views', 'BigInt @default(0)', 'BIGINT NOT NULL DEFAULT 0'),
];

const uncapitalize = (name) => name[0].toLowerCase() + name.slice(1);

function createExtensions() {
  return {
    name: 'extensions',
    postgresql: `CREATE EXTENSION IF NOT EXISTS "citext";
CREATE EXTENSION IF NOT EXISTS "pgcrypto";

-- CreateEnum
CREATE TYPE "Status" AS ENUM ('DRAFT', 'ACTIVE');`,
    sqlite: '-- This is an empty migration.',
  };
}

function createModel(app, index) {
  const name = MODEL_NAMES[index];
  const model = {
    name,
    parent: MODEL_NAMES[index >> 1],
    indexes: [],
    columns: [
      column(
        'id',
        'Int @id @default(autoincrement())',
        'SERIAL NOT NULL',
        'INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT',
      ),
      column('code', 'String @unique @db.VarChar(40)', 'VARCHAR(40) NOT NULL', 'TEXT NOT NULL'),
      column('name', 'String', 'TEXT NOT NULL'),
      column('status', 'Status @default(DRAFT)', `"Status" NOT NULL DEFAULT 'DRAFT'`, `TEXT NOT NULL DEFAULT 'DRAFT'`),
      column('amount', 'Decimal? @db.Decimal(12, 2)', 'DECIMAL(12,2)', 'DECIMAL'),
      column(
        'createdAt',
        'DateTime @default(now())',
        'TIMESTAMP(3) NOT NULL DEFAULT CURRENT_TIMESTAMP',
        'DATETIME NOT NULL DEFAULT CURRENT_TIMESTAMP',
      ),
      column('parentId', 'Int?', 'INTEGER'),
    ],
  };
  app.models.push(model);
  const sql = (provider) => `-- CreateTable\n${createTable(model, provider)}\n\n${createIndexes(model)}`;
  return { name: `create_${name}`, postgresql: sql('postgresql'), sqlite: sql('sqlite') };
}

function createTable({ name, parent, columns }, provider, table = name) {
  const lines = [
    ...columns.map((column) => `"${column.name}" ${column[provider]}`),
    ...(provider === 'postgresql' ? [`CONSTRAINT "${name}_pkey" PRIMARY KEY ("id")`] : []),
    foreignKey(name, 'parentId', parent),
  ];
  return `CREATE TABLE "${table}" (\n    ${lines.join(',\n    ')}\n);`;
}

function foreignKey(table, field, target) {
  return `CONSTRAINT "${table}_${field}_fkey" FOREIGN KEY ("${field}") REFERENCES "${target}" ("id") ON DELETE CASCADE ON UPDATE CASCADE`;
}

const createIndex = (table, field) => `CREATE INDEX "${table}_${field}_idx" ON "${table}"("${field}");`;

function createIndexes({ name, indexes }) {
  const unique = `CREATE UNIQUE INDEX "${name}_code_key" ON "${name}"("code");`;
  return [unique, ...indexes.map((field) => createIndex(name, field))].join('\n');
}

function insertHeadquarters() {
  return {
    name: 'insert_headquarters',
    postgresql: `-- Every tenant starts with one; the name's semicolon ends no statement.
INSERT INTO "Organization" ("code", "name", "createdAt") VALUES ('hq', 'Head office; it''s first', '2021-01-01T00:00:00.000+00:00');`,
  };
}

function addColumn(model, added) {
  model.columns.push(added);
  const sql = (provider) => `-- AlterTable\nALTER TABLE "${model.name}" ADD COLUMN "${added.name}" ${added[provider]};`;
  return { name: `add_${model.name}_${added.name}`, postgresql: sql('postgresql'), sqlite: sql('sqlite') };
}

function addIndex(model) {
  model.indexes.push('parentId');
  return { name: `index_${model.name}`, postgresql: `-- CreateIndex\n${createIndex(model.name, 'parentId')}` };
}

function linkModels(app, ...models) {
  const [a, b] = models.map(({ name }) => name).sort();
  const table = `_${a}To${b}`;
  app.links.push([a, b], [b, a]);
  const columns = `"A" INTEGER NOT NULL,\n    "B" INTEGER NOT NULL,\n    ${foreignKey(table, 'A', a)},\n    ${foreignKey(table, 'B', b)}`;
  const index = `CREATE INDEX "${table}_B_index" ON "${table}"("B");`;
  return {
    name: `link_${a}_${b}`,
    postgresql: `CREATE TABLE "${table}" (\n    ${columns},\n    CONSTRAINT "${table}_AB_pkey" PRIMARY KEY ("A","B")\n);\n\n${index}`,
    sqlite: `CREATE TABLE "${table}" (\n    ${columns}\n);\n\nCREATE UNIQUE INDEX "${table}_AB_unique" ON "${table}"("A", "B");\n${index}`,
  };
}

function addStatus(app, status) {
  app.statuses.push(status);
  return {
    name: `add_status_${status}`,
    postgresql: `-- AlterEnum\nALTER TYPE "Status" ADD VALUE '${status}';`,
    sqlite: '-- This is an empty migration.',
  };
}

/** A data fix, which uses the enum value that the migration before it added. */
function backfillSlug(model, status) {
  const added = addColumn(model, column('slug', 'String?', 'TEXT'));
  const fix = `UPDATE "${model.name}" SET "slug" = lower("code"), "status" = '${status}' WHERE "slug" IS NULL;`;
  return {
    name: `backfill_${model.name}_slug`,
    postgresql: `BEGIN;\n${added.postgresql}\n\nDO $$\nBEGIN\n  ${fix}\nEND;\n$$;\nCOMMIT;`,
    sqlite: `${added.sqlite}\n\n${fix}`,
  };
}

/** On SQLite this rebuilds a table that others refer to, which deletes their rows if foreign keys are left on. */
function requireSlug(model) {
  const { name, columns } = model;
  columns.splice(-1, 1, column('slug', 'String @default("")', `TEXT NOT NULL DEFAULT ''`));
  const list = columns.map((column) => `"${column.name}"`).join(', ');
  return {
    name: `require_${name}_slug`,
    postgresql: `-- AlterTable\nALTER TABLE "${name}" ALTER COLUMN "slug" SET NOT NULL,\nALTER COLUMN "slug" SET DEFAULT '';`,
    sqlite: `-- RedefineTables
PRAGMA defer_foreign_keys=ON;
PRAGMA foreign_keys=OFF;
${createTable(model, 'sqlite', `new_${name}`)}
INSERT INTO "new_${name}" (${list}) SELECT ${list} FROM "${name}";
DROP TABLE "${name}";
ALTER TABLE "new_${name}" RENAME TO "${name}";
${createIndexes(model)}
PRAGMA foreign_keys=ON;
PRAGMA defer_foreign_keys=OFF;`,
  };
}

function addCaseInsensitiveColumn(app) {
  return addColumn(app.models[5], column('email', 'String? @db.Citext', 'CITEXT', 'TEXT'));
}

function indexConcurrently(app) {
  const [model] = app.models;
  model.indexes.push('name');
  const sqlite = createIndex(model.name, 'name');
  return { name: `index_${model.name}_name`, postgresql: sqlite.replace('INDEX', 'INDEX CONCURRENTLY'), sqlite };
}

function printSchema({ models, links, statuses }) {
  const blocks = models.map(({ name, parent, columns, indexes }) => [
    `model ${name} {`,
    ...columns.map((column) => `  ${column.name} ${column.prisma}`),
    `  parent ${parent}? @relation("${name}Parent", fields: [parentId], references: [id], onDelete: Cascade)`,
    ...models
      .filter((child) => child.parent === name)
      .map((child) => `  ${uncapitalize(child.name)}Children ${child.name}[] @relation("${child.name}Parent")`),
    ...links.filter(([from]) => from === name).map(([, to]) => `  ${uncapitalize(to)}Links ${to}[]`),
    ...indexes.map((field) => `  @@index([${field}])`),
    '}',
  ]);
  const head = [
    ['datasource db {', '  provider = "postgresql"', '}'],
    ['enum Status {', ...statuses.map((status) => `  ${status}`), '}'],
  ];
  return [...head, ...blocks].map((lines) => `${lines.join('\n')}\n`).join('\n');
}
