import type { Model, Relation } from '../../project/model.js';

/** The relations whose foreign key is on `model`, such as an order's `customer`. The row pointed at is the parent. */
export function parentRelations(model: Model): Relation[] {
  return [...model.relations.values()].filter((relation) => relation.holdsKey);
}

/**
 * The relations whose foreign key points at `model`, such as a customer's `orders`. It includes a relation that is
 * marked `@ignore`, since a delete still cascades through it. It leaves out many-to-many relations and views. If the
 * other model, or a column that the relation joins on, is itself ignored, that model counts as a view here.
 */
export function childRelations(model: Model): Relation[] {
  return [...model.relations.values(), ...model.ignoredRelations].filter(
    ({ holdsKey, link, target }) => !holdsKey && !link && !target.view,
  );
}
