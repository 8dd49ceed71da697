// What any kind of admin can be asked. Each kind answers in its own file.
import type { Message } from '../chain/assets';
import type { RpcLog, Snapshot } from '../chain/chain';
import type { Authority, Governor } from '../model/authority';
import { authoritiesBehind } from '../model/authority';
import type { Acting, Operation, Salting, Waiting } from './admin-operation';
import type { CallReading, CarriedOperation, MadeCall } from './carried-calls';
import { governorOperation, ownActions } from './kinds/governor';
import { kindOf } from './kinds/kinds';
import { authorityOf } from './resolve-authority';

/** The Governor whose proposals this account executes: itself, or the one whose timelock it is. */
export function governorOf(authority: Authority): Governor | undefined {
  if (authority.kind === 'governor') return authority;
  return authoritiesBehind(authority).find(
    (account): account is Governor =>
      account.kind === 'governor' && account.timelock === authority.address,
  );
}

/** What a proposal has to hold for `actor` to make these calls. */
export function actionsFor(actor: Authority, calls: Message[]): Message[] {
  if (actor.kind === 'governor') return ownActions(actor, calls);
  return calls.map(({ to, value, data }) => ({ to, value, data }));
}

/**
 * A vote takes any number of calls, and every other kind takes one. A Safe has several ways, among
 * which the caller chooses; for that, a key and an unknown contract there is no operation.
 */
export async function operationOf(
  acting: Acting,
  authority: Authority,
  calls: Message[],
  salting?: Salting,
): Promise<Operation | undefined> {
  const governor = governorOf(authority);
  if (governor) return governorOperation(acting, governor, actionsFor(authority, calls));
  return kindOf(authority).operation?.(acting, authority, calls[0] as Message, salting);
}

/**
 * The calls that wait in an admin, and that someone may yet execute. Undefined for a kind that
 * keeps none.
 */
export async function waitingIn(
  at: Snapshot,
  authority: Authority,
  logs?: RpcLog[],
): Promise<Waiting | undefined> {
  return kindOf(authority).queue?.waiting(at, authority, logs);
}

/**
 * What a call asks an admin to do. Coin that goes with it, or an admin's call to itself, makes it
 * more than a request.
 */
export async function carriedBy(
  reading: CallReading,
  call: MadeCall,
): Promise<(CarriedOperation & { admin: Authority }) | undefined> {
  if (call.value > 0n || call.data.length <= 10 || call.to === call.from) return undefined;
  const admin = await authorityOf(reading.at, call.to);
  const carried = await kindOf(admin).carried?.(reading, admin, call);
  return carried && { ...carried, admin };
}

/**
 * Skips wrappers, such as a DSProxy, which make their owner's call at once and keep no record of
 * it.
 */
export function throughWrappers(authority: Authority): Authority {
  const obeyed = kindOf(authority).obeys?.(authority);
  return obeyed ? throughWrappers(obeyed) : authority;
}

/**
 * Whether a call waits in this admin on chain, as a proposal or in a queue, so anyone can see how
 * far it has come.
 */
export const keepsOperations = (authority: Authority): boolean =>
  kindOf(throughWrappers(authority)).queue !== undefined;
