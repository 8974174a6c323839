import { AddDomainDocument, DomainsDocument, RemoveDomainDocument } from '../../generated/admin-api';
import { useClient } from '../api/admin-client';
import { useQuery } from '../api/use-query';
import { Action } from '../ui/action';
import { Field } from '../ui/field';
import { Panel } from '../ui/panel';
import { Empty, Loaded } from '../ui/states';
import { Table } from '../ui/table';

export function Domains({ slug }: { slug: string }) {
  const client = useClient();
  const query = useQuery(DomainsDocument, { slug });
  return (
    <Panel
      title="Custom domains"
      about="The tenant is served on these, besides its own address."
      actions={
        <Action
          label="Add a domain"
          title={`Add a domain to ${slug}`}
          submit="Add"
          done="Added the domain."
          run={(values) => client.mutate(AddDomainDocument, { slug, domain: values.text('domain') })}
        >
          <Field
            name="domain"
            label="Domain"
            required
            placeholder="api.example.com"
            hint="Its DNS record and certificate are yours to set up."
          />
        </Action>
      }
    >
      <Loaded query={query}>
        {({ tenant }) => (
          <Table
            label="Custom domains"
            rows={tenant?.domains ?? []}
            rowKey={({ name }) => name}
            empty={<Empty>It has no custom domain.</Empty>}
            columns={[
              {
                title: 'Domain',
                kind: 'main',
                cell: ({ name, unicode }) => (
                  <div>
                    <bdi>{unicode}</bdi>
                    {name !== unicode && <small>{name}</small>}
                  </div>
                ),
              },
              {
                title: 'Actions',
                kind: 'actions',
                cell: ({ name }) => (
                  <Action
                    label="Remove"
                    subject={name}
                    title={`Remove ${name}?`}
                    about="Requests to it will no longer reach this tenant."
                    done={`Removed ${name}.`}
                    run={() => client.mutate(RemoveDomainDocument, { slug, domain: name })}
                  />
                ),
              },
            ]}
          />
        )}
      </Loaded>
    </Panel>
  );
}
