import {
  defaultFieldResolver,
  isObjectType,
  type GraphQLFieldResolver,
  type GraphQLObjectType,
  type GraphQLSchema,
} from 'graphql';
import type { Context } from '../../project/context.js';
import { policyOf } from '../execute/api-state.js';
import { runDeferredDelete } from '../write/deferred-delete.js';
import type { ApiModel, ApiModels } from './api-model.js';

type Resolve = GraphQLFieldResolver<unknown, Context>;

/** Wraps a resolver so that `before` runs first. It stays synchronous unless `before` returns a promise. */
function preceded(
  before: (context: Context) => Promise<void> | undefined,
  resolve: Resolve = defaultFieldResolver,
): Resolve {
  return (parent, args, context, info) => {
    const pending = before(context);
    return pending ? pending.then(() => resolve(parent, args, context, info)) : resolve(parent, args, context, info);
  };
}

const fieldsOf = (type: GraphQLObjectType<unknown, Context> | null | undefined) =>
  Object.values(type?.getFields() ?? {});

/**
 * Wraps the finished schema's resolvers, the app's own included, in what must happen before they run:
 *
 * - A field of a model is refused unless the caller's role may read it.
 * - A mutation field first runs the delete that the field before it deferred.
 * - A root field that the app or a module added is refused unless the role has a `$call` rule for it. Those named in
 *   `open` are exempt, because they check the caller themselves.
 *
 * Which rows a caller may use is not decided here, but by the filters that `Policy` adds to each statement.
 */
export function guardFields(schema: GraphQLSchema, models: ApiModels, open: readonly string[]): void {
  const byType = new Map([...models.values()].map((api) => [api.names.type, api]));
  for (const type of Object.values(schema.getTypeMap()).filter(isObjectType)) {
    // An aggregate, such as the sum of `total`, reveals that field's values, so it is guarded as the field is.
    const api = byType.get(type.name) ?? (type.extensions.api as ApiModel | undefined);
    if (!api) continue;
    for (const field of fieldsOf(type)) {
      const check = (context: Context) => {
        policyOf(context).requireField(api.model, field.name, 'read');
        return undefined;
      };
      field.resolve = preceded(check, field.resolve);
    }
  }

  for (const field of fieldsOf(schema.getMutationType())) field.resolve = preceded(runDeferredDelete, field.resolve);

  for (const type of [schema.getQueryType(), schema.getMutationType(), schema.getSubscriptionType()]) {
    for (const field of fieldsOf(type).filter(({ extensions, name }) => extensions.custom && !open.includes(name))) {
      const check = (context: Context) => {
        const { role } = policyOf(context);
        if (!role.allowsCall(field.name)) throw role.refusal(`call ${field.name}`);
        return undefined;
      };
      field.resolve = preceded(check, field.resolve);
      if (type === schema.getSubscriptionType()) field.subscribe = preceded(check, field.subscribe);
    }
  }
}
