import { ResolveDocument } from '../../generated/admin-api';
import { useClient } from '../api/admin-client';
import { Action } from '../ui/action';
import { SelectField } from '../ui/field';

interface FailureProps {
  slug: string;
  migration: string | null;
  error: string;
  /** The migration failed half way. The tenant's deploys are blocked until someone resolves it. */
  unresolved: boolean;
}

export function Failure({ slug, migration, error, unresolved }: FailureProps) {
  const client = useClient();
  return (
    <div className="failure">
      {migration && <code>{migration}</code>}
      <pre>{error}</pre>
      {unresolved && migration && (
        <Action
          label="Resolve"
          subject={`${migration} on ${slug}`}
          title={`Resolve ${migration} on ${slug}`}
          about="It stopped half way. Finish or undo it in the database first: this only records which you did."
          confirm={slug}
          done="Resolved the migration."
          run={(values) =>
            client.mutate(ResolveDocument, {
              slug,
              migration,
              as: values.text('as') === 'APPLIED' ? 'APPLIED' : 'ROLLED_BACK',
            })
          }
        >
          <SelectField name="as" label="What you did">
            <option value="ROLLED_BACK">I undid it, so the next deploy may try again</option>
            <option value="APPLIED">I finished it</option>
          </SelectField>
        </Action>
      )}
    </div>
  );
}
