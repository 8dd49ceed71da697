// Old state leads to each block in which a balance changed in a way that the known transfers do not
// explain.
import { balanceIn, balanceRead, type Holder } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { stateAt } from '../../chain/old-state';
import { readAll } from '../../chain/read';
import type { Transfer } from '../../model/history';
import { descending, remember, unique, zip } from '../../model/utils/collections';
import { groupDigits } from '../../model/utils/text';
import { netOf } from '../past-balances';

/**
 * The balances at the end of a block, with zero for a token that was not there yet. Undefined
 * without that state.
 */
export async function balancesAt(
  at: Snapshot,
  holders: Holder[],
  block: number,
): Promise<bigint[] | undefined> {
  const replies = await readAll(stateAt(at, block), holders.map(balanceRead));
  if (replies.some(({ failure }) => failure === 'endpoint')) return undefined;
  return zip(replies, holders).map(([reply, holder]) => balanceIn(reply, holder) ?? 0n);
}

export interface BalanceWatch extends Holder {
  /** All that is known so far. */
  transfers(): Pick<Transfer, 'block' | 'incoming' | 'amount'>[];
}

export interface BalanceSearch {
  watches: BalanceWatch[];
  /** Changes in this block and later ones are looked for. */
  from: number;
  /**
   * How many stretches to begin with. A payment in and an equal one out are found only if they lie
   * in different ones.
   */
  stretches: number;
  mostProbes: number;
  /** Blocks in which something is known to have happened. */
  landmarks?: number[];
  /**
   * Adds what happened in a block to the watches' transfers. False if the endpoint does not show
   * it.
   */
  read(block: number): Promise<boolean>;
}

export interface UnfinishedBalanceSearch {
  watches: BalanceWatch[];
  /** Their changes are too many for the search, rather than out of the endpoint's reach. */
  isCapped: boolean;
}

class OutOfReach extends Error {}
type Stretch = [start: number, end: number];

const absolute = (amount: bigint): bigint => (amount < 0n ? -amount : amount);
/** If nearly every stretch has a change, there are far more changes than stretches. */
const BUSY_SHARE = 0.9;

/**
 * Each round follows a watch's largest unexplained changes down to their blocks, and reads those. A
 * watch is done when nothing is unexplained, or when a round finds no new transfer: its token
 * changes balances without logs.
 */
export async function searchBalances(
  at: Snapshot,
  search: BalanceSearch,
): Promise<UnfinishedBalanceSearch> {
  const { watches, from, stretches, mostProbes } = search;
  const probes = new Map<number, Promise<bigint[]>>();
  const blockReads = new Map<number, Promise<void>>();
  const balancesOn = (block: number): Promise<bigint[]> =>
    remember(probes, block, async () => {
      const balances = block < 0 ? watches.map(() => 0n) : await balancesAt(at, watches, block);
      if (!balances) throw new OutOfReach();
      at.observer.progress(`Searching old balances: ${groupDigits(probes.size)} blocks read`);
      return balances;
    });

  /**
   * By how much the balance changed after `start` and up to `end`, beyond what the known transfers
   * explain.
   */
  async function unexplained(watch: BalanceWatch, [start, end]: Stretch): Promise<bigint> {
    const [before, after] = await Promise.all([balancesOn(start), balancesOn(end)]);
    const place = watches.indexOf(watch);
    const change = (after[place] as bigint) - (before[place] as bigint);
    const transfers = watch.transfers().filter(({ block }) => block > start && block <= end);
    return absolute(change - netOf(transfers));
  }

  /** Halves a stretch, towards its larger unexplained change, down to one block, and reads that. */
  async function follow(watch: BalanceWatch, [start, end]: Stretch): Promise<void> {
    if (end - start > 1) {
      const middle = Math.floor((start + end) / 2);
      const earlyHalf: Stretch = [start, middle];
      const lateHalf: Stretch = [middle, end];
      const [early, late] = await Promise.all([
        unexplained(watch, earlyHalf),
        unexplained(watch, lateHalf),
      ]);
      return follow(watch, early > late ? earlyHalf : lateHalf);
    }
    await remember(blockReads, end, async () => {
      if (!(await search.read(end))) throw new OutOfReach();
    });
  }

  /** The stretches between probed blocks that have an unexplained change, the largest first. */
  async function leadsOf(watch: BalanceWatch): Promise<Stretch[]> {
    const points = [...probes.keys()].sort((a, b) => a - b);
    const betweenProbes = zip(points.slice(0, -1), points.slice(1));
    const unread = betweenProbes.filter(([start, end]) => end - start > 1 || !blockReads.has(end));
    const changes = await Promise.all(unread.map((stretch) => unexplained(watch, stretch)));
    const leads = zip(unread, changes).filter(([, change]) => change > 0n);
    leads.sort(([, a], [, b]) => descending(a, b));
    return leads.map(([stretch]) => stretch);
  }

  const blocks = at.block - from + 1;
  // About how many probes it takes to follow one lead down to its block.
  const depth = Math.log2(blocks / stretches + 1);
  let open = watches;
  const capped: BalanceWatch[] = [];
  try {
    // The oldest state is asked for first, since an endpoint that lacks it need not be asked for
    // the rest.
    await balancesOn(from - 1);
    const ends = Array.from(
      { length: stretches },
      (_, step) => from - 1 + Math.ceil((blocks * (step + 1)) / stretches),
    );
    const around = (search.landmarks ?? [])
      .filter((block) => block >= from)
      .flatMap((block) => [block - 1, block]);
    await Promise.all(unique([...ends, ...around]).map(balancesOn));
    for (let leadsAtOnce = 1; open.length > 0; leadsAtOnce *= 4) {
      const leadsByWatch = await Promise.all(open.map(leadsOf));
      const countsBefore = open.map((watch) => watch.transfers().length);
      const isSecondRound = leadsAtOnce === 4;
      let probesLeft = mostProbes - probes.size;
      const rounds: Promise<unknown>[] = [];
      for (const [watch, leads] of zip(open, leadsByWatch)) {
        const isBusy =
          isSecondRound && stretches > 1 && depth > 4 && leads.length > BUSY_SHARE * stretches;
        const cost = depth * Math.min(leadsAtOnce, leads.length);
        if (leads.length > 0 && (isBusy || cost > probesLeft)) {
          capped.push(watch);
          continue;
        }
        probesLeft -= cost;
        rounds.push(
          Promise.all(leads.slice(0, leadsAtOnce).map((stretch) => follow(watch, stretch))),
        );
      }
      await Promise.all(rounds);
      open = open.filter(
        (watch, index) =>
          !capped.includes(watch) && watch.transfers().length !== countsBefore[index],
      );
    }
    return { watches: capped, isCapped: capped.length > 0 };
  } catch (error) {
    if (!(error instanceof OutOfReach)) throw error;
    // Reads that are under way must not change the transfers after they have been judged.
    await Promise.allSettled([...probes.values(), ...blockReads.values()]);
    return { watches: unique([...capped, ...open]), isCapped: false };
  }
}
