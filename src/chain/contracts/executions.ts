// Anyone can have an admin execute what waits in it, from any contract. Only the receipt shows
// that.
import { type Address, type Hex, toAddress } from '../../model/address';
import { unique } from '../../model/utils/collections';
import { topicOf } from '../abi';
import type { RpcReceipt, Snapshot } from '../chain';
import { MULTISIG_EXECUTED, PROPOSAL_EXECUTED, readExecutedCalls } from './stored-calls';

/** What Governors, multisigs, timelocks and Safes log when they have made their calls. */
const EXECUTED = [
  PROPOSAL_EXECUTED,
  MULTISIG_EXECUTED,
  'CallExecuted(bytes32,uint256,address,uint256,bytes)',
  'ExecuteTransaction(bytes32,address,uint256,string,bytes,uint256)',
  'ExecutionSuccess(bytes32,uint256)',
  'ExecutionFromModuleSuccess(address)',
];

/**
 * The accounts that executed calls in a transaction, and the calldata of those calls that they kept
 * in storage.
 */
export async function executionsIn(
  at: Snapshot,
  receipt: RpcReceipt,
): Promise<{ executors: Address[]; stored: Hex[] }> {
  const events = EXECUTED.map(topicOf);
  const logs = receipt.logs.filter(({ topics: [event = '0x'] }) => events.includes(event));
  const calls = await Promise.all(logs.map((log) => readExecutedCalls(at, log)));
  return {
    executors: unique(logs.map(({ address }) => toAddress(address))),
    stored: calls.flat().map(({ data }) => data),
  };
}
