// Credits from single blocks: those to which old state leads, or all that have come since a
// person's answer.
import type { Snapshot } from '../../chain/chain';
import { hasStateAt } from '../../chain/old-state';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import type { Address } from '../../model/address';
import type { Credit } from '../../model/refunds/credit';
import { chunk, groupBy, isPresent, remember, zip } from '../../model/utils/collections';
import { agreeToCrawl, FEW_CALLS, isAffordable } from '../sources/cost';
import { type ActivityKind, accountKinds, findActiveBlocks } from './active-blocks';
import { coinCreditsInBlock } from './coin-blocks';
import { filtersOf, tokenCreditsInBlock } from './token-logs';
import {
  type CreditListing,
  type CreditTask,
  type CreditWatch,
  firstBlockOf,
  stoppedAt,
  type UnfinishedWatch,
} from './watch';

/**
 * The most calls for one account. On a chain of millions of blocks, finding one of its transactions
 * takes some forty.
 */
const MOST_CALLS: Record<CreditWatch['side'], number> = { received: 600, paid: 1500 };
const BLOCKS_PER_ROUND = 50;

type BlockReader = (block: number) => Promise<Credit[] | null>;

/** `watches` are all of tokens, or all of the native coin. */
function blockReaderOf(
  at: Snapshot,
  task: CreditTask,
  watches: CreditWatch[],
  options: { isUnsuspected: boolean },
): BlockReader {
  if (watches[0]?.asset.token === null) {
    return (block) => coinCreditsInBlock(at, task, block, options);
  }
  const filters = filtersOf(task.watches.filter(({ asset }) => asset.token !== null));
  return (block) => tokenCreditsInBlock(at, filters, block);
}

function landmarksOf({ transfers, journalled }: CreditTask, account: Address): number[] {
  const withHolder = transfers.filter(
    ({ party, call }) => party === account || call?.from === account,
  );
  const inJournal = journalled.filter(({ from, to }) => from === account || to === account);
  return [...withHolder, ...inJournal].map(({ block }) => block);
}

/** `watches` are all of one side. */
export async function searchCredits(
  at: Snapshot,
  task: CreditTask,
  watches: CreditWatch[],
  mostCalls?: number,
): Promise<CreditListing> {
  const hasState = await Promise.all(
    watches.map(({ from }) => hasStateAt(at, Math.max(0, from - 1))),
  );
  const reachable = watches.filter((_, place) => hasState[place]);
  const unreachable = watches.filter((_, place) => !hasState[place]);
  const byAccount = groupBy(reachable, ({ account }) => account);
  const kinds = await accountKinds(at, [...byAccount.keys()]);
  const readBlock = blockReaderOf(at, task, watches, { isUnsuspected: false });
  const blockReads = new Map<number, Promise<Credit[] | null>>();

  /** Reads the account's active blocks into `blockReads`. Returns the unfinished watches. */
  async function searchAccount(
    account: Address,
    kind: ActivityKind,
    accountWatches: CreditWatch[],
  ): Promise<UnfinishedWatch[]> {
    const { side } = accountWatches[0] as CreditWatch;
    const activeBlocks = await findActiveBlocks(at, {
      account,
      kind,
      side,
      assets: accountWatches.map(({ asset }) => asset),
      from: firstBlockOf(accountWatches),
      landmarks: landmarksOf(task, account),
      mostCalls: mostCalls ?? MOST_CALLS[side],
    }).catch(nullIfRefused);
    if (!activeBlocks) return stoppedAt(accountWatches, 'endpoint');
    const creditsByBlock = await Promise.all(
      activeBlocks.map((block) => remember(blockReads, block, () => readBlock(block))),
    );
    const firstUnread = activeBlocks.find((_, place) => creditsByBlock[place] === null);
    return firstUnread === undefined ? [] : stoppedAt(accountWatches, 'endpoint', firstUnread);
  }

  const searches = zip([...byAccount], kinds).map(([[account, accountWatches], kind]) =>
    searchAccount(account, kind, accountWatches),
  );
  const stopped = (await Promise.all(searches)).flat();
  const creditLists = await Promise.all(blockReads.values());
  return {
    credits: creditLists.filter(isPresent).flat(),
    unfinished: [...stoppedAt(unreachable, 'endpoint'), ...stopped],
  };
}

/**
 * A block's receipts show every transfer of a token. Of the coin they show less, so there a person
 * has to have looked first.
 */
function mayWalk(at: Snapshot, { asset, from, restarts }: CreditWatch): boolean {
  const blockCount = at.block - from + 1;
  const followsAnswer = restarts.some((restart) => restart <= from);
  if (followsAnswer) return isAffordable(at, blockCount);
  return asset.token !== null && blockCount <= FEW_CALLS;
}

/** Reads every block, which any endpoint can do. */
export async function walkCredits(
  at: Snapshot,
  task: CreditTask,
  unfinished: UnfinishedWatch[],
): Promise<CreditListing> {
  const watches = unfinished.filter((watch) => mayWalk(at, watch));
  const first = firstBlockOf(watches);
  const length = at.block - first + 1;
  const shouldWalk =
    watches.length > 0 && (await agreeToCrawl(at, 'Reading the blocks since an answer', length));
  if (!shouldWalk) return { credits: [], unfinished };

  const skipped = unfinished.filter((watch) => !watches.includes(watch));
  const readBlock = blockReaderOf(at, task, watches, { isUnsuspected: true });
  const credits: Credit[] = [];
  const blocks = Array.from({ length }, (_, offset) => first + offset);
  for (const round of chunk(blocks, BLOCKS_PER_ROUND)) {
    const creditsByBlock = await Promise.all(round.map(readBlock));
    credits.push(...creditsByBlock.filter(isPresent).flat());
    const firstUnread = round.find((_, place) => creditsByBlock[place] === null);
    if (firstUnread !== undefined) {
      return { credits, unfinished: [...skipped, ...stoppedAt(watches, 'endpoint', firstUnread)] };
    }
  }
  return { credits, unfinished: skipped };
}
