// The stock stack: Express, Apollo Server, a cached PrismaClient for each tenant, and DataLoader.
import { createHash } from 'node:crypto';
import http from 'node:http';
import { ApolloServer } from '@apollo/server';
import { ApolloServerPluginCacheControlDisabled } from '@apollo/server/plugin/disabled';
import { expressMiddleware } from '@as-integrations/express5';
import express from 'express';
import { listen, settings } from './settings.js';
import { createStockClient } from './stock-client.js';

const { typeDefs, resolvers, createLoaders } = await import(`./stock-${settings.app}-api.js`);

const hash = (text) => createHash('sha256').update(text).digest('hex');
const tenants = new Map(
  settings.tenants.map(({ slug, apiKey, databaseUrl }) => [slug, { databaseUrl, keyHash: hash(`Bearer ${apiKey}`) }]),
);

function findTenant(request, response, next) {
  const tenant = tenants.get(request.hostname.split('.')[0]);
  if (!tenant || hash(request.headers.authorization ?? '') !== tenant.keyHash) return response.sendStatus(401);
  response.locals.db = tenant.db ??= createStockClient(settings.prismaClient, tenant.databaseUrl);
  return next();
}

const apollo = new ApolloServer({
  typeDefs,
  resolvers,
  plugins: [ApolloServerPluginCacheControlDisabled()],
  stopOnTerminationSignals: false,
});
await apollo.start();

const context = async ({ res: { locals } }) => ({ db: locals.db, loaders: createLoaders(locals.db) });
const app = express().disable('etag').disable('x-powered-by');
app.post('/graphql', findTenant, express.json(), expressMiddleware(apollo, { context }));
listen(http.createServer(app));
