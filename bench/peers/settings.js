import fs from 'node:fs';

/** What the bench has told this peer, in the file that its one argument names. */
export const settings = JSON.parse(fs.readFileSync(process.argv[2], 'utf8'));

export function listen(server) {
  server.keepAliveTimeout = 72_000;
  server.listen(0, '127.0.0.1', () => console.log(`listening on http://127.0.0.1:${server.address().port}`));
}
