import { topicOf } from '../chain/abi';
import type { RpcLog, Snapshot } from '../chain/chain';
import { collectLogs } from '../chain/logs';
import { type Address, addressOfWord, type Hex, toAddress, wordOf, ZERO } from '../model/address';
import type { History } from '../model/history';

/** One is enough to tie a token to the holder. More only help to tell a gateway's deposits from other inflows. */
const SPENDERS_PER_TOKEN = 20;

export const approvalTopics = (): Hex[] =>
  ['Approval(address,address,uint256)', 'ApprovalForAll(address,address,bool)'].map(topicOf);

/** Adds the approvals that the holders gave. Revoking one is not giving one, nor is clearing an NFT's. */
export function recordApprovals(histories: Map<Address, History>, logs: RpcLog[]): void {
  const events = approvalTopics();
  for (const { address, topics, data, blockNumber } of logs) {
    const [event = '', owner, to] = topics;
    if (!events.includes(event) || !owner || !to || /^0x0+$/.test(data)) continue;
    const [token, spender] = [toAddress(address), addressOfWord(to)];
    const approvals = histories.get(addressOfWord(owner))?.approvals;
    const known = approvals?.filter((approval) => approval.token === token) ?? [];
    if (spender === ZERO || known.length >= SPENDERS_PER_TOKEN || known.some((it) => it.spender === spender)) continue;
    approvals?.push({ block: Number(blockNumber), token, spender });
  }
}

/** Reads the approvals that an old cache lacks. Returns false if the endpoint did not serve them all. */
export async function readEarlierApprovals(at: Snapshot, history: History, createdAt = 0): Promise<boolean> {
  const { holder, from, approvalsUnreadTo } = history;
  if (approvalsUnreadTo === null) return true;
  const filter = { topics: [approvalTopics(), [`0x${wordOf(holder)}`]] };
  const { logs, complete } = await collectLogs(
    at,
    [filter],
    Math.max(from, createdAt),
    Math.min(approvalsUnreadTo, at.block),
    { mostLogs: Number.POSITIVE_INFINITY },
  );
  recordApprovals(new Map([[holder, history]]), logs);
  if (complete) history.approvalsUnreadTo = null;
  return complete;
}
