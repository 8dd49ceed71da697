// A wallet needs no rescue function: those behind it have it make a plain transfer.
import type { Profile } from '../authority/profile';
import { authorityFor } from '../authority/resolve-authority';
import { transferCall } from '../chain/assets';
import { getCode, nonceAt, type Snapshot } from '../chain/chain';
import { changeOf, tryEach } from '../chain/simulate/probe';
import { type Address, checksum } from '../model/address';
import { type Authority, authorityGaps, hasSomeoneBehind } from '../model/authority';
import type { Route } from '../model/holding';
import { zip } from '../model/utils/collections';
import { type ExitSubject, RECIPIENT } from './exit';
import { callSucceeds } from './search/without-state-overrides';

export interface OwnTransfer {
  /** Undefined if the transfer fails, or no one stands behind the wallet. */
  route: Route | undefined;
  gaps: string[];
}

/**
 * Whether it is an AccessManager with a member who has no delay. Its `execute` is then a way out
 * like any other contract's, with that member as the caller.
 */
const obeysAtOnce = (wallet: Authority): boolean =>
  wallet.kind === 'access-manager' && wallet.members.some(({ delay }) => delay === 0);

/**
 * The code of a key or a Safe is known to have no way out. A Governor or a timelock may have been
 * given one, which is quicker.
 */
export const mayHaveOwnExits = ({ wallet }: Profile): boolean =>
  !wallet || !['key', 'safe'].includes(wallet.kind);

export const noKeyNote = (address: Address): string =>
  `There is no contract at this address, and no one is known to hold its key. If it is a contract's address on another chain, stuck-funds scan ${checksum(address)} --home <url|network> says whether it can be recovered.`;

/**
 * The address has no code and has never sent anything, as with a contract's address on the wrong
 * chain. `hints` are known to sign.
 */
export async function hasNoKnownKey(
  at: Snapshot,
  { address, wallet }: Profile,
  hints: Address[],
): Promise<boolean> {
  if (wallet?.kind !== 'key' || hints.includes(address)) return false;
  const [code, nonce] = await Promise.all([getCode(at, address), nonceAt(at, address)]);
  return code === '0x' && nonce === 0;
}

async function ownTransfersWork(
  at: Snapshot,
  { address: from }: Profile,
  subjects: ExitSubject[],
  hasOverrides: boolean,
): Promise<boolean[]> {
  const trials = subjects.map(({ asset, amount }) => ({
    call: { from, ...transferCall(asset, from, RECIPIENT, amount) },
    watches: [{ asset, account: RECIPIENT }],
  }));
  if (!hasOverrides) return Promise.all(trials.map(({ call }) => callSucceeds(at, from, call)));
  return (await tryEach(at, trials)).map((result) => (changeOf(result, 0) ?? 0n) > 0n);
}

/** Empty for a contract that is no wallet. */
export async function ownTransfersOf(
  at: Snapshot,
  profile: Profile,
  subjects: ExitSubject[],
  hints: Address[],
  hasOverrides: boolean,
): Promise<Map<ExitSubject, OwnTransfer>> {
  const { wallet, address } = profile;
  const transfers = new Map<ExitSubject, OwnTransfer>();
  if (!wallet || obeysAtOnce(wallet)) return transfers;
  const working = await ownTransfersWork(at, profile, subjects, hasOverrides);
  for (const [subject, works] of zip(subjects, working)) {
    const transfer = transferCall(subject.asset, address, RECIPIENT, subject.amount);
    const caller = await authorityFor(at, wallet, transfer, hints);
    const route: Route = { template: 'self', caller, pays: 'recipient' };
    transfers.set(subject, {
      route: works && hasSomeoneBehind(caller) ? route : undefined,
      gaps: authorityGaps(caller),
    });
  }
  return transfers;
}
