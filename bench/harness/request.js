import assert from 'node:assert/strict';
import { encodeRequest } from './connection.js';

/** PostGraphile writes a time with six decimals and no zone. */
const ZONELESS_TIME = /^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3})\d{3}$/;
const revive = (_, value) => (typeof value === 'string' ? value.replace(ZONELESS_TIME, '$1Z') : value);

/** A request to one server, with the `data` that it must be answered with. */
export class Request {
  #expected;
  #checked;

  constructor(tenant, { query, variables, data }) {
    this.bytes = encodeRequest(tenant, query, variables);
    this.#expected = { data };
  }

  /** Throws on a wrong answer. The first is compared by value, and the rest with the first's bytes. */
  check({ status, body }) {
    if (status === 200 && this.#checked?.equals(body)) return;
    assert.equal(status, 200, `The server answered ${status}: ${body.toString().slice(0, 300)}`);
    assert.deepEqual(JSON.parse(body.toString(), revive), this.#expected);
    this.#checked = Buffer.from(body);
  }
}

/** `each` requests for every tenant, from `make(tenant, n)`, ordered so that the tenants take turns. */
export function requestsFor(tenants, make, each = 1) {
  return Array.from({ length: each }, (_, n) => tenants.map((tenant) => new Request(tenant, make(tenant, n)))).flat();
}
