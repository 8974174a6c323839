// PostGraphile 5 on one database, with its recommended preset and Node's own HTTP server. It checks no credential.
import http from 'node:http';
import { postgraphile } from 'postgraphile';
import { makePgService } from 'postgraphile/adaptors/pg';
import { grafserv } from 'postgraphile/grafserv/node';
import { PostGraphileAmberPreset } from 'postgraphile/presets/amber';
import { listen, settings } from './settings.js';

process.env.GRAPHILE_ENV = 'production';

const instance = postgraphile({
  extends: [PostGraphileAmberPreset],
  pgServices: [makePgService({ connectionString: settings.databaseUrl, schemas: ['public'], pubsub: false })],
});
await instance.getSchema();

const server = http.createServer();
await instance.createServ(grafserv).addTo(server);
listen(server);
