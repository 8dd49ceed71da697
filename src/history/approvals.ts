import { topicOf } from '../chain/abi';
import type { RpcLog } from '../chain/chain';
import { type Address, addressOfWord, type Hex, toAddress, ZERO } from '../model/address';
import type { History } from '../model/history';

/**
 * One spender is enough to tie a token to the holder. More only help to tell a gateway's deposits
 * from other inflows.
 */
const SPENDERS_PER_TOKEN = 20;

const APPROVALS = ['Approval(address,address,uint256)', 'ApprovalForAll(address,address,bool)'];
const ERC6909_APPROVALS = [
  'Approval(address,address,uint256,uint256)',
  'OperatorSet(address,address,bool)',
];

/** An explorer takes a request for each topic, so ERC-6909's can be left out. */
export function approvalTopics(withErc6909 = true): Hex[] {
  const signatures = withErc6909 ? [...APPROVALS, ...ERC6909_APPROVALS] : APPROVALS;
  return signatures.map(topicOf);
}

/**
 * Adds the approvals that the holders gave. One of 0 or `false` revokes, and one to the zero
 * address clears an NFT's approval, so neither is added.
 */
export function recordApprovals(histories: Map<Address, History>, logs: RpcLog[]): void {
  const events = approvalTopics();
  for (const { address, topics, data, blockNumber } of logs) {
    const [event = '', owner, to] = topics;
    if (!events.includes(event) || !owner || !to) continue;
    const isRevocation = /^0x0+$/.test(data);
    if (isRevocation) continue;
    const token = toAddress(address);
    const spender = addressOfWord(to);
    const approvals = histories.get(addressOfWord(owner))?.approvals;
    if (!approvals || spender === ZERO) continue;
    const tokenApprovals = approvals.filter((approval) => approval.token === token);
    const isNewSpender = !tokenApprovals.some((approval) => approval.spender === spender);
    if (isNewSpender && tokenApprovals.length < SPENDERS_PER_TOKEN) {
      approvals.push({ block: Number(blockNumber), token, spender });
    }
  }
}
