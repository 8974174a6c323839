import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';

/** An OpenID Connect issuer on loopback. `document` is merged into its discovery document. */
export async function startIssuer(document = {}) {
  let key;
  const server = http.createServer((request, response) => {
    issuer.requests.push(request.url);
    const body = {
      '/realm/.well-known/openid-configuration': { issuer: issuer.url, jwks_uri: `${issuer.url}/keys`, ...document },
      '/realm/keys': { keys: [key.jwk] },
    }[request.url];
    response.writeHead(issuer.down ? 500 : body ? 200 : 404, { connection: 'close' }).end(JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const issuer = {
    url: `http://127.0.0.1:${server.address().port}/realm`,
    requests: [],
    down: false,
    async rotateKey() {
      const { publicKey, privateKey } = await generateKeyPair('ES256');
      key = { privateKey, jwk: { ...(await exportJWK(publicKey)), kid: randomUUID() } };
    },
    sign: (claims = {}) =>
      new SignJWT({ iss: issuer.url, aud: 'api', sub: 'idp|1', exp: Math.floor(Date.now() / 1000) + 3600, ...claims })
        .setProtectedHeader({ alg: 'ES256', kid: key.jwk.kid })
        .sign(key.privateKey),
    stop: () => server.close(),
  };
  await issuer.rotateKey();
  return issuer;
}
