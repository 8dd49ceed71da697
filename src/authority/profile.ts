import { memoize, type Snapshot } from '../chain/chain';
import { type CodeProfile, codeProfileOf } from '../chain/code/code-profile';
import { interfaceOf } from '../chain/code/contract-interface';
import type { Address } from '../model/address';
import type { Authority } from '../model/authority';
import { isPresent } from '../model/utils/collections';
import { KINDS } from './kinds/kinds';
import { authorityOf, isWallet } from './resolve-authority';

export interface Profile extends CodeProfile {
  /** Set when the holder is a wallet: a key, a Safe, a timelock or the like. */
  wallet: Authority | null;
}

const WALLET_GETTERS = Object.values(KINDS)
  .map(({ walletGetter }) => walletGetter)
  .filter(isPresent);

export async function asWallet(
  at: Snapshot,
  address: Address,
  hints: Address[],
): Promise<Authority | null> {
  const { functions, has } = await interfaceOf(at, address);
  const hasWalletGetter = WALLET_GETTERS.some(has);
  if (functions.length > 0 && !hasWalletGetter) return null;
  const authority = await authorityOf(at, address, hints);
  return isWallet(authority) ? authority : null;
}

export function profileOf(at: Snapshot, address: Address, hints: Address[] = []): Promise<Profile> {
  return memoize(at, `profile ${address} ${hints}`, async () => {
    const [code, wallet] = await Promise.all([
      codeProfileOf(at, address),
      asWallet(at, address, hints),
    ]);
    return { ...code, wallet };
  });
}
