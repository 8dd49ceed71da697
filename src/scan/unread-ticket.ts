// What a transaction may have brought to a contract in a way that cannot be read. An answer must
// never say "nothing" of that.
import { topicOf } from '../chain/abi';
import type { RpcLog, RpcTransaction } from '../chain/chain';
import { approvalTopics } from '../history/approvals';
import { addressesInLog, adminTopics, isTokenEvent } from '../history/logs/own-events';
import { recipientOfTransferCall } from '../history/transfer-calls';
import {
  decodeMovement,
  LOOSE_RANK,
  MAX_IDS_PER_EVENT,
  type Movement,
} from '../history/transfer-events';
import { type Address, checksum, type Hex, toAddress } from '../model/address';
import { isPresent } from '../model/utils/collections';
import { groupDigits } from '../model/utils/text';

export type UnreadTicketPart =
  | { kind: 'unknown-event'; contract: Address; logger: Address; event: Hex }
  | { kind: 'oversized' | 'unlogged'; contract: Address; token: Address }
  /** Payments of the coin by contracts, to any contract. */
  | { kind: 'untraced'; contract: null };

/** A wallet's own record of what it ran. These name contracts, and move nothing. */
const WALLET_EVENTS = [
  'UserOperationEvent(bytes32,address,address,uint256,bool,uint256,uint256)',
  'AccountDeployed(bytes32,address,address,address)',
  'SafeMultiSigTransaction(address,uint256,bytes,uint8,uint256,uint256,uint256,address,address,bytes,bytes)',
  'SafeModuleTransaction(address,address,uint256,bytes,uint8)',
  'ExecutionFromModuleSuccess(address)',
  'SafeReceived(address,uint256)',
];

function isKnownToMoveNothing({ topics: [event = ''] }: RpcLog): boolean {
  return (
    approvalTopics().includes(event) ||
    adminTopics().has(event) ||
    WALLET_EVENTS.map(topicOf).includes(event)
  );
}

/**
 * The events that may be transfers of an unknown kind. Those of a token, a sender or a recipient of
 * a known transfer are taken to be about that transfer, as a pool's `Swap` is.
 */
function unknownEvents(logs: RpcLog[], moves: Movement[]): UnreadTicketPart[] {
  const explained = new Set(moves.flatMap(({ token, from, to }) => [token, from, to]));
  return logs.flatMap((log): UnreadTicketPart[] => {
    const logger = toAddress(log.address);
    if (explained.has(logger) || isKnownToMoveNothing(log)) return [];
    // An anonymous event may have an address as its first topic.
    const named = addressesInLog({ ...log, topics: ['0x', ...log.topics] });
    const event = log.topics[0] ?? '0x';
    return named.map((contract) => ({ kind: 'unknown-event', contract, logger, event }));
  });
}

export interface MinedTransaction {
  tx: RpcTransaction;
  logs: RpcLog[];
  isTraced: boolean;
}

/** The `contract` of a part is only a candidate: the caller checks that it has code. */
export function unreadParts({ tx, logs, isTraced }: MinedTransaction): UnreadTicketPart[] {
  const decoded = logs.map(decodeMovement).filter(isPresent);
  const moves = decoded.filter(({ rank }) => rank < LOOSE_RANK);
  const parts = unknownEvents(logs, moves);
  for (const { items, to, token } of moves) {
    if (items === 'oversized' && token) parts.push({ kind: 'oversized', contract: to, token });
  }

  const callee = tx.to ? toAddress(tx.to) : null;
  const recipient = recipientOfTransferCall(tx.input);
  const calleesLogs = logs.filter(({ address }) => toAddress(address) === callee);
  if (callee && recipient && calleesLogs.length === 0) {
    parts.push({ kind: 'unlogged', contract: recipient, token: callee });
  }
  const isTokensCall = recipient !== undefined || calleesLogs.some(isTokenEvent);
  if (!isTraced && tx.input !== '0x' && !isTokensCall) {
    parts.push({ kind: 'untraced', contract: null });
  }
  return parts;
}

export function describeUnread(part: UnreadTicketPart): string {
  switch (part.kind) {
    case 'unknown-event':
      return `${checksum(part.logger)} logged an unknown event (${part.event.slice(0, 10)}) that names ${checksum(part.contract)}. It may be a transfer of a kind that cannot be read: look it up on an explorer.`;
    case 'oversized':
      return `${checksum(part.token)} sent ${checksum(part.contract)} more than ${groupDigits(MAX_IDS_PER_EVENT)} ids at once, and they are unread.`;
    case 'unlogged':
      return `It asks ${checksum(part.token)} for a transfer to ${checksum(part.contract)}, but none was logged. Name that token with --token to read the balance.`;
    case 'untraced':
      return 'The endpoint has no trace of it, so any native coin that a contract paid in it is unread. Scan the contract that it paid, or use an endpoint with traces.';
  }
}
