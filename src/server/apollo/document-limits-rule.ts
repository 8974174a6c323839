import { GraphQLError, type ValidationRule } from 'graphql';
import { checkDocument } from '../../api/execute/check-document.js';
import type { Limits } from '../../project/config.js';

/**
 * A validation rule that refuses a document which is over the app's limits, and so would be costly even to validate. It
 * also keeps the other rules from walking through such a document.
 */
export function documentLimitsRule(limits: Limits): ValidationRule {
  return (context) => ({
    Document(document) {
      try {
        checkDocument(document, limits);
        return undefined;
      } catch (error) {
        const originalError = error as Error;
        context.reportError(new GraphQLError(originalError.message, { originalError }));
        // All the rules share one walk of the document. Returning null removes the node from it, which ends the walk.
        return null;
      }
    },
  });
}
