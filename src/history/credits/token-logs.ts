// Credits of tokens, from the node's own logs.
import { topicOf } from '../../chain/abi';
import type { RpcLog, Snapshot } from '../../chain/chain';
import { collectLogs, type LogFilter } from '../../chain/logs/logs';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import { type Address, type Hex, wordOf } from '../../model/address';
import type { Standard } from '../../model/asset';
import type { Credit } from '../../model/refunds/credit';
import { groupBy, isPresent, unique } from '../../model/utils/collections';
import { logsOfBlock } from '../sources/block-logs';
import { decodeMovement, ERC6909_TRANSFER, TRANSFER } from '../transfer-events';
import { type CreditListing, type CreditWatch, firstBlockOf, stoppedAt } from './watch';

const MULTI_TRANSFERS = [
  'TransferSingle(address,address,address,uint256,uint256)',
  'TransferBatch(address,address,address,uint256[],uint256[])',
];

/**
 * Past this many logs, the busy accounts are left unread, so that the quiet ones can be read to the
 * end.
 */
export const MOST_LOGS = 20_000;
/** An account with fewer credits than this never counts as busy. */
const BUSY_ACCOUNT = 1000;

export const topicsOf = (accounts: Address[]): Hex[] =>
  unique(accounts).map((account) => `0x${wordOf(account)}`);

function topicsBeforeSender(standard: Standard): (Hex[] | null)[] {
  if (standard === 'erc1155') return [MULTI_TRANSFERS.map(topicOf), null];
  return [[topicOf(standard === 'erc6909' ? ERC6909_TRANSFER : TRANSFER)]];
}

export function filtersOf(watches: CreditWatch[]): LogFilter[] {
  const alike = groupBy(
    watches,
    ({ side, asset }) => `${side} ${topicsBeforeSender(asset.standard)}`,
  );
  return [...alike.values()].map((group) => {
    const { side, asset } = group[0] as CreditWatch;
    const events = topicsBeforeSender(asset.standard);
    const accounts = topicsOf(group.map(({ account }) => account));
    const address = unique(group.map((watch) => watch.asset.token as Address));
    const senderAndRecipient = side === 'paid' ? [accounts] : [null, accounts];
    return { address, topics: [...events, ...senderAndRecipient] };
  });
}

export function creditsIn(logs: RpcLog[]): Credit[] {
  const credits: Credit[] = [];
  for (const move of logs.map(decodeMovement).filter(isPresent)) {
    const { standard, token, from, to, items, block, index, transaction } = move;
    if (items === 'oversized') continue;
    for (const { tokenId, amount } of items) {
      // Anyone can make a token log a transfer of nothing in another's name.
      if (amount === 0n) continue;
      credits.push({ standard, token, tokenId, from, to, amount, block, index, transaction });
    }
  }
  return credits;
}

function busyAmong(watches: CreditWatch[], credits: Credit[]): CreditWatch[] {
  const byPayee = groupBy(credits, ({ to }) => to);
  const byPayer = groupBy(credits, ({ from }) => from);
  const countOf = ({ side, account }: CreditWatch): number =>
    (side === 'paid' ? byPayer : byPayee).get(account)?.length ?? 0;
  return watches.filter((watch) => countOf(watch) >= BUSY_ACCOUNT);
}

/**
 * Pages through the logs. If there are too many, it leaves the busy accounts unread and goes on
 * with the quiet ones.
 */
export async function crawlCredits(at: Snapshot, watches: CreditWatch[]): Promise<CreditListing> {
  const from = firstBlockOf(watches);
  const { logs, reached } = await collectLogs(at, filtersOf(watches), from, at.block, {
    mostLogs: MOST_LOGS,
  });
  const credits = creditsIn(logs).filter(({ block }) => block <= reached);
  if (reached >= at.block) return { credits, unfinished: [] };
  if (logs.length <= MOST_LOGS || reached < from) {
    return { credits, unfinished: stoppedAt(watches, 'endpoint', reached + 1) };
  }

  const busy = busyAmong(watches, credits);
  const busyUnread = stoppedAt(busy, 'busy', reached + 1);
  const quiet = watches.filter((watch) => !busy.includes(watch));
  if (quiet.length === 0) return { credits, unfinished: busyUnread };
  const later = await crawlCredits(at, stoppedAt(quiet, 'busy', reached + 1));
  return {
    credits: [...credits, ...later.credits],
    unfinished: [...busyUnread, ...later.unfinished],
  };
}

/** Null if the endpoint has neither the block's logs nor its receipts. */
export async function tokenCreditsInBlock(
  at: Snapshot,
  filters: LogFilter[],
  block: number,
): Promise<Credit[] | null> {
  const logs = await logsOfBlock(at, filters, block).catch(nullIfRefused);
  return logs && creditsIn(logs);
}
