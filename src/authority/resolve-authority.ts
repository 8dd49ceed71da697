import type { Message } from '../chain/assets';
import { getCode, isKeyAccount, memoize, type Snapshot } from '../chain/chain';
import { readData } from '../chain/read';
import type { Address } from '../model/address';
import type { Authority } from '../model/authority';
import { KINDS, kindOf } from './kinds/kinds';

const MAX_DEPTH = 6;

/**
 * Who stands behind an account. `hints`, such as the signer, are checked for roles that cannot be
 * listed. `above` are the accounts that this one stands behind: a chain that comes back to one of
 * them is not followed round.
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
    const reads = Object.values(KINDS).flatMap((kind) => kind.reads(address));
    const remainingReplies = await readData(at, reads);
    const resolve = (account: Address): Promise<Authority> =>
      authorityOf(at, account, hints, [...above, address]);
    for (const kind of Object.values(KINDS)) {
      const replies = remainingReplies.splice(0, kind.reads(address).length);
      const recognised = await kind.recognise({ at, address, replies, hints, resolve });
      if (recognised) return recognised;
    }
    return { kind: 'contract', address };
  });
}

/** The same account with those who can have it make this call. */
export function authorityFor(
  at: Snapshot,
  authority: Authority,
  call: Message,
  hints: Address[],
): Promise<Authority> {
  const { forCall } = kindOf(authority);
  if (!forCall) return Promise.resolve(authority);
  const resolve = (account: Address): Promise<Authority> =>
    authorityOf(at, account, hints, [authority.address]);
  const key = `for call ${authority.address} ${call.to} ${call.data.slice(0, 10)} ${call.value > 0n} ${hints}`;
  return memoize(at, key, () => forCall(at, authority, call, { hints, resolve }));
}

/** An account that holds assets for those behind it, and can make any call to move them. */
export const isWallet = (authority: Authority): boolean =>
  authority.kind === 'key' || (kindOf(authority).isWallet?.(authority) ?? false);
