import 'graphiql/setup-workers/vite';
import { GraphiQL } from 'graphiql';
import { useMemo, useState } from 'react';
import { createRoot } from 'react-dom/client';
import logo from '../logo.svg';
import { tenantTransport } from './transport';
import 'graphiql/style.css';
import './explorer.css';

/** The server's starter query begins with a comment about the Authorization header. This line replaces that comment. */
const HINT = '# To act with an API key, paste it above.';

/**
 * GraphiQL for one tenant, with a field for an API key. The key is held only in this component's state: GraphiQL saves
 * its tabs and history in the browser's storage, and the key must not be saved with them.
 */
function Explorer({ starterQuery }: { starterQuery: string | undefined }) {
  const [apiKey, setApiKey] = useState('');
  const transport = useMemo(() => tenantTransport(apiKey), [apiKey]);
  return (
    <GraphiQL
      transport={transport}
      defaultQuery={starterQuery?.replace(/^#.*Authorization.*/, HINT)}
      brand={
        <div className="brand">
          <img src={logo} alt="" />
          <h1>GraphiQL</h1>
          <input
            type="password"
            aria-label="API key"
            placeholder="Paste an API key or token"
            autoComplete="off"
            onBlur={({ target }) => setApiKey(target.value.trim())}
            onKeyDown={({ key, currentTarget }) => key === 'Enter' && setApiKey(currentTarget.value.trim())}
          />
        </div>
      }
    />
  );
}

const root = document.getElementById('root');
if (root) createRoot(root).render(<Explorer starterQuery={root.dataset.query} />);
