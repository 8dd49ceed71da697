import { topicOf } from '../chain/abi';
import type { RpcLog } from '../chain/chain';
import { type Address, addressOfWord, type Hex, toAddress, ZERO } from '../model/address';
import type { History } from '../model/history';

/** One is enough to tie a token to the holder. More only help to tell a gateway's deposits from other inflows. */
const SPENDERS_PER_TOKEN = 20;

const APPROVALS = ['Approval(address,address,uint256)', 'ApprovalForAll(address,address,bool)'];
const ERC6909_APPROVALS = ['Approval(address,address,uint256,uint256)', 'OperatorSet(address,address,bool)'];

/** An explorer takes a request for each, so ERC-6909's can be left out. */
export const approvalTopics = (withErc6909 = true): Hex[] =>
  [...APPROVALS, ...(withErc6909 ? ERC6909_APPROVALS : [])].map(topicOf);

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
