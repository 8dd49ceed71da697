// Credits from single blocks: those to which old state leads, or all that have come since a
// person's answer.
import type { Snapshot } from '../../chain/chain';
import { hasStateAt } from '../../chain/old-state';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import type { Address } from '../../model/address';
import type { Credit } from '../../model/refunds/credit';
import { chunk, groupBy, isPresent, remember, zip } from '../../model/utils/collections';
import { agreeToCrawl, FEW_CALLS, isAffordable } from '../sources/cost';
import { accountKinds, findActiveBlocks } from './active-blocks';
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
 * For one account. On a chain of millions of blocks, finding one of its transactions takes some
 * forty calls.
 */
const MOST_CALLS: Record<CreditWatch['side'], number> = { received: 600, paid: 1500 };
const BLOCKS_PER_ROUND = 50;

type BlockReader = (block: number) => Promise<Credit[] | null>;

/** `watches` are all of tokens, or all of the native coin. */
function blockReaderOf(
  at: Snapshot,
  task: CreditTask,
  watches: CreditWatch[],
  isUnsuspected: boolean,
): BlockReader {
  if (watches[0]?.asset.token === null)
    return (block) => coinCreditsInBlock(at, task, block, { isUnsuspected });
  const filters = filtersOf(task.watches.filter(({ asset }) => asset.token !== null));
  return (block) => tokenCreditsInBlock(at, filters, block);
}

function landmarksOf({ transfers, journalled }: CreditTask, account: Address): number[] {
  const withHolder = transfers.filter(
    ({ party, call }) => party === account || call?.from === account,
  );
  const byTheTool = journalled.filter(({ from, to }) => from === account || to === account);
  return [...withHolder, ...byTheTool].map(({ block }) => block);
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
  const unfinished = stoppedAt(unreachable, 'endpoint');
  const byAccount = groupBy(reachable, ({ account }) => account);
  const kinds = await accountKinds(at, [...byAccount.keys()]);
  const readBlock = blockReaderOf(at, task, watches, false);
  const blocks = new Map<number, Promise<Credit[] | null>>();

  const searches = zip([...byAccount], kinds).map(
    async ([[account, accountWatches], kind]): Promise<UnfinishedWatch[]> => {
      const { side } = accountWatches[0] as CreditWatch;
      const active = await findActiveBlocks(at, {
        account,
        kind,
        side,
        assets: accountWatches.map(({ asset }) => asset),
        from: firstBlockOf(accountWatches),
        landmarks: landmarksOf(task, account),
        mostCalls: mostCalls ?? MOST_CALLS[side],
      }).catch(nullIfRefused);
      if (!active) return stoppedAt(accountWatches, 'endpoint');
      const creditsByBlock = await Promise.all(
        active.map((block) => remember(blocks, block, () => readBlock(block))),
      );
      const firstUnread = active.find((_, place) => creditsByBlock[place] === null);
      return firstUnread === undefined ? [] : stoppedAt(accountWatches, 'endpoint', firstUnread);
    },
  );
  unfinished.push(...(await Promise.all(searches)).flat());
  return { credits: (await Promise.all(blocks.values())).filter(isPresent).flat(), unfinished };
}

/**
 * A block's receipts show every transfer of a token. Of the coin they show less, so there a person
 * has to have looked first.
 */
function mayWalk(at: Snapshot, { asset, from, restarts }: CreditWatch): boolean {
  const blocks = at.block - from + 1;
  const followsAnswer = restarts.some((restart) => restart <= from);
  if (followsAnswer) return isAffordable(at, blocks);
  return asset.token !== null && blocks <= FEW_CALLS;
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
  const readBlock = blockReaderOf(at, task, watches, true);
  const credits: Credit[] = [];
  const numbers = Array.from({ length }, (_, offset) => first + offset);
  for (const round of chunk(numbers, BLOCKS_PER_ROUND)) {
    const creditsByBlock = await Promise.all(round.map(readBlock));
    credits.push(...creditsByBlock.filter(isPresent).flat());
    const firstUnread = round.find((_, place) => creditsByBlock[place] === null);
    if (firstUnread !== undefined)
      return { credits, unfinished: [...skipped, ...stoppedAt(watches, 'endpoint', firstUnread)] };
  }
  return { credits, unfinished: skipped };
}
