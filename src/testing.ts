// The public API of `rowhouse/testing`.

import { openTestTenant, type TestTenant, type TestTenantOptions } from './runtime/test-tenant.js';
import * as rowhouse from './index.js';

export type { TestTenant, TestTenantOptions };

/**
 * Creates a tenant for a test, with the app's migrations applied and its seed run. The tenant lives in a temporary
 * fleet of its own, and the fleet that `.env` names is never touched. It works with any test runner.
 *
 * @example
 * ```ts
 * import assert from 'node:assert/strict';
 * import { test } from 'node:test';
 * import { createTestTenant } from 'rowhouse/testing';
 *
 * await test('a new product is listed', async (t) => {
 *   const tenant = await createTestTenant();
 *   t.after(() => tenant.close());
 *
 *   await tenant.db.product.create({ data: { sku: 'HAMMER', name: 'Hammer', price: '12.50' } });
 *   const { data } = await tenant.graphql('{ products { nodes { sku } } }');
 *   assert.deepEqual(data, { products: { nodes: [{ sku: 'HAMMER' }] } });
 * });
 * ```
 */
export function createTestTenant(options: TestTenantOptions = {}): Promise<TestTenant> {
  return openTestTenant(options, rowhouse);
}
