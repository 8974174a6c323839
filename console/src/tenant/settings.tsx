import { ReplaceSettingsDocument, SettingsDocument } from '../../generated/admin-api';
import { ApiError, useClient } from '../api/admin-client';
import { useQuery } from '../api/use-query';
import { CodeField } from '../ui/field';
import { Form, type Values } from '../ui/form';
import { Note } from '../ui/note';
import { useNotify } from '../ui/notices';
import { Panel } from '../ui/panel';
import { Loaded } from '../ui/states';

export function Settings({ slug }: { slug: string }) {
  const client = useClient();
  const notify = useNotify();
  const query = useQuery(SettingsDocument, { slug });

  async function save(values: Values): Promise<void> {
    await client.mutate(ReplaceSettingsDocument, { slug, settings: parse(values.text('settings') || '{}') });
    notify('Saved the settings.');
  }

  return (
    <Panel title="Settings" about="Its own settings lie over its parent's, and those over the app's defaults.">
      <Loaded query={query}>
        {({ tenant }) =>
          tenant && (
            <>
              {tenant.settingProblems.map(({ path, message }) => (
                <Note key={path + message} tone="warning">
                  {path}: {message}
                </Note>
              ))}
              <div className="columns padded">
                <Form submit="Save the settings" onSubmit={save}>
                  <CodeField
                    name="settings"
                    label="Its own, as JSON"
                    hint="Rowhouse reads corsOrigins, rateLimit, signUp and oidc. The rest are the app's."
                    rows={10}
                    defaultValue={JSON.stringify(tenant.ownSettings, null, 2)}
                  />
                </Form>
                <CodeField
                  name="effective"
                  label="In effect"
                  rows={10}
                  readOnly
                  value={JSON.stringify(tenant.settings, null, 2)}
                />
              </div>
            </>
          )
        }
      </Loaded>
    </Panel>
  );
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new ApiError(`This is not JSON. ${ApiError.from(error).message}`, { field: 'settings' });
  }
}
