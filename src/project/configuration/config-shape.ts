import type { Config, Limits, ModelConfig, ModelRules, Operation, TenantEvent } from '../config.js';
import type { DataModel, Model } from '../model.js';
import {
  anyObject,
  functionShape,
  booleanShape,
  isObject,
  shapeWhere,
  listOf,
  nameOf,
  objectOf,
  oneOrList,
  recordOf,
  stringShape,
  type Shape,
} from './shapes.js';

/** One shape for each key of `Options`, so that a new option cannot be left unchecked. */
type ShapesOf<Options> = Record<keyof Options, Shape>;

const graphqlName = shapeWhere(
  'a GraphQL name',
  (value) => typeof value === 'string' && /^(?!__)[A-Za-z_]\w*$/.test(value),
);
const limit = shapeWhere(
  'a whole number above 0',
  (value) => value === Infinity || (Number.isInteger(value) && Number(value) > 0),
);
const rule = shapeWhere(
  'true, false or a function',
  (value) => typeof value === 'boolean' || typeof value === 'function',
);
const sdl = shapeWhere(
  'SDL text or a parsed document',
  (value) => typeof value === 'string' || (isObject(value) && value.kind === 'Document'),
);
const standardSchema = shapeWhere('a Standard Schema, such as a Zod object', (value) => '~standard' in Object(value));

/** The validator for the whole configuration. It needs the data model, to check the names of models and fields. */
export function configShape({ models }: DataModel): Shape {
  const perModel = (shapeOf: (model: Model) => Shape) =>
    Object.fromEntries([...models.values()].map((model) => [model.name, shapeOf(model)]));
  const noun = 'a model in the Prisma schema';

  return objectOf({
    typeDefs: oneOrList(sdl),
    resolvers: oneOrList(recordOf(anyObject)),
    plugins: listOf(anyObject),
    services: recordOf(functionShape),
    seed: functionShape,
    demo: functionShape,
    models: objectOf(perModel(modelShape), { noun }),
    events: recordOf(oneOrList(functionShape)),
    access: recordOf(objectOf({ ...perModel(rulesShape), $call: listOf(stringShape) }, { noun })),
    limits: objectOf({
      bodyBytes: limit,
      tokens: limit,
      depth: limit,
      aliases: limit,
      filterDepth: limit,
      batchSize: limit,
      cost: limit,
    } satisfies ShapesOf<Limits>),
    users: booleanShape,
    tenancy: listOf(strategyShape),
    settings: objectOf({ schema: standardSchema, defaults: anyObject }),
    hooks: objectOf(
      {
        registered: functionShape,
        suspended: functionShape,
        resumed: functionShape,
        renamed: functionShape,
        deleted: functionShape,
        undeleted: functionShape,
        purged: functionShape,
        restored: functionShape,
        cloned: functionShape,
        moved: functionShape,
      } satisfies Record<TenantEvent, Shape>,
      { noun: "an event in a tenant's life" },
    ),
    migrateOnAccess: booleanShape,
  } satisfies ShapesOf<Config>);
}

function modelShape(model: Model): Shape {
  const columns = [...model.fields.keys()];
  const needs = listOf(nameOf(`a scalar field of ${model.name}`, columns));
  const operations = {
    read: booleanShape,
    create: booleanShape,
    update: booleanShape,
    delete: booleanShape,
    subscribe: booleanShape,
  };
  return objectOf({
    name: graphqlName,
    plural: graphqlName,
    filters: recordOf(
      objectOf({ type: stringShape, description: stringShape, where: functionShape }, { required: ['type', 'where'] }),
    ),
    computed: recordOf(
      objectOf(
        { type: stringShape, description: stringShape, needs, resolve: functionShape },
        { required: ['type', 'needs', 'resolve'] },
      ),
    ),
    readOnly: listOf(nameOf(`a field of ${model.name}`, [...columns, ...model.relations.keys()])),
    validate: functionShape,
    operations: objectOf(operations satisfies Record<Operation, Shape>, { noun: 'an operation' }),
  } satisfies ShapesOf<ModelConfig>);
}

/**
 * One role's rules for one model. The names in `fields` are checked later, when the API is built, since the app's SDL
 * can add fields.
 */
function rulesShape(): Shape {
  const fields = objectOf({ read: listOf(stringShape), create: listOf(stringShape), update: listOf(stringShape) });
  return objectOf({ read: rule, create: rule, update: rule, delete: rule, fields } satisfies ShapesOf<ModelRules>, {
    noun: 'a kind of rule',
  });
}

function strategyShape(value: unknown): ReturnType<Shape> {
  if (typeof value === 'function') return [];
  if (typeof value === 'string') return nameOf('a strategy', ['subdomain', 'domain', 'path'])(value);
  if (!isObject(value) || Object.keys(value).length !== 1) {
    return shapeWhere("a strategy's name, a function, or an object with one key", () => false)(value);
  }
  const shapes = { header: stringShape, cookie: stringShape, claim: stringShape, language: recordOf(stringShape) };
  return objectOf(shapes, { noun: 'a strategy', required: Object.keys(value) })(value);
}
