import type { Model, Relation } from '../../project/model.js';

/** The relations whose foreign key is on `model`. */
export function parentRelations(model: Model): Relation[] {
  return [...model.relations.values()].filter((relation) => relation.holdsKey);
}

/** The relations whose foreign key points at `model`. */
export function childRelations(model: Model): Relation[] {
  return [...model.relations.values(), ...model.ignoredRelations].filter(
    ({ holdsKey, link, target }) => !holdsKey && !link && !target.view,
  );
}
