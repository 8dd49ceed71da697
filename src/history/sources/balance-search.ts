// Old state leads to each block in which a balance changed in a way that the known transfers do not explain.
import { balanceIn, balanceRead, type Holder } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { stateAt } from '../../chain/old-state';
import { readAll } from '../../chain/read';
import type { Transfer } from '../../model/history';
import { descending, remember, unique, zip } from '../../model/utils/collections';
import { groupDigits } from '../../model/utils/text';
import { netOf } from '../past-balances';

/** At the end of a block, with zero for a token that was not there yet. Undefined where the endpoint does not say. */
export async function balancesAt(at: Snapshot, holders: Holder[], block: number): Promise<bigint[] | undefined> {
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
  /** How many stretches to begin with. A payment in and an equal one out are found only if they lie in different ones. */
  stretches: number;
  mostProbes: number;
  /** Blocks in which something is known to have happened. */
  landmarks?: number[];
  /** Adds what happened in a block to the watches' transfers. False if the endpoint does not show it. */
  read(block: number): Promise<boolean>;
}

export interface Unfinished {
  watches: BalanceWatch[];
  /** Their changes are too many for the search, rather than out of the endpoint's reach. */
  isCapped: boolean;
}

class OutOfReach extends Error {}
type Stretch = [start: number, end: number];

const size = (amount: bigint): bigint => (amount < 0n ? -amount : amount);
/** If nearly every stretch has a change, there are far more changes than stretches. */
const BUSY_SHARE = 0.9;

/**
 * Each round follows a watch's largest unexplained changes down to their blocks, and reads those. A watch is done
 * when nothing is unexplained, or when a round finds no new transfer: its token changes balances without logs.
 */
export async function searchBalances(at: Snapshot, search: BalanceSearch): Promise<Unfinished> {
  const { watches, from, stretches, mostProbes } = search;
  const probes = new Map<number, Promise<bigint[]>>();
  const read = new Map<number, Promise<void>>();
  const balancesOn = (block: number): Promise<bigint[]> =>
    remember(probes, block, async () => {
      const balances = block < 0 ? watches.map(() => 0n) : await balancesAt(at, watches, block);
      if (!balances) throw new OutOfReach();
      at.observer.progress(`Searching old balances: ${groupDigits(probes.size)} blocks read`);
      return balances;
    });

  async function unexplained(watch: BalanceWatch, [start, end]: Stretch): Promise<bigint> {
    const [before, after] = (await Promise.all([start, end].map(balancesOn))).map((all) => all[watches.indexOf(watch)]);
    const known = watch.transfers().filter(({ block }) => block > start && block <= end);
    return size((after as bigint) - (before as bigint) - netOf(known));
  }

  async function follow(watch: BalanceWatch, [start, end]: Stretch): Promise<void> {
    if (end - start > 1) {
      const middle = Math.floor((start + end) / 2);
      const halves: Stretch[] = [
        [start, middle],
        [middle, end],
      ];
      const [early = 0n, late = 0n] = await Promise.all(halves.map((half) => unexplained(watch, half)));
      return follow(watch, halves[early > late ? 0 : 1] as Stretch);
    }
    await remember(read, end, async () => {
      if (!(await search.read(end))) throw new OutOfReach();
    });
  }

  async function leadsOf(watch: BalanceWatch): Promise<Stretch[]> {
    const points = [...probes.keys()].sort((a, b) => a - b);
    const all = zip(points.slice(0, -1), points.slice(1)).filter(([start, end]) => end - start > 1 || !read.has(end));
    return zip(all, await Promise.all(all.map((stretch) => unexplained(watch, stretch))))
      .filter(([, amount]) => amount > 0n)
      .sort(([, a], [, b]) => descending(a, b))
      .map(([stretch]) => stretch);
  }

  const blocks = at.block - from + 1;
  const depth = Math.log2(blocks / stretches + 1);
  let open = watches;
  const capped: BalanceWatch[] = [];
  try {
    // The oldest state is asked for first, since an endpoint that lacks it need not be asked for the rest.
    await balancesOn(from - 1);
    const ends = Array.from(
      { length: stretches },
      (_, step) => from - 1 + Math.ceil((blocks * (step + 1)) / stretches),
    );
    const around = (search.landmarks ?? []).filter((block) => block >= from).flatMap((block) => [block - 1, block]);
    await Promise.all(unique([...ends, ...around]).map(balancesOn));
    for (let width = 1; open.length > 0; width *= 4) {
      const leads = await Promise.all(open.map(leadsOf));
      const known = open.map((watch) => watch.transfers().length);
      let left = mostProbes - probes.size;
      const rounds = zip(open, leads).map(([watch, own]) => {
        const isBusy = width === 4 && stretches > 1 && depth > 4 && own.length > BUSY_SHARE * stretches;
        const cost = depth * Math.min(width, own.length);
        if (own.length > 0 && (isBusy || cost > left)) return void capped.push(watch);
        left -= cost;
        return Promise.all(own.slice(0, width).map((stretch) => follow(watch, stretch)));
      });
      await Promise.all(rounds);
      open = open.filter((watch, index) => !capped.includes(watch) && watch.transfers().length !== known[index]);
    }
    return { watches: capped, isCapped: capped.length > 0 };
  } catch (error) {
    if (!(error instanceof OutOfReach)) throw error;
    // Reads that are under way must not change the transfers after they have been judged.
    await Promise.allSettled([...probes.values(), ...read.values()]);
    return { watches: unique([...capped, ...open]), isCapped: false };
  }
}
