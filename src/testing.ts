export { createTestTenant, type TestTenant, type TestTenantOptions } from './runtime/test-tenant.js';
