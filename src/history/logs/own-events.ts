// What a contract's own logs say: who its admins may be, and what it names.

import { topicOf } from '../../chain/abi';
import type { RpcLog } from '../../chain/chain';
import { possibleTopics } from '../../chain/code/bytecode';
import {
  type Address,
  addressesIn,
  addressOfWord,
  type Hex,
  toAddress,
  ZERO,
} from '../../model/address';
import { type History, type OwnLogs, shortKeyOf, type Transfer } from '../../model/history';
import { remember, unique } from '../../model/utils/collections';
import { decodeMovement, ERC6909_TRANSFER, TRANSFER } from '../transfer-events';

/** The signatures are hashed on first use, which keeps the start quick. */
function lazyTopics(signatures: string[]): () => Set<Hex> {
  let topics: Set<Hex> | undefined;
  return () => {
    topics ??= new Set(signatures.map(topicOf));
    return topics;
  };
}

const tokenTopics = lazyTopics([
  TRANSFER,
  'Approval(address,address,uint256)',
  'Transfer(address,address,uint256,bytes)',
  'Sent(address,address,address,uint256,bytes,bytes)',
  'Minted(address,address,uint256,bytes,bytes)',
  'TransferSingle(address,address,address,uint256,uint256)',
  'TransferBatch(address,address,address,uint256[],uint256[])',
  ERC6909_TRANSFER,
  'Approval(address,address,uint256,uint256)',
  'TransferShares(address,address,uint256)',
  'DelegateVotesChanged(address,uint256,uint256)',
]);

const releaseTopics = lazyTopics([
  'ReleasedETH(address,uint256)',
  'ReleasedERC20(address,address,uint256)',
  'ReleasedERC721(address,address,uint256)',
  'ReleasedERC1155(address,address,uint256,uint256)',
]);

export const adminTopics = lazyTopics([
  'RoleGranted(bytes32,address,address)',
  'RoleGranted(uint64,address,uint32,uint48,bool)',
  'OwnershipTransferred(address,address)',
  'OwnerChanged(address,address)',
  'AdminChanged(address,address)',
  'RolesUpdated(address,uint256)',
  'UserRoleUpdated(address,uint8,bool)',
  'SetPermission(address,address,bytes32,bool)',
  'Rely(address)',
]);

/** Releasable names a token in these without having any use for it. */
const listTopics = lazyTopics([
  'DisallowToken(address)',
  'AllowToken(address)',
  'ReleaseSkipped(uint256,bytes)',
]);

/** Of the addresses that the logs merely mention, this many are a sample. Every admin is kept. */
const MAX_MENTIONS = 500;
const RECENT_CALLS = 8;
/** How many words of a log's data are searched for addresses. */
const DATA_WORDS = 16;

export function addressesInLog({ topics, data }: RpcLog): Address[] {
  const inTopics = topics.slice(1).flatMap(addressesIn);
  const inData = addressesIn(data.slice(0, 2 + 64 * DATA_WORDS));
  return [...inTopics, ...inData];
}

function issuesOwnToken(log: RpcLog): boolean {
  const move = decodeMovement(log);
  return move?.from === ZERO || move?.from === toAddress(log.address);
}

/** Sums up what a contract logged in one transaction. */
export function summarizeLogs(logs: RpcLog[]): OwnLogs | undefined {
  if (logs.length === 0) return undefined;
  if (logs.some(({ topics }) => releaseTopics().has(topics[0] ?? ''))) return 'release';
  if (!logs.every(isTokenEvent)) return 'other';
  return logs.some(issuesOwnToken) ? 'issue' : 'token';
}

const eventLists = new Map<string, string>();

/** The start of each event's topic. A busy contract has few such lists, so each is kept once. */
function eventsIn(logs: RpcLog[]): string {
  const prefixes = unique(logs.map(({ topics }) => topics[0]?.slice(2, 10) ?? ''));
  const list = prefixes.sort().join();
  return remember(eventLists, list, () => list);
}

export function noteOwnLogs(transfers: Transfer[], logs: RpcLog[]): void {
  for (const transfer of transfers) {
    transfer.ownLogs = summarizeLogs(logs);
    if (!transfer.incoming) transfer.ownEvents = eventsIn(logs);
  }
}

export const ROLE_GRANTED = 'RoleGranted(bytes32,address,address)';
export const ROLE_REVOKED = 'RoleRevoked(bytes32,address,address)';

function noteRole(
  { roles }: History,
  { topics: [event, role, account], blockNumber }: RpcLog,
): void {
  const granted = event === topicOf(ROLE_GRANTED);
  const isRoleChange = granted || event === topicOf(ROLE_REVOKED);
  if (!isRoleChange || !role || !account) return;
  roles.push({ block: Number(blockNumber), role, account: addressOfWord(account), granted });
}

function noteMentions({ mentions }: History, log: RpcLog): void {
  const admin = adminTopics().has(log.topics[0] ?? '');
  if (!admin && tokenTopics().has(log.topics[0] ?? '')) return;
  const block = Number(log.blockNumber);
  for (const address of addressesInLog(log)) {
    const mention = mentions.get(address);
    if (mention) {
      mention.last = block;
      mention.admin ||= admin;
    } else if (admin || mentions.size < MAX_MENTIONS) {
      mentions.set(address, { first: block, last: block, admin });
    }
  }
}

export function noteAdmins(history: History, log: RpcLog): void {
  noteMentions(history, log);
  noteRole(history, log);
}

export const isTokenEvent = ({ topics: [event = ''] }: Pick<RpcLog, 'topics'>): boolean =>
  tokenTopics().has(event);

const isBusiness = ({ topics: [event = ''] }: Pick<RpcLog, 'topics'>): boolean =>
  ![tokenTopics, adminTopics, releaseTopics, listTopics].some((topics) => topics().has(event));

/** Whether code may log more than a token's events and changes of admin. */
export const hasBusinessEvents = (codes: Hex[]): boolean =>
  codes.flatMap(possibleTopics).some((topic) => isBusiness({ topics: [topic] }));

/**
 * Notes what one transaction's logs name. A token that left in it is passed over, since that
 * outflow is judged itself.
 */
export function noteBusiness(history: History, logs: RpcLog[], transfers: Transfer[]): void {
  const business = logs.filter(isBusiness);
  const [first] = business;
  if (!first) return;
  const { logged, recentCalls } = history;
  const block = Number(first.blockNumber);
  const outflows = transfers.filter(({ incoming }) => !incoming);
  const tokensThatLeft = new Set(outflows.map(({ token }) => token));
  for (const address of business.flatMap(addressesInLog)) {
    if (!tokensThatLeft.has(address)) remember(logged, shortKeyOf(address), () => block);
  }
  recentCalls.push({ block, transaction: first.transactionHash });
  if (recentCalls.length > RECENT_CALLS) recentCalls.shift();
}
