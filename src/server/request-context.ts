import { CLIENT_ADDRESS } from '../access/context-address.js';
import type { TenantRecord } from '../catalog/tenant-record.js';
import type { Session } from '../database/session.js';
import type { Caller, Context } from '../project/context.js';
import { REQUEST_STATE, type RequestState, type HasRequestState } from './request-state.js';
import type { Runtime } from '../runtime/runtime.js';

/** The context that a request's resolvers, services and plugins share. */
export function createRequestContext(
  { api, resolver }: Runtime,
  state: RequestState,
  { record, caller, session }: { record: TenantRecord; caller: Caller; session: Session },
): Context & HasRequestState {
  state.caller = caller;
  const context: Context & { [REQUEST_STATE]?: RequestState; [CLIENT_ADDRESS]?: string | undefined } =
    api.createContext({
      tenant: record.tenant,
      caller,
      session,
      log: state.log,
    });
  context[REQUEST_STATE] = state;
  context[CLIENT_ADDRESS] = resolver.clientAddress(state.request);
  return context as Context & HasRequestState;
}
