import { getNamedType, type GraphQLSchema, isLeafType, isObjectType, parse, print } from 'graphql';
import { modelConfigOf } from '../../api/schema/model-config.js';
import type { ModelRules } from '../../project/config.js';
import type { Project } from '../../project/project.js';

const HINT = '# To act with an API key, add the header  Authorization: Bearer KEY';

/** A query for the first three rows of some model that `role` may read without condition, if there is such a model. */
export function exampleQuery(schema: GraphQLSchema, project: Project, role: string): string | undefined {
  const { config, models } = project;
  const access = config.access?.[role] as Record<string, ModelRules | undefined> | undefined;
  const lists = Object.values(schema.getQueryType()?.getFields() ?? {});
  for (const model of models.values()) {
    const rules = role === 'owner' ? { read: true } : access?.[model.name];
    if (rules?.read !== true) continue;
    const type = schema.getType(modelConfigOf(project, model).name ?? model.name);
    if (!isObjectType(type)) continue;
    const list = lists.find((field) => {
      const connection = getNamedType(field.type);
      const nodes = isObjectType(connection) ? connection.getFields().nodes : undefined;
      return nodes && getNamedType(nodes.type) === type && field.args.some(({ name }) => name === 'first');
    });
    const fields = Object.values(type.getFields())
      .filter(({ name, type }) => isLeafType(getNamedType(type)) && (rules.fields?.read?.includes(name) ?? true))
      .slice(0, 3)
      .map(({ name }) => name);
    if (list && fields.length > 0) return `{ ${list.name}(first: 3) { totalCount nodes { ${fields.join(' ')} } } }`;
  }
  return undefined;
}

/**
 * The query that Sandbox and GraphiQL show when they open. It must work with no credential, since the page has none. If
 * anonymous callers may read no model, it lists the schema's queries instead.
 */
export function starterQuery(schema: GraphQLSchema, project: Project): string {
  const open = exampleQuery(schema, project, 'anonymous');
  if (open) return `${HINT}\n${print(parse(open))}\n`;
  const example = exampleQuery(schema, project, 'owner');
  const next = example ? `# Then try  ${example}\n` : '';
  return `${HINT}\n${next}${print(parse('{ __schema { queryType { fields { name description } } } }'))}\n`;
}
