// Without logs or an index, old state still shows in which blocks an account can have been paid, or
// have paid.
import { asNumber, selectorOf } from '../../chain/abi';
import { balanceRead } from '../../chain/assets';
import { getNonce, memoize, type Snapshot } from '../../chain/chain';
import { stateAt } from '../../chain/old-state';
import { type Read, readData } from '../../chain/read';
import type { Address, Hex } from '../../model/address';
import type { Asset } from '../../model/asset';
import { chunk, isPresent, remember, unique, zip } from '../../model/utils/collections';
import type { CreditWatch } from './watch';

/**
 * How the state shows that an account has acted: by its nonce, by its Safe's nonce, or not at all.
 */
export type ActivityKind = 'key' | 'delegated' | 'safe' | 'other';

const EIP_7702_PREFIX = '0xef01';

const safeNonceRead = (to: Address): Read => ({ to, data: selectorOf('nonce()') });

function accountKind(
  code: Hex | null | undefined,
  safeNonce: Hex | null | undefined,
): ActivityKind {
  if (code === '0x') return 'key';
  if (code?.startsWith(EIP_7702_PREFIX)) return 'delegated';
  return asNumber(safeNonce) === null ? 'other' : 'safe';
}

export async function accountKinds(at: Snapshot, accounts: Address[]): Promise<ActivityKind[]> {
  const reads = accounts.flatMap((account) => [
    { codeOf: account, size: 24 },
    safeNonceRead(account),
  ]);
  return chunk(await readData(at, reads), 2).map(([code, safeNonce]) =>
    accountKind(code, safeNonce),
  );
}

export interface AccountSearch {
  account: Address;
  kind: ActivityKind;
  side: CreditWatch['side'];
  assets: Asset[];
  from: number;
  /**
   * Blocks in which the account is known to have acted. Stepping round one takes two probes;
   * finding it, some twenty.
   */
  landmarks: number[];
  mostCalls: number;
}

/**
 * The blocks in which the account may have got or paid one of the assets; null if they are too
 * many. A balance alone would miss a refund that was spent before the next look, so a change of
 * nonce counts too.
 */
export async function findActiveBlocks(
  at: Snapshot,
  search: AccountSearch,
): Promise<number[] | null> {
  const { account, kind, side, mostCalls } = search;
  const start = Math.max(0, search.from - 1);
  const hasNonce = kind === 'key' || kind === 'delegated';
  // A key pays nothing without a transaction.
  const isNonceEnough = side === 'paid' && kind === 'key';
  const balances = isNonceEnough
    ? []
    : search.assets.map((asset) => balanceRead({ account, asset }));
  const reads = kind === 'safe' ? [...balances, safeNonceRead(account)] : balances;
  // Others can spend for a smart account, so nothing shows that one has been idle.
  const mayHideSpending = side === 'received' && (kind === 'delegated' || kind === 'other');
  if (mayHideSpending && at.block - start > mostCalls / 2) return null;

  const states = new Map<number, Promise<string>>();
  const nonces = new Set<number>();
  const stateOn = (block: number): Promise<string> =>
    remember(states, block, async () => (await readData(stateAt(at, block), reads)).join());
  function nonceOn(block: number): Promise<number> {
    nonces.add(block);
    return memoize(at, `nonce ${account} ${block}`, () => getNonce(at, account, block));
  }
  async function differs<T>(
    read: (block: number) => Promise<T>,
    first: number,
    last: number,
  ): Promise<boolean> {
    const [before, after] = await Promise.all([read(first), read(last)]);
    return before !== after;
  }

  /** The active blocks after `first`, up to `last`. Null once the calls have run out. */
  async function between(first: number, last: number): Promise<number[] | null> {
    if (states.size + nonces.size > mostCalls) return null;
    let isActive = mayHideSpending;
    if (!isActive && reads.length > 0) isActive = await differs(stateOn, first, last);
    if (!isActive && hasNonce) isActive = await differs(nonceOn, first, last);
    if (!isActive) return [];
    if (last - first === 1) return [last];
    const middle = Math.floor((first + last) / 2);
    const [early, late] = await Promise.all([between(first, middle), between(middle, last)]);
    if (!early || !late) return null;
    return [...early, ...late];
  }

  const landmarks = unique(search.landmarks.filter((block) => block > start && block <= at.block));
  if (hasNonce) {
    const [firstNonce, lastNonce] = await Promise.all([nonceOn(start), nonceOn(at.block)]);
    // Each transaction that is no landmark takes a bisection. The search is not begun if those
    // would cost too much.
    const unlocated = lastNonce - firstNonce - landmarks.length;
    if (unlocated > 0 && unlocated * Math.log2((at.block - start) / unlocated + 1) > mostCalls)
      return null;
  }
  const aroundLandmarks = landmarks.flatMap((block) => [block - 1, block]);
  const points = unique([start, ...aroundLandmarks, at.block]).sort((a, b) => a - b);
  const stretches = zip(points.slice(0, -1), points.slice(1));
  const activeByStretch = await Promise.all(stretches.map(([first, last]) => between(first, last)));
  return activeByStretch.every(isPresent) ? activeByStretch.flat() : null;
}
