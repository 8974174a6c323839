import { isWord } from '../../../sql/tokens.js';
import { rewriteGroups, splitAtWord, sqlOfNodes } from '../dialect/sql-tree.js';

const LONGEST_CHAIN = 200;

/**
 * Breaks a very long `a OR b OR …` into parenthesised groups. SQLite refuses an expression that is more than 1,000
 * levels deep, and each OR of a chain adds a level. Prisma writes such chains for an `OR` filter, for a `connect` list,
 * and for `findUnique` calls that it merges.
 */
export function groupAlternatives(sql: string): string {
  if (sql.split(' OR ', LONGEST_CHAIN + 1).length <= LONGEST_CHAIN) return sql;
  return rewriteGroups(sql, (nodes) => {
    const parts = splitAtWord(nodes, 'or').map(sqlOfNodes);
    // Prisma puts a chain in parentheses of its own. Text with a WHERE in it is a whole query, which cannot be grouped.
    if (parts.length <= LONGEST_CHAIN || nodes.some(({ token }) => isWord(token, 'where'))) return sqlOfNodes(nodes);
    const groups = [];
    for (let at = 0; at < parts.length; at += LONGEST_CHAIN) groups.push(parts.slice(at, at + LONGEST_CHAIN));
    return groups.map((group) => `(${group.join(' OR')})`).join(' OR ');
  });
}
