// Some Governors, and the multisig from before Safe, keep their calls in storage and execute them
// by number.
import { type Address, type Hex, toAddress } from '../../model/address';
import { isPresent } from '../../model/utils/collections';
import { asNumber, coder, encodeCall, selectorOf, topicOf } from '../abi';
import { askContract } from '../ask-contract';
import type { Message } from '../assets';
import { memoize, type RpcLog, type Snapshot } from '../chain';

async function readDecoded(
  at: Snapshot,
  to: Address,
  data: Hex,
  types: string[],
): Promise<unknown[] | undefined> {
  const reply = await memoize(at, `stored ${to} ${data}`, () =>
    askContract(at, [{ to, data }, at.tag]),
  );
  try {
    return coder.decode(types, reply ?? '0x').toArray(true);
  } catch {
    return undefined;
  }
}

export async function readStoredCall(
  at: Snapshot,
  multisig: Address,
  id: bigint,
): Promise<Message | undefined> {
  const types = ['address', 'uint256', 'bytes', 'bool'];
  const fields = await readDecoded(at, multisig, encodeCall('transactions(uint256)', id), types);
  if (!fields) return undefined;
  const [to, value, data] = fields as [string, bigint, Hex];
  return { to: toAddress(to), value, data };
}

export type Actions = [targets: string[], values: bigint[], signatures: string[], calldatas: Hex[]];
export const ACTIONS = ['address[]', 'uint256[]', 'string[]', 'bytes[]'];

/** Where an action has a signature, its calldata is the arguments alone. */
export function callsOfActions([targets, values, signatures, calldatas]: Actions): Message[] {
  return targets.map((target, index) => {
    const signature = signatures[index];
    const selector = signature ? selectorOf(signature) : '0x';
    const calldata = calldatas[index] ?? '0x';
    return {
      to: toAddress(target),
      value: values[index] ?? 0n,
      data: selector + calldata.slice(2),
    };
  });
}

export async function readActions(at: Snapshot, governor: Address, id: bigint): Promise<Message[]> {
  const actions = await readDecoded(at, governor, encodeCall('getActions(uint256)', id), ACTIONS);
  return actions ? callsOfActions(actions as Actions) : [];
}

/** OpenZeppelin's GovernorStorage has no signatures. */
async function readDetails(at: Snapshot, governor: Address, id: bigint): Promise<Message[]> {
  const types = ['address[]', 'uint256[]', 'bytes[]'];
  const fields = await readDecoded(at, governor, encodeCall('proposalDetails(uint256)', id), types);
  if (!fields) return [];
  const [targets, values, calldatas] = fields;
  return callsOfActions([targets, values, [], calldatas] as Actions);
}

export const PROPOSAL_EXECUTED = 'ProposalExecuted(uint256)';
export const MULTISIG_EXECUTED = 'Execution(uint256)';

/** The stored calls that a log says were executed; none for any other log. */
export async function readExecutedCalls(
  at: Snapshot,
  { address, topics: [event, indexed], data }: RpcLog,
): Promise<Message[]> {
  const contract = toAddress(address);
  const id = asNumber(indexed ?? data);
  if (id === null) return [];
  if (event === topicOf(MULTISIG_EXECUTED)) {
    return [await readStoredCall(at, contract, id)].filter(isPresent);
  }
  if (event !== topicOf(PROPOSAL_EXECUTED)) return [];
  const actions = await readActions(at, contract, id);
  return actions.length > 0 ? actions : readDetails(at, contract, id);
}
