import { defineConfig } from 'rowhouse';

export default defineConfig({
  // Runs once for each new tenant.
  async seed({ db, tenant }) {
    await db.project.create({
      data: { name: 'Getting started', tasks: { create: { title: `Welcome to ${tenant.name}` } } },
    });
  },

  // Every model already has queries, mutations and subscriptions. Add your own here.
  typeDefs: `
    extend type Mutation {
      "Marks a project's tasks as done, and returns how many were open."
      finishProject(id: Int!): Int!
    }
  `,
  resolvers: {
    Mutation: {
      async finishProject(_, { id }: { id: number }, { db }) {
        const { count } = await db.task.updateMany({ where: { projectId: id, done: false }, data: { done: true } });
        return count;
      },
    },
  },

  // The role `owner` may do everything. Any other role may do only what a rule allows.
  access: {
    member: {
      Project: { read: true },
      Task: { read: true, create: true, update: () => ({ done: false }) },
      $call: ['finishProject'],
    },
  },
});
