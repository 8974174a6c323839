import { ProjectError } from '../../errors.js';
import type { ModelConfig, Operation } from '../../project/config.js';
import type { Field, Model, Relation, UniqueKey } from '../../project/model.js';
import type { Project } from '../../project/project.js';
import { modelConfigOf } from './model-config.js';
import type { ModelNames, Names } from './names.js';

/**
 * A Prisma model as the API shows it: with its GraphQL names and its configuration, and without whatever is `@hidden`.
 * A variable named `api` in this folder and its neighbours is one of these.
 */
export interface ApiModel {
  readonly model: Model;
  readonly names: ModelNames;
  readonly config: ModelConfig;
  readonly fields: ReadonlyMap<string, Field>;
  readonly relations: ReadonlyMap<string, Relation>;
  /**
   * The first unique key whose fields are all visible and required. It names a row in the API. Only a view can lack
   * one.
   */
  readonly key: UniqueKey | undefined;
  readonly uniques: readonly UniqueKey[];
  /** Whether the API has this operation at all. Whether a given caller may use it is for the access rules to say. */
  offers(operation: Operation): boolean;
}

export type ApiModels = ReadonlyMap<Model, ApiModel>;

const only = <T>(all: ReadonlyMap<string, T>, keep: (item: T) => boolean) =>
  new Map([...all].filter(([, item]) => keep(item)));

function describeModel(model: Model, names: ModelNames, config: ModelConfig): ApiModel {
  const fields = only(model.fields, (field) => !field.hidden && !field.enum?.hidden);
  const relations = only(model.relations, (relation) => !relation.hidden && !relation.target.hidden);
  const uniques = model.uniques.filter((unique) => unique.fields.every(({ name }) => fields.has(name)));
  const key = uniques.find((unique) => unique.fields.every(({ required }) => required));
  if (!key && !model.view) {
    throw new ProjectError(
      `Every key of ${model.name} is @hidden, so its rows have no name. Show one, or hide the model.`,
    );
  }
  for (const name of [...Object.keys(config.computed ?? {}), ...Object.keys(config.filters ?? {})]) {
    if (fields.has(name) || relations.has(name)) {
      throw new ProjectError(`models.${model.name}: "${name}" is already a field of the model. Choose another name.`);
    }
  }
  const offers = (operation: Operation) =>
    (operation === 'read' || !model.view) && config.operations?.[operation] !== false;
  return { model, names, config, fields, relations, key, uniques, offers };
}

/**
 * Describes each model that is not hidden. Throws if one has no visible key, or a configured name clashes with a field.
 */
export function describeModels(project: Project, names: Names): ApiModels {
  const visible = [...project.models.values()].filter((model) => !model.hidden);
  return new Map(
    visible.map((model) => [model, describeModel(model, names.model(model), modelConfigOf(project, model))]),
  );
}
