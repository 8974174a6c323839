import { Kind, visit, type ASTNode, type DocumentNode } from 'graphql';
import type { Limits } from '../../project/config.js';
import { checkText } from '../check-text.js';
import { limitExceeded, MAX_NESTING } from '../limits.js';

/** GraphQL's validation compares every pair of fields that share a name, so its time grows with the square of this. */
const MAX_MENTIONS = 500;

const NESTING = new Set<string>([Kind.SELECTION_SET, Kind.OBJECT, Kind.LIST, Kind.LIST_TYPE]);

/**
 * Throws if a document would be costly even to validate, or holds text that cannot be stored. It needs no schema, and
 * runs before validation. The limits that do need the schema are in measure-operation.ts.
 */
export function checkDocument(document: DocumentNode, limits: Limits): void {
  const mentions = new Map<string, number>();
  let aliases = 0;
  let nesting = 0;
  visit(document, {
    enter(node: ASTNode) {
      if (NESTING.has(node.kind) && ++nesting > MAX_NESTING)
        throw limitExceeded("The document's depth", Math.min(limits.depth, MAX_NESTING));
      if (node.kind === Kind.STRING) checkText(node.value);
      if (node.kind !== Kind.FIELD && node.kind !== Kind.FRAGMENT_SPREAD) return;
      const alias = node.kind === Kind.FIELD ? node.alias : undefined;
      if (alias && ++aliases > limits.aliases) throw limitExceeded('The number of aliases', limits.aliases);
      const name = node.kind === Kind.FIELD ? `"${(alias ?? node.name).value}"` : 'fragments';
      mentions.set(name, (mentions.get(name) ?? 0) + 1);
      if (mentions.get(name) === MAX_MENTIONS + 1)
        throw limitExceeded(`The number of mentions of ${name}`, MAX_MENTIONS);
    },
    leave(node: ASTNode) {
      if (NESTING.has(node.kind)) nesting -= 1;
    },
  });
}
