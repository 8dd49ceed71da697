import { topicOf } from '../chain/abi';
import type { RpcLog, Snapshot } from '../chain/chain';
import { type LogFilter, pageLogs } from '../chain/logs';
import { PAGE_ITEMS } from '../chain/page-blocks';
import { asRpcError } from '../chain/rpc/rpc-error';
import { type Address, addressesIn, addressOfWord, type Hex } from '../model/address';
import type { History, OwnLogs, Transfer } from '../model/history';
import { groupBy } from '../model/utils/collections';
import { blockProgress } from './progress';
import type { Reading } from './sources/logs';
import { TRANSFER } from './transfer-events';

const topicsOf = (signatures: string[]): (() => Set<Hex>) => {
  let topics: Set<Hex> | undefined;
  return () => {
    topics ??= new Set(signatures.map(topicOf));
    return topics;
  };
};

const tokenTopics = topicsOf([
  TRANSFER,
  'Approval(address,address,uint256)',
  'Transfer(address,address,uint256,bytes)',
  'Sent(address,address,address,uint256,bytes,bytes)',
  'Minted(address,address,uint256,bytes,bytes)',
  'TransferSingle(address,address,address,uint256,uint256)',
  'TransferBatch(address,address,address,uint256[],uint256[])',
  'TransferShares(address,address,uint256)',
  'DelegateVotesChanged(address,uint256,uint256)',
]);

const releaseTopics = topicsOf([
  'ReleasedETH(address,uint256)',
  'ReleasedERC20(address,address,uint256)',
  'ReleasedERC721(address,address,uint256)',
  'ReleasedERC1155(address,address,uint256,uint256)',
]);

export const adminTopics = topicsOf([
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
const listTopics = topicsOf(['DisallowToken(address)', 'AllowToken(address)', 'ReleaseSkipped(uint256,bytes)']);

/** Past these a contract counts as busy, as any widely held token is. */
const FREE_LOGS = 50_000;
const LOGS_PER_TRANSFER = 5;
const MAX_MENTIONS = 500;
/** Past this many addresses, only the tokens that have already arrived are noted. */
const MAX_LOGGED = 20_000;
const RECENT_CALLS = 8;

export function addressesInLog({ topics, data }: RpcLog): Address[] {
  return [...topics.slice(1).flatMap(addressesIn), ...addressesIn(data.slice(0, 2 + 64 * 16))];
}

/** Sums up what a contract logged in one transaction. */
export function summarizeLogs(logs: RpcLog[]): OwnLogs | undefined {
  if (logs.length === 0) return undefined;
  if (logs.some(({ topics }) => releaseTopics().has(topics[0] ?? ''))) return 'release';
  return logs.every(({ topics }) => tokenTopics().has(topics[0] ?? '')) ? 'token' : 'other';
}

const ROLE_GRANTED = 'RoleGranted(bytes32,address,address)';
const ROLE_REVOKED = 'RoleRevoked(bytes32,address,address)';
const MAX_ROLE_CHANGES = 20_000;

function noteRole({ roles }: History, { topics: [event, role, account], blockNumber }: RpcLog): void {
  const granted = event === topicOf(ROLE_GRANTED);
  if (!role || !account || (!granted && event !== topicOf(ROLE_REVOKED)) || roles.length >= MAX_ROLE_CHANGES) return;
  roles.push({ block: Number(blockNumber), role, account: addressOfWord(account), granted });
}

function noteMentions({ mentions }: History, log: RpcLog): void {
  const admin = adminTopics().has(log.topics[0] ?? '');
  if (!admin && tokenTopics().has(log.topics[0] ?? '')) return;
  const block = Number(log.blockNumber);
  for (const address of addressesInLog(log)) {
    const known = mentions.get(address);
    if (known) Object.assign(known, { last: block, admin: known.admin || admin });
    else if (mentions.size < MAX_MENTIONS * (admin ? 2 : 1))
      mentions.set(address, { first: block, last: block, admin });
  }
}

const isBusiness = ({ topics: [event = ''] }: RpcLog): boolean =>
  ![tokenTopics, adminTopics, releaseTopics, listTopics].some((topics) => topics().has(event));

/** Notes what one transaction's logs name. A token that left in it is passed over, since that outflow is judged itself. */
function noteBusiness(history: History, logs: RpcLog[], transfers: Transfer[], tokens: Set<Address | null>): void {
  const business = logs.filter(isBusiness);
  const [first] = business;
  if (!first) return;
  const { logged, recentCalls } = history;
  const block = Number(first.blockNumber);
  const left = new Set(transfers.flatMap(({ incoming, token }) => (incoming ? [] : [token])));
  for (const address of business.flatMap(addressesInLog)) {
    if (!left.has(address) && !logged.has(address) && (logged.size < MAX_LOGGED || tokens.has(address)))
      logged.set(address, block);
  }
  if (recentCalls.push({ block, transaction: first.transactionHash }) > RECENT_CALLS) recentCalls.shift();
}

/** Reads what the holder itself logged: who its admins may be, what it names, and which transfers it took part in. */
export function readOwnLogs(at: Snapshot, reading: Reading, save: () => void): Promise<void> {
  reading.ownLogs ??= pageOwnLogs(at, reading, save);
  return reading.ownLogs;
}

async function pageOwnLogs(at: Snapshot, reading: Reading, save: () => void): Promise<void> {
  const { history } = reading;
  history.ownCursor = Math.max(history.ownCursor, (reading.createdAt ?? 0) - 1);
  history.roles = history.roles.filter(({ block }) => block <= history.ownCursor);
  const unread = history.transfers.filter(({ block }) => block > history.ownCursor);
  const byTransaction = groupBy(unread, ({ transaction }) => transaction);
  const tokens = new Set(history.transfers.map(({ token }) => token));
  const report = blockProgress(at.observer, "Reading the contract's own logs", at.block);
  let budget = FREE_LOGS + LOGS_PER_TRANSFER * unread.length;
  let saved = Date.now();

  const read = async (filter: LogFilter, mayStop: boolean): Promise<void> => {
    const from = history.ownCursor + 1;
    // A contract logs about as often as it is sent something.
    const crowd = mayStop ? unread.length / PAGE_ITEMS : 0;
    const width = crowd > 3 ? Math.ceil((at.block - (unread[0]?.block ?? from) + 1) / crowd) : undefined;
    const take = (logs: RpcLog[], start: number, end: number): boolean => {
      // Past a stretch that was not served, it goes on as for a busy contract, and the cursor stays before the stretch.
      const follows = start === history.ownCursor + 1;
      if (!follows && mayStop) return false;
      for (const log of logs) {
        noteMentions(history, log);
        noteRole(history, log);
      }
      for (const [hash, own] of mayStop ? groupBy(logs, (log) => log.transactionHash) : []) {
        const summary = summarizeLogs(own);
        const transfers = byTransaction.get(hash) ?? [];
        for (const transfer of transfers) transfer.ownLogs = summary;
        noteBusiness(history, own, transfers, tokens);
      }
      if (follows) history.ownCursor = end;
      budget -= logs.length;
      report(start, end);
      if (Date.now() - saved > 10_000) {
        save();
        saved = Date.now();
      }
      return budget > 0 || !mayStop;
    };
    await pageLogs(at, [filter], { from, to: at.block, take, width }).catch(asRpcError);
    if (history.ownCursor < at.block) history.busyFrom ??= history.ownCursor + 1;
  };

  if (history.busyFrom === null) await read({ address: [history.holder] }, true);
  await read({ address: [history.holder], topics: [[...adminTopics(), topicOf(ROLE_REVOKED)]] }, false);
}
