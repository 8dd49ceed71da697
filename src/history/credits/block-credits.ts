// Credits from single blocks: those to which old state leads, or all that have come since a person's answer.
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
import { type CreditTask, type CreditWatch, firstBlockOf, type Listing, stoppedAt, type Unfinished } from './watch';

/** For one account. On a chain of millions of blocks, finding one of its transactions takes some forty calls. */
const MOST_CALLS: Record<CreditWatch['side'], number> = { received: 600, paid: 1500 };
const BLOCKS_PER_ROUND = 50;

type BlockReader = (block: number) => Promise<Credit[] | null>;

/** `watches` are all of tokens, or all of the native coin. */
function blockReaderOf(at: Snapshot, task: CreditTask, watches: CreditWatch[], isUnsuspected: boolean): BlockReader {
  if (watches[0]?.asset.token === null) return (block) => coinCreditsInBlock(at, task, block, { isUnsuspected });
  const filters = filtersOf(task.watches.filter(({ asset }) => asset.token !== null));
  return (block) => tokenCreditsInBlock(at, filters, block);
}

function landmarksOf({ transfers, journalled }: CreditTask, account: Address): number[] {
  const withHolder = transfers.filter(({ party, call }) => party === account || call?.from === account);
  const byTheTool = journalled.filter(({ from, to }) => from === account || to === account);
  return [...withHolder, ...byTheTool].map(({ block }) => block);
}

/** `watches` are all of one side. */
export async function searchCredits(
  at: Snapshot,
  task: CreditTask,
  watches: CreditWatch[],
  most?: number,
): Promise<Listing> {
  const reachable = await Promise.all(watches.map(({ from }) => hasStateAt(at, Math.max(0, from - 1))));
  const unfinished = zip(watches, reachable).flatMap(([watch, hasState]) =>
    hasState ? [] : stoppedAt([watch], 'endpoint'),
  );
  const byAccount = groupBy(
    watches.filter((_, place) => reachable[place]),
    ({ account }) => account,
  );
  const kinds = await accountKinds(at, [...byAccount.keys()]);
  const readBlock = blockReaderOf(at, task, watches, false);
  const blocks = new Map<number, Promise<Credit[] | null>>();

  const searches = zip([...byAccount], kinds).map(async ([[account, own], kind]): Promise<Unfinished[]> => {
    const { side } = own[0] as CreditWatch;
    const active = await findActiveBlocks(at, {
      account,
      kind,
      side,
      assets: own.map(({ asset }) => asset),
      from: firstBlockOf(own),
      landmarks: landmarksOf(task, account),
      mostCalls: most ?? MOST_CALLS[side],
    }).catch(nullIfRefused);
    if (!active) return stoppedAt(own, 'endpoint');
    const read = await Promise.all(active.map((block) => remember(blocks, block, () => readBlock(block))));
    const unread = active[read.indexOf(null)];
    return unread === undefined ? [] : stoppedAt(own, 'endpoint', unread);
  });
  unfinished.push(...(await Promise.all(searches)).flat());
  return { credits: (await Promise.all(blocks.values())).filter(isPresent).flat(), unfinished };
}

/** A block's receipts show every transfer of a token. Of the coin they show less, so there a person has to have looked first. */
function mayWalk(at: Snapshot, { asset, from, restarts }: CreditWatch): boolean {
  const blocks = at.block - from + 1;
  const followsAnswer = restarts.some((restart) => restart <= from);
  return followsAnswer ? isAffordable(at, blocks) : asset.token !== null && blocks <= FEW_CALLS;
}

/** Reads every block, which any endpoint can do. */
export async function walkCredits(at: Snapshot, task: CreditTask, all: Unfinished[]): Promise<Listing> {
  const watches = all.filter((watch) => mayWalk(at, watch));
  const first = firstBlockOf(watches);
  const length = at.block - first + 1;
  if (watches.length === 0 || !(await agreeToCrawl(at, 'Reading the blocks since an answer', length)))
    return { credits: [], unfinished: all };

  const skipped = all.filter((watch) => !watches.includes(watch));
  const readBlock = blockReaderOf(at, task, watches, true);
  const credits: Credit[] = [];
  const numbers = Array.from({ length }, (_, offset) => first + offset);
  for (const round of chunk(numbers, BLOCKS_PER_ROUND)) {
    const read = await Promise.all(round.map(readBlock));
    credits.push(...read.filter(isPresent).flat());
    const unread = round[read.indexOf(null)];
    if (unread !== undefined) return { credits, unfinished: [...skipped, ...stoppedAt(watches, 'endpoint', unread)] };
  }
  return { credits, unfinished: skipped };
}
