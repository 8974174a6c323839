import { isApiKey } from '../catalog/api-key.js';
import type { TenantRecord } from '../catalog/tenant-record.js';
import type { Directory } from '../catalog/directory/directory.js';
import type { Databases } from '../database/databases.js';
import type { Caller, Log } from '../project/context.js';
import type { Project } from '../project/project.js';
import type { Settings } from '../project/settings/settings.js';
import { bearerOf } from '../tenancy/bearer.js';
import { authenticateApiKey } from './api-keys.js';
import type { ApiModule } from './api-module.js';
import { unauthenticated } from './access-errors.js';
import { AccessTokens } from './tokens/access-tokens.js';
import { BearerTokens } from './tokens/bearer-tokens.js';
import { OidcTokens } from './tokens/oidc-tokens.js';
import { Revocations } from './tokens/revocations.js';
import { createUsersModule } from './users/users-module.js';

export interface Identity {
  /**
   * Who an `Authorization` header stands for at this tenant; `anonymous` if there is none. A credential that does not
   * hold throws `UNAUTHENTICATED`. One seen before is answered at once, so an open subscription can ask again.
   */
  authenticate(record: TenantRecord, authorization: string | undefined): Caller | Promise<Caller>;
  /** The users' part of the tenant API, unless the app has turned it off. */
  readonly module: ApiModule | undefined;
}

interface Parts {
  readonly settings: Pick<Settings, 'secret' | 'previousSecrets'>;
  readonly project: Pick<Project, 'config'>;
  readonly directory: Directory;
  readonly databases: Pick<Databases, 'session'>;
  readonly log: Log;
}

const ANONYMOUS: Caller = Object.freeze({ kind: 'anonymous', id: undefined, role: 'anonymous' });

export function createIdentity({ settings, project: { config }, directory, databases, log }: Parts): Identity {
  const accessTokens = new AccessTokens([settings.secret, ...settings.previousSecrets]);
  const revocations = new Revocations({ directory, databases, log });
  const hasUsers = config.users !== false;
  const tokens = new BearerTokens({
    accessTokens: hasUsers ? accessTokens : undefined,
    oidcTokens: new OidcTokens(config),
    revocations,
  });

  return {
    authenticate(record, authorization) {
      if (!authorization) return ANONYMOUS;
      const credential = bearerOf(authorization);
      if (credential === undefined) {
        throw unauthenticated('The Authorization header must be "Bearer", a space, and an API key or a token.');
      }
      return isApiKey(credential)
        ? authenticateApiKey(directory, record, credential)
        : tokens.authenticate(record, credential);
    },
    module: hasUsers
      ? createUsersModule({ config, directory, databases, accessTokens, revocations, tokens })
      : undefined,
  };
}
