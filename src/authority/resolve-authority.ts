import type { Message } from '../chain/assets';
import { getCode, isKeyAccount, memoize, type Snapshot } from '../chain/chain';
import { readData } from '../chain/read';
import type { Address } from '../model/address';
import type { Authority } from '../model/authority';
import { accessManager, managerFor } from './kinds/access-manager';
import { compoundTimelock } from './kinds/compound-timelock';
import { dsProxy } from './kinds/ds-proxy';
import { governor } from './kinds/governor';
import { multisig } from './kinds/multisig';
import { proxyAdmin } from './kinds/proxy-admin';
import { safe } from './kinds/safe';
import { timelock } from './kinds/timelock';

const KINDS = [safe, multisig, timelock, compoundTimelock, governor, accessManager, dsProxy, proxyAdmin];
const MAX_DEPTH = 6;

/**
 * Who stands behind an account. `hints`, such as the signer, are checked for roles that cannot be listed.
 * `above` are the accounts that this one stands behind: a chain that comes back to one of them is not followed round.
 */
export function authorityOf(
  at: Snapshot,
  address: Address,
  hints: Address[] = [],
  above: Address[] = [],
): Promise<Authority> {
  return memoize(at, `authority ${address} ${hints} ${above}`, async (): Promise<Authority> => {
    if (isKeyAccount(await getCode(at, address))) return { kind: 'key', address };
    if (above.length >= MAX_DEPTH || above.includes(address)) return { kind: 'contract', address };
    const all = await readData(
      at,
      KINDS.flatMap((kind) => kind.reads(address)),
    );
    const resolve = (account: Address): Promise<Authority> => authorityOf(at, account, hints, [...above, address]);
    for (const kind of KINDS) {
      const replies = all.splice(0, kind.reads(address).length);
      const found = await kind.recognise({ at, address, replies, hints, resolve });
      if (found) return found;
    }
    return { kind: 'contract', address };
  });
}

/** The same account with those who can have it make this call. Only an AccessManager tells calls apart. */
export function authorityFor(at: Snapshot, authority: Authority, call: Message, hints: Address[]): Promise<Authority> {
  if (authority.kind !== 'access-manager') return Promise.resolve(authority);
  const resolve = (account: Address): Promise<Authority> => authorityOf(at, account, hints, [authority.address]);
  const key = `manager ${authority.address} ${call.to} ${call.data.slice(0, 10)} ${call.value > 0n} ${hints}`;
  return memoize(at, key, () => managerFor(at, authority, call, { hints, resolve }));
}

/** An account that holds assets for those behind it, and can make any call to move them. */
export const isWallet = (authority: Authority): boolean =>
  authority.kind === 'governor'
    ? authority.makesCalls
    : authority.kind !== 'contract' && authority.kind !== 'proxy-admin';
