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
  /** The account's transfers of the asset that are known so far. */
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
  /** The watches' changes are too many for the search, rather than out of the endpoint's reach. */
  isCapped: boolean;
}

/** The endpoint lacks an old state or a block that the search needs. */
class OutOfReach extends Error {}

/** The blocks after `start`, up to and including `end`. */
type Stretch = [start: number, end: number];

/** If nearly every stretch has a change, there are far more changes than stretches. */
const BUSY_SHARE = 0.9;
/** The first round follows 1 lead of each watch, the second 4, the third 16. */
const LEADS_GROWTH = 4;

const absolute = (amount: bigint): bigint => (amount < 0n ? -amount : amount);

/**
 * A probe reads every watch's balance at one block. A lead is a stretch between two probes in which
 * a balance changed by more, or by less, than the known transfers explain.
 */
class BalanceSearcher {
  private readonly probes = new Map<number, Promise<bigint[]>>();
  private readonly blockReads = new Map<number, Promise<void>>();
  private readonly blockCount: number;
  /** About how many probes it takes to follow one lead down to its block. */
  private readonly probesPerLead: number;
  private openWatches: BalanceWatch[];
  /** The watches that were given up, since their changes are too many. */
  private readonly cappedWatches: BalanceWatch[] = [];

  constructor(
    private readonly at: Snapshot,
    private readonly search: BalanceSearch,
  ) {
    this.blockCount = at.block - search.from + 1;
    this.probesPerLead = Math.log2(this.blockCount / search.stretches + 1);
    this.openWatches = search.watches;
  }

  async run(): Promise<UnfinishedBalanceSearch> {
    try {
      await this.probeFirstStretches();
      for (let round = 0; this.openWatches.length > 0; round += 1) await this.runRound(round);
      return { watches: this.cappedWatches, isCapped: this.cappedWatches.length > 0 };
    } catch (error) {
      if (!(error instanceof OutOfReach)) throw error;
      // Reads that are under way must not change the transfers after they have been judged.
      await Promise.allSettled([...this.probes.values(), ...this.blockReads.values()]);
      return { watches: unique([...this.cappedWatches, ...this.openWatches]), isCapped: false };
    }
  }

  private async probeFirstStretches(): Promise<void> {
    const { from, stretches, landmarks = [] } = this.search;
    // The oldest state is asked for first, since an endpoint that lacks it need not be asked for
    // the rest.
    await this.probe(from - 1);
    const stretchEnds = Array.from(
      { length: stretches },
      (_, step) => from - 1 + Math.ceil((this.blockCount * (step + 1)) / stretches),
    );
    const aroundLandmarks = landmarks
      .filter((block) => block >= from)
      .flatMap((block) => [block - 1, block]);
    const blocks = unique([...stretchEnds, ...aroundLandmarks]);
    await Promise.all(blocks.map((block) => this.probe(block)));
  }

  /** Follows the largest leads of each open watch, and closes the watches that gain no transfer. */
  private async runRound(round: number): Promise<void> {
    const { openWatches, cappedWatches } = this;
    const leadsAtOnce = LEADS_GROWTH ** round;
    const leadsByWatch = await Promise.all(openWatches.map((watch) => this.leadsOf(watch)));
    const countsBefore = openWatches.map((watch) => watch.transfers().length);
    let probesLeft = this.search.mostProbes - this.probes.size;
    const following: Promise<unknown>[] = [];
    for (const [watch, leads] of zip(openWatches, leadsByWatch)) {
      const largestLeads = leads.slice(0, leadsAtOnce);
      const cost = this.probesPerLead * largestLeads.length;
      if (leads.length > 0 && (this.isBusy(round, leads) || cost > probesLeft)) {
        cappedWatches.push(watch);
        continue;
      }
      probesLeft -= cost;
      following.push(Promise.all(largestLeads.map((lead) => this.follow(watch, lead))));
    }
    await Promise.all(following);
    this.openWatches = openWatches.filter(
      (watch, index) =>
        !cappedWatches.includes(watch) && watch.transfers().length !== countsBefore[index],
    );
  }

  /**
   * Whether a watch has too many changes to follow. That is judged in the second round, since a
   * token that rebases has a lead in every stretch too, and is closed by the first.
   */
  private isBusy(round: number, leads: Stretch[]): boolean {
    const { stretches } = this.search;
    const isSecondRound = round === 1;
    const hasLongStretches = stretches > 1 && this.probesPerLead > 4;
    return isSecondRound && hasLongStretches && leads.length > BUSY_SHARE * stretches;
  }

  private probe(block: number): Promise<bigint[]> {
    const { at, probes } = this;
    const { watches } = this.search;
    return remember(probes, block, async () => {
      const balances = block < 0 ? watches.map(() => 0n) : await balancesAt(at, watches, block);
      if (!balances) throw new OutOfReach();
      at.observer.progress(`Searching old balances: ${groupDigits(probes.size)} blocks read`);
      return balances;
    });
  }

  /** If the balance rose by 100 in the stretch and the known transfers brought 60, this is 40. */
  private async unexplainedChange(watch: BalanceWatch, [start, end]: Stretch): Promise<bigint> {
    const [before, after] = await Promise.all([this.probe(start), this.probe(end)]);
    const place = this.search.watches.indexOf(watch);
    const change = (after[place] as bigint) - (before[place] as bigint);
    const transfers = watch.transfers().filter(({ block }) => block > start && block <= end);
    return absolute(change - netOf(transfers));
  }

  /** A watch's leads, the largest change first. A single block that has been read is no lead. */
  private async leadsOf(watch: BalanceWatch): Promise<Stretch[]> {
    const probed = [...this.probes.keys()].sort((a, b) => a - b);
    const betweenProbes = zip(probed.slice(0, -1), probed.slice(1));
    const unread = betweenProbes.filter(
      ([start, end]) => end - start > 1 || !this.blockReads.has(end),
    );
    const changes = await Promise.all(
      unread.map((stretch) => this.unexplainedChange(watch, stretch)),
    );
    const leads = zip(unread, changes).filter(([, change]) => change > 0n);
    leads.sort(([, a], [, b]) => descending(a, b));
    return leads.map(([stretch]) => stretch);
  }

  /** Halves a lead, towards its larger unexplained change, down to one block, and reads that. */
  private async follow(watch: BalanceWatch, [start, end]: Stretch): Promise<void> {
    if (end - start > 1) {
      const middle = Math.floor((start + end) / 2);
      const earlyHalf: Stretch = [start, middle];
      const lateHalf: Stretch = [middle, end];
      const [earlyChange, lateChange] = await Promise.all([
        this.unexplainedChange(watch, earlyHalf),
        this.unexplainedChange(watch, lateHalf),
      ]);
      return this.follow(watch, earlyChange > lateChange ? earlyHalf : lateHalf);
    }
    await remember(this.blockReads, end, async () => {
      const isRead = await this.search.read(end);
      if (!isRead) throw new OutOfReach();
    });
  }
}

/**
 * Each round follows a watch's largest unexplained changes down to their blocks, and reads those. A
 * watch is done when nothing is unexplained, or when a round finds no new transfer: its token
 * changes balances without logs.
 */
export function searchBalances(
  at: Snapshot,
  search: BalanceSearch,
): Promise<UnfinishedBalanceSearch> {
  return new BalanceSearcher(at, search).run();
}
