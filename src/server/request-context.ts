import { CLIENT_ADDRESS } from '../access/context-address.js';
import type { TenantRecord } from '../catalog/tenant-record.js';
import type { Session } from '../database/session.js';
import type { Caller, Context } from '../project/context.js';
import { EXCHANGE, type Exchange, type HasExchange } from './exchange.js';
import type { Runtime } from '../runtime/runtime.js';

/** The context that a request's resolvers, services and plugins share. */
export function createRequestContext(
  { api, resolver }: Runtime,
  exchange: Exchange,
  { record, caller, session }: { record: TenantRecord; caller: Caller; session: Session },
): Context & HasExchange {
  exchange.caller = caller;
  const context: Context & { [EXCHANGE]?: Exchange; [CLIENT_ADDRESS]?: string | undefined } = api.createContext({
    tenant: record.tenant,
    caller,
    session,
    log: exchange.log,
  });
  context[EXCHANGE] = exchange;
  context[CLIENT_ADDRESS] = resolver.clientAddress(exchange.request);
  return context as Context & HasExchange;
}
