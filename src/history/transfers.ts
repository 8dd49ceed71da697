import type { RpcLog } from '../chain/chain';
import type { LogFilter } from '../chain/logs/logs';
import type { Address, Hex } from '../model/address';
import type { History } from '../model/history';
import { isPresent, remember } from '../model/utils/collections';
import { approvalTopics, recordApprovals } from './approvals';
import {
  countedOnce,
  decodeMovement,
  LOOSE_RANK,
  type Movement,
  transferFilters,
} from './transfer-events';

/** The filters for all that a history keeps of other contracts' logs. */
export function historyFilters(holders: Address[], tokens?: Address[]): LogFilter[] {
  const [byFirstTopic, ...byLaterTopics] = transferFilters(holders, tokens) as [
    LogFilter,
    ...LogFilter[],
  ];
  // An approval names its owner in the first topic, so that filter finds the holders' approvals
  // too.
  const [transferEvents = [], ...holderTopics] = byFirstTopic.topics as Hex[][];
  const events = [...transferEvents, ...approvalTopics()];
  return [{ ...byFirstTopic, topics: [events, ...holderTopics] }, ...byLaterTopics];
}

/** The movements in the logs that are new to each holder's history. */
function newMovementsByHolder(
  histories: Map<Address, History>,
  logs: RpcLog[],
): Map<Address, Movement[]> {
  const byHolder = new Map<Address, Movement[]>();
  for (const move of logs.map(decodeMovement).filter(isPresent)) {
    if (move.from === move.to) continue;
    for (const holder of [move.from, move.to]) {
      const history = histories.get(holder);
      if (history && move.block > history.cursor) remember(byHolder, holder, () => []).push(move);
    }
  }
  return byHolder;
}

/** Adds a page of logs to the histories of the holders that they concern. */
export function recordTransfers(histories: Map<Address, History>, logs: RpcLog[]): void {
  recordApprovals(histories, logs);
  // An address that was sliced from a long reply keeps the whole reply in memory, so it is copied.
  // A busy contract sees the same few addresses over and over, so equal ones share a copy.
  const copies = new Map<string, string>();
  const sharedCopy = <T extends string>(text: T): T =>
    remember(copies, text, () => Buffer.from(text, 'latin1').toString('latin1')) as T;

  for (const [holder, moves] of newMovementsByHolder(histories, logs)) {
    const history = histories.get(holder) as History;
    for (const move of countedOnce(moves, holder)) {
      const { standard, token, from, to, items, rank, block, transaction, index } = move;
      if (items === 'oversized') {
        history.oversized.set(token as Address, block);
        continue;
      }
      const incoming = to === holder;
      for (const { tokenId, amount } of items) {
        // A `Transfer` of 0 (its rank is 1) is kept, since from an early NFT it means id 0.
        if (amount === 0n && rank !== 1) continue;
        history.transfers.push({
          block,
          transaction: sharedCopy(transaction),
          index,
          standard,
          token: token && sharedCopy(token),
          tokenId,
          incoming,
          party: sharedCopy(incoming ? from : to),
          amount,
          loose: rank === LOOSE_RANK,
          ownLogs: undefined,
          ownEvents: undefined,
          origin: undefined,
          call: undefined,
          listedCaller: undefined,
        });
      }
    }
  }
}
