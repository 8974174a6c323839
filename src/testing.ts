export { createTestTenant, type TestTenant, type TestTenantOptions } from './server/test-tenant.js';
