import { once } from 'node:events';
import http from 'node:http';

export const ADMIN_TOKEN = 'admin-token-for-tests-0123456789abcdef';
export const SECRET = 'secret-for-tests-0123456789abcdef0123';

/** HTTP clients for the Rowhouse on a loopback port. */
export function connect(port, { domain = 'localhost', adminToken = ADMIN_TOKEN } = {}) {
  const agent = new http.Agent({ keepAlive: true });

  /** A GET, or a POST when there is a body. A JSON answer's parts and first error `code` are lifted. */
  async function request(path, headers = {}, body = undefined, method = body === undefined ? 'GET' : 'POST') {
    const sent = http.request({ agent, host: '127.0.0.1', port, path, method, headers });
    const [response] = await once(sent.end(body), 'response');
    // A server that answers early may hang up on the rest of the body.
    sent.on('error', () => {});
    const text = Buffer.concat(await response.toArray()).toString();
    const { data, errors, extensions } =
      text && response.headers['content-type']?.includes('json') ? JSON.parse(text) : {};
    const code = errors?.[0]?.extensions?.code;
    return { status: response.statusCode, headers: response.headers, text, data, errors, code, extensions };
  }

  /** `client(query, variables, headers)` gives the answer; `client.data(…)` gives its data or throws. */
  function graphql(path, host, credential, fixedHeaders) {
    const base = {
      host,
      'content-type': 'application/json',
      ...(credential && { authorization: `Bearer ${credential}` }),
    };
    const client = (query, variables, headers) =>
      request(path, { ...base, ...fixedHeaders, ...headers }, JSON.stringify({ query, variables }));
    client.data = async (query, variables, headers) => {
      const answer = await client(query, variables, headers);
      if (answer.errors || !answer.data) throw new Error(`${answer.status} ${answer.text.slice(0, 600)}\n${query}`);
      return answer.data;
    };
    return Object.assign(client, { host, key: credential });
  }

  const admin = graphql('/admin/graphql', domain, adminToken);
  const at = (host, credential, headers) => graphql('/graphql', host, credential, headers);

  /** A client for a tenant that exists. `as(role)` gives another, with a new key of that role. */
  function tenant(slug, key) {
    async function as(role) {
      const { createApiKey } = await admin.data(
        `mutation { createApiKey(slug: ${JSON.stringify(slug)}, role: ${JSON.stringify(role)}) { apiKey } }`,
      );
      return tenant(slug, createApiKey.apiKey);
    }
    return Object.assign(at(`${slug}.${domain}`, key), { slug, as });
  }

  async function register(slug, databaseUrl = null) {
    const { registerTenant } = await admin.data(
      `mutation ($databaseUrl: String) {
        registerTenant(input: { slug: "${slug}", name: "${slug}", databaseUrl: $databaseUrl }) { apiKey }
      }`,
      { databaseUrl },
    );
    return tenant(slug, registerTenant.apiKey);
  }

  return { port, request, admin, at, tenant, register, disconnect: () => agent.destroy() };
}
