import type { Model, Relation } from '../../project/model.js';

/** The relations whose foreign key is on `model`, such as an order's `customer`. The row pointed at is the parent. */
export function parentRelations(model: Model): Relation[] {
  return [...model.relations.values()].filter((relation) => relation.holdsKey);
}

/**
 * The relations whose foreign key points at `model`, such as a customer's `orders`. It includes `@ignore`d ones, which
 * a delete still cascades through, but neither many-to-many relations nor views.
 */
export function childRelations(model: Model): Relation[] {
  return [...model.relations.values(), ...model.ignoredRelations].filter(
    ({ holdsKey, link, target }) => !holdsKey && !link && !target.view,
  );
}
