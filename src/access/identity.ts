import { isApiKey } from '../catalog/api-key.js';
import type { Directory } from '../catalog/directory/directory.js';
import type { TenantRecord } from '../catalog/tenant-record.js';
import type { Databases } from '../database/databases.js';
import type { Caller, Log } from '../project/context.js';
import type { Project } from '../project/project.js';
import type { Settings } from '../project/settings/settings.js';
import { bearerOf } from '../tenancy/bearer.js';
import { unauthenticated } from './access-errors.js';
import { authenticateApiKey } from './api-keys.js';
import type { ApiModule } from './api-module.js';
import { AccessTokens } from './tokens/access-tokens.js';
import { BearerTokens } from './tokens/bearer-tokens.js';
import { OidcTokens } from './tokens/oidc-tokens.js';
import { Revocations } from './tokens/revocations.js';
import { createUsersModule } from './users/users-module.js';

/** Authentication: it turns a request's credential into a caller. What that caller may do is decided by its `Role`. */
export interface Identity {
  /**
   * Finds the caller that an `Authorization` header stands for at this tenant, which is `anonymous` if there is no
   * header. A bad credential throws `UNAUTHENTICATED`. A credential that was seen recently is answered from memory,
   * without a promise, so an open subscription can afford to check again and again.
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

/**
 * Wires together the three kinds of credential: API keys, the access tokens of users who sign in with a password, and
 * tokens from a tenant's OpenID Connect issuer.
 */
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
