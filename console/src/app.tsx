import { useMemo, useState } from 'react';
import { AdminClient, ClientContext } from './api/admin-client';
import { AuditPage } from './fleet/audit-page';
import { MigrationsPage } from './fleet/migrations-page';
import { RunPage } from './fleet/run-page';
import { ServersPage } from './fleet/servers-page';
import { useLocation } from './location';
import { Shell } from './shell';
import { SignIn } from './sign-in';
import { recall, remember } from './storage';
import { TenantPage } from './tenant/tenant-page';
import { RegisterPage } from './tenants/register-page';
import { TenantsPage } from './tenants/tenants-page';
import { Notices } from './ui/notices';
import { MissingPage } from './ui/page';

export function App() {
  const [token, setToken] = useState(() => recall('sessionStorage', 'token'));
  const [refused, setRefused] = useState(false);

  function changeToken(next: string | null, wasRefused = false): void {
    remember('sessionStorage', 'token', next);
    setToken(next);
    setRefused(wasRefused);
  }

  const client = useMemo(
    () => (token === null ? null : new AdminClient(token, () => changeToken(null, true))),
    [token],
  );
  if (!client) return <SignIn refused={refused} onSignIn={changeToken} />;
  return (
    <ClientContext value={client}>
      <Notices>
        <Shell onSignOut={() => changeToken(null)}>
          <CurrentPage />
        </Shell>
      </Notices>
    </ClientContext>
  );
}

function CurrentPage() {
  const [section = 'tenants', name, tab] = useLocation().path;
  switch (section) {
    case 'tenants':
      return name ? <TenantPage key={name} slug={name} tab={tab} /> : <TenantsPage />;
    case 'register':
      return <RegisterPage />;
    case 'migrations':
      return name ? <RunPage key={name} id={name} /> : <MigrationsPage />;
    case 'servers':
      return <ServersPage />;
    case 'audit':
      return <AuditPage />;
    default:
      return <MissingPage title="No such page">The console has nothing at this address.</MissingPage>;
  }
}
