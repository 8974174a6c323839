import 'graphiql/setup-workers/vite';
import { GraphiQL } from 'graphiql';
import { useMemo, useState } from 'react';
import { createRoot } from 'react-dom/client';
import logo from '../logo.svg';
import { tenantTransport } from './transport';
import 'graphiql/style.css';
import './explorer.css';

/** In place of the starter query's own advice, which is to write a header. */
const HINT = '# To act with an API key, paste it above.';

/** The key is held in memory alone: GraphiQL stores its tabs and history in the browser, and it must not join them. */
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
