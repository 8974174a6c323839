import type { ApolloServerPlugin } from '@apollo/server';
import { ApolloServerPluginLandingPageLocalDefault } from '@apollo/server/plugin/landingPage/default';

const offlineLink = (nonce: string) => `
<style nonce="${nonce}">
  #offline { position: fixed; right: 16px; bottom: 12px; z-index: 1; padding: 6px 12px; border-radius: 6px;
    background: #1b2240; color: #fff; font: 13px system-ui, sans-serif; }
</style>
<a id="offline" href="graphiql">Open GraphiQL, which works offline</a>`;

/**
 * The page that a browser gets at a tenant's `/graphql`: Apollo Sandbox, which opens on the query in `document`.
 * Sandbox loads from Apollo's servers, so a link to the bundled GraphiQL is added. An app's own landing page replaces
 * this one.
 */
export function sandboxPlugin(document: string): ApolloServerPlugin {
  const stock = ApolloServerPluginLandingPageLocalDefault({ document, embed: { runTelemetry: false } });
  const plugin: ApolloServerPlugin = {
    async serverWillStart(server) {
      const listener = await stock.serverWillStart?.(server);
      const page = await listener?.renderLandingPage?.();
      async function html(): Promise<string> {
        const text = (typeof page?.html === 'function' ? await page.html() : page?.html) ?? '';
        // The page's content security policy allows only the styles that carry its nonce.
        const nonce = /'nonce-(\w+)'/.exec(text)?.[1] ?? '';
        return text.replace('</body>', `${offlineLink(nonce)}</body>`);
      }
      return { renderLandingPage: () => Promise.resolve({ html }) };
    },
  };
  // Apollo Server refuses to start with two landing pages, unless one has this mark, by which it knows its own default.
  return Object.assign(plugin, { __internal_installed_implicitly__: true });
}
