import type { DMMF } from '@prisma/generator-helper';
import type { DataModel, Enum, Field, FieldType, Model, Relation, UniqueKey } from '../model.js';
import { linkIgnoredRelations } from './ignored-relations.js';
import { linkRelations, type ModelDraft } from './link-relations.js';
import type { ModelOutline } from './outline-schema.js';
import { readDocComment } from './read-doc-comment.js';

/** The schema as Prisma has parsed it. DMMF is Prisma's name for that format. */
export interface PrismaDescription {
  readonly datamodel: DMMF.Datamodel;
  /** The models for which the client has `create`. */
  readonly creatable: readonly string[];
}

/**
 * Builds the data model from Prisma's description of the schema, and from `outlines`, which hold what that description
 * leaves out. It also returns a warning for each thing that the API cannot serve in full.
 */
export function buildModel(
  { datamodel, creatable }: PrismaDescription,
  outlines: ReadonlyMap<string, ModelOutline>,
  relationMode: DataModel['relationMode'],
): DataModel & { notices: string[] } {
  const enums = new Map(datamodel.enums.map((source) => [source.name, buildEnum(source, outlines)]));
  const drafts = new Map<string, ModelDraft>();
  const notices: string[] = [];

  for (const source of datamodel.models) {
    const outline = outlines.get(source.name);
    const scalars = source.fields.filter(({ kind }) => kind === 'scalar' || kind === 'enum');
    const fields = new Map(scalars.map((field) => [field.name, buildField(field, source, enums)]));
    const uniques = uniqueKeysOf(source, fields);
    const key = uniques.find((unique) => unique.fields.every((field) => field.required));
    const relations = new Map<string, Relation>();
    const ignoredRelations: Relation[] = [];
    const model: Model = {
      ...readDocComment(source),
      delegate: source.name.charAt(0).toLowerCase() + source.name.slice(1),
      table: source.dbName ?? source.name,
      schema: source.schema ?? undefined,
      view: outline?.view === true || !key,
      creatable: key !== undefined && !outline?.view && creatable.includes(source.name),
      fields,
      relations,
      ignoredRelations,
      key,
      uniques: key ? [key, ...uniques.filter((unique) => unique !== key)] : uniques,
    };
    drafts.set(model.name, { model, relations, ignoredRelations, source, ignored: outline?.ignored ?? [] });
    if (!model.hidden) notices.push(...noticesFor(model, outline));
  }

  notices.push(...linkRelations(drafts));
  linkIgnoredRelations(drafts, outlines);
  return { models: new Map([...drafts].map(([name, { model }]) => [name, model])), enums, relationMode, notices };
}

function buildEnum(source: DMMF.DatamodelEnum, outlines: ReadonlyMap<string, ModelOutline>): Enum {
  return {
    ...readDocComment(source),
    dbName: source.dbName ?? source.name,
    schema: outlines.get(source.name)?.schema,
    values: source.values.map((value) => ({
      name: value.name,
      dbName: value.dbName ?? value.name,
      description: readDocComment(value).description,
    })),
  };
}

function buildField(source: DMMF.Field, owner: DMMF.Model, enums: ReadonlyMap<string, Enum>): Field {
  const generator = typeof source.default === 'object' && 'name' in source.default ? source.default.name : undefined;
  const keys = [
    owner.primaryKey?.fields,
    ...owner.uniqueFields,
    ...owner.fields.map(({ relationFromFields }) => relationFromFields),
  ];
  return {
    ...readDocComment(source),
    column: source.dbName ?? source.name,
    type: source.kind === 'enum' ? 'Enum' : (source.type as FieldType),
    enum: source.kind === 'enum' ? enums.get(source.type) : undefined,
    nativeType: source.nativeType ? { name: source.nativeType[0], args: source.nativeType[1] } : undefined,
    list: source.isList,
    required: source.isRequired,
    hasDefault: source.hasDefaultValue || source.isUpdatedAt === true,
    updatedAt: source.isUpdatedAt === true,
    inKey: source.isId || source.isUnique || keys.some((names) => names?.includes(source.name)),
    autoincrement: generator === 'autoincrement',
    databaseDefault: generator === 'autoincrement' || generator === 'dbgenerated',
  };
}

/** A model's unique keys, starting with its id. A key is left out if one of its fields is ignored. */
function uniqueKeysOf(source: DMMF.Model, fields: ReadonlyMap<string, Field>): UniqueKey[] {
  const single = ({ name }: DMMF.Field) => ({ name, fields: [name] });
  const declared = [
    ...source.fields.filter((field) => field.isId).map(single),
    ...(source.primaryKey ? [source.primaryKey] : []),
    ...source.fields.filter((field) => field.isUnique).map(single),
    ...source.uniqueIndexes,
  ];
  const keys = new Map<string, UniqueKey>();
  for (const key of declared) {
    const members = key.fields.flatMap((name) => fields.get(name) ?? []);
    const name = (key.fields.length > 1 && key.name) || key.fields.join('_');
    if (members.length === key.fields.length && !keys.has(name)) keys.set(name, { name, fields: members });
  }
  return [...keys.values()];
}

function noticesFor(model: Model, outline: ModelOutline | undefined): string[] {
  const notices = (outline?.unsupported ?? []).map(
    (field) => `${model.name}.${field} is not in the API: Prisma cannot read an Unsupported type.`,
  );
  if (model.view && !outline?.view) {
    notices.push(`${model.name} is read only: its key has a field that is ignored or Unsupported.`);
  } else if (!model.view && !model.creatable) {
    notices.push(`${model.name} rows cannot be created: it requires a field that Prisma cannot write.`);
  }
  return notices;
}
