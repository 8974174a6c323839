import path from 'node:path';
import { ProjectError } from '../../errors.js';
import type { AppFiles } from '../files/read-app.js';
import type { DataModel, Provider } from '../model.js';
import { adaptSchema } from '../schema/adapt-schema.js';
import { buildModel } from '../schema/build-model.js';
import { outlineSchema } from '../schema/outline-schema.js';
import { generateClient, type GeneratedClient } from './generate-client.js';

/** The app's data model, and its Prisma client for each provider. */
export interface GeneratedApp {
  readonly dataModel: DataModel & { notices: string[] };
  readonly clients: ReadonlyMap<Provider, GeneratedClient>;
  /** The client for the schema's own provider, whose types the app's code uses. */
  readonly primary: GeneratedClient;
}

/** Has Prisma check the schema and generate a client for each provider that the app uses. */
export async function generateClients(app: AppFiles): Promise<GeneratedApp> {
  const { schema } = app;
  const generate = (provider: Provider) => generateClient(schema.dir, adaptSchema(schema, provider));
  const others = app.providers.slice(1).map(async (provider) => {
    try {
      return [provider, await generate(provider)] as const;
    } catch (error) {
      throw secondProviderError(app, provider, error);
    }
  });
  const first = generate(schema.provider);
  // A mistake in the schema fails every provider. Wait for all of them and then look at the schema's own first, so that
  // the error does not blame a second provider merely because that one failed sooner.
  await Promise.allSettled([first, ...others]);
  const primary = await first;
  const clients = new Map([[schema.provider, primary], ...(await Promise.all(others))]);
  return { dataModel: buildModel(primary.describe(), outlineSchema(schema), schema.relationMode), clients, primary };
}

/** Adds to an error why the schema was checked against a provider other than the one that it names. */
function secondProviderError({ schema, folders }: AppFiles, provider: Provider, error: unknown): unknown {
  if (!(error instanceof ProjectError)) return error;
  const folder = path.relative(schema.dir, folders[provider]);
  return new ProjectError(
    `${error.message}\nThe schema must also suit ${provider}, because ${folder} exists. ` +
      `Remove that folder if no tenant is on ${provider}.`,
  );
}
