// The operation of any kind of admin.
import type { Message } from '../chain/assets';
import type { Authority, Governor } from '../model/authority';
import { behind } from '../model/authority';
import { managerOperation } from './kinds/access-manager';
import { compoundOperation } from './kinds/compound-timelock';
import { dsProxyOperation } from './kinds/ds-proxy';
import { governorOperation, ownActions } from './kinds/governor';
import { multisigOperation } from './kinds/multisig';
import { type Salting, timelockOperation } from './kinds/timelock';
import type { Acting, Operation } from './operation';

/** The Governor whose proposals this account executes: itself, or the one whose timelock it is. */
export function governorOf(authority: Authority): Governor | undefined {
  if (authority.kind === 'governor') return authority;
  return behind(authority).find(
    (account): account is Governor => account.kind === 'governor' && account.timelock === authority.address,
  );
}

/** What a proposal has to hold for `actor` to make these calls. */
export const actionsFor = (actor: Authority, calls: Message[]): Message[] =>
  actor.kind === 'governor' ? ownActions(actor, calls) : calls.map(({ to, value, data }) => ({ to, value, data }));

/**
 * A vote takes any number of calls, and every other kind takes one. A Safe has several ways, among which the caller
 * chooses; for that, a key and an unknown contract there is no operation.
 */
export async function operationOf(
  acting: Acting,
  authority: Authority,
  calls: Message[],
  salting?: Salting,
): Promise<Operation | undefined> {
  const governor = governorOf(authority);
  if (governor) return governorOperation(acting, governor, actionsFor(authority, calls));
  const [call] = calls as [Message];
  switch (authority.kind) {
    case 'multisig':
      return multisigOperation(acting, authority, call);
    case 'timelock':
      return timelockOperation(acting, authority, call, salting);
    case 'compound-timelock':
      return compoundOperation(acting, authority, call);
    case 'access-manager':
      return managerOperation(acting, authority, call);
    case 'ds-proxy':
      return dsProxyOperation(authority, call);
    default:
      return undefined;
  }
}

/** The account behind one that makes its call at once, and keeps no record of it. */
export function throughWrappers(authority: Authority): Authority {
  if (authority.kind === 'ds-proxy') return throughWrappers(authority.owner);
  const [member] = authority.kind === 'access-manager' ? authority.members : [];
  return member?.delay === 0 ? throughWrappers(member.account) : authority;
}

/** A call waits in it on chain, as a proposal or in a queue, so anyone can see how far it has come. */
export const keepsOperations = (authority: Authority): boolean =>
  !['key', 'safe', 'contract'].includes(throughWrappers(authority).kind);
