import { isWord } from '../../../sql/tokens.js';
import { rewriteGroups, splitAtWord, sqlOfNodes } from '../dialect/sql-tree.js';

const LONGEST_CHAIN = 200;

/**
 * SQLite refuses an expression more than 1,000 deep, and reads `a OR b OR …` as one level for each. Prisma writes such a
 * chain, in parentheses, for an `OR` filter, a `connect` list and merged `findUnique` calls. This puts it into groups.
 */
export function groupAlternatives(sql: string): string {
  if (sql.split(' OR ', LONGEST_CHAIN + 1).length <= LONGEST_CHAIN) return sql;
  return rewriteGroups(sql, (nodes) => {
    const parts = splitAtWord(nodes, 'or').map(sqlOfNodes);
    if (parts.length <= LONGEST_CHAIN || nodes.some(({ token }) => isWord(token, 'where'))) return sqlOfNodes(nodes);
    const groups = [];
    for (let at = 0; at < parts.length; at += LONGEST_CHAIN) groups.push(parts.slice(at, at + LONGEST_CHAIN));
    return groups.map((group) => `(${group.join(' OR')})`).join(' OR ');
  });
}
