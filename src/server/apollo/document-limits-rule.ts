import { GraphQLError, type ValidationRule } from 'graphql';
import { checkDocument } from '../../api/execute/check-document.js';
import type { Limits } from '../../project/config.js';

/** Refuses a document that would be costly even to validate, and keeps the other rules from visiting it. */
export function documentLimitsRule(limits: Limits): ValidationRule {
  return (context) => ({
    Document(document) {
      try {
        checkDocument(document, limits);
        return undefined;
      } catch (error) {
        const originalError = error as Error;
        context.reportError(new GraphQLError(originalError.message, { originalError }));
        // A visitor that returns null removes the node, for all the rules that walk the document with it.
        return null;
      }
    },
  });
}
