import { defineConfig } from 'rowhouse';

export default defineConfig({
  // The role `owner` may do everything. Any other role may do only what a rule allows, such as:
  //   anonymous: { Post: { read: () => ({ published: true }) } },
  access: {},
});
