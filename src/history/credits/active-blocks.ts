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
  const replies = await readData(at, reads);
  return chunk(replies, 2).map(([code, safeNonce]) => accountKind(code, safeNonce));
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

const hasNonce = ({ kind }: AccountSearch): boolean => kind === 'key' || kind === 'delegated';

/** Others can spend for a smart account, so nothing shows that one has been idle. */
const mayHideSpending = ({ side, kind }: AccountSearch): boolean =>
  side === 'received' && (kind === 'delegated' || kind === 'other');

/** What shows, besides the account's own nonce, that it has got or paid something. */
function stateReadsOf({ account, kind, side, assets }: AccountSearch): Read[] {
  // A key pays nothing without a transaction, so its nonce is enough.
  if (side === 'paid' && kind === 'key') return [];
  const balanceReads = assets.map((asset) => balanceRead({ account, asset }));
  return kind === 'safe' ? [...balanceReads, safeNonceRead(account)] : balanceReads;
}

async function differs<T>(before: Promise<T>, after: Promise<T>): Promise<boolean> {
  const values = await Promise.all([before, after]);
  return values[0] !== values[1];
}

/** Reads one account's state and nonce at old blocks, within the search's limit of calls. */
class ActivityProbe {
  private readonly stateReads: Read[];
  private readonly stateByBlock = new Map<number, Promise<string>>();
  private readonly blocksWithNonceRead = new Set<number>();

  constructor(
    private readonly at: Snapshot,
    private readonly search: AccountSearch,
  ) {
    this.stateReads = stateReadsOf(search);
  }

  nonceOn(block: number): Promise<number> {
    const { at } = this;
    const { account } = this.search;
    this.blocksWithNonceRead.add(block);
    return memoize(at, `nonce ${account} ${block}`, () => getNonce(at, account, block));
  }

  private stateOn(block: number): Promise<string> {
    return remember(this.stateByBlock, block, async () => {
      const replies = await readData(stateAt(this.at, block), this.stateReads);
      return replies.join();
    });
  }

  /** The active blocks after `first`, up to `last`. Null once the calls have run out. */
  async activeBetween(first: number, last: number): Promise<number[] | null> {
    const callsMade = this.stateByBlock.size + this.blocksWithNonceRead.size;
    if (callsMade > this.search.mostCalls) return null;
    let isActive = mayHideSpending(this.search);
    if (!isActive && this.stateReads.length > 0) {
      isActive = await differs(this.stateOn(first), this.stateOn(last));
    }
    if (!isActive && hasNonce(this.search)) {
      isActive = await differs(this.nonceOn(first), this.nonceOn(last));
    }
    if (!isActive) return [];
    if (last - first === 1) return [last];
    const middle = Math.floor((first + last) / 2);
    const [early, late] = await Promise.all([
      this.activeBetween(first, middle),
      this.activeBetween(middle, last),
    ]);
    if (!early || !late) return null;
    return [...early, ...late];
  }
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
  const { mostCalls } = search;
  const start = Math.max(0, search.from - 1);
  const blockCount = at.block - start;
  if (mayHideSpending(search) && blockCount > mostCalls / 2) return null;

  const probe = new ActivityProbe(at, search);
  const landmarks = unique(search.landmarks.filter((block) => block > start && block <= at.block));
  if (hasNonce(search)) {
    const [firstNonce, lastNonce] = await Promise.all([
      probe.nonceOn(start),
      probe.nonceOn(at.block),
    ]);
    // Each transaction that is no landmark takes a bisection. The search is not begun if those
    // would cost too much.
    const bisections = lastNonce - firstNonce - landmarks.length;
    if (bisections > 0) {
      const callsForEach = Math.log2(blockCount / bisections + 1);
      if (bisections * callsForEach > mostCalls) return null;
    }
  }
  const aroundLandmarks = landmarks.flatMap((block) => [block - 1, block]);
  const points = unique([start, ...aroundLandmarks, at.block]).sort((a, b) => a - b);
  const stretches = zip(points.slice(0, -1), points.slice(1));
  const activeByStretch = await Promise.all(
    stretches.map(([first, last]) => probe.activeBetween(first, last)),
  );
  return activeByStretch.every(isPresent) ? activeByStretch.flat() : null;
}
