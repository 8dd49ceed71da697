// GovernorBravo and the multisig from before Safe keep their calls in storage, and execute them by number.
import { type Address, type Hex, toAddress } from '../../model/address';
import { coder, encodeCall, selectorOf } from '../abi';
import type { Message } from '../assets';
import { memoize, type Snapshot } from '../chain';
import { nullIfRefused } from '../rpc/rpc-error';

async function readDecoded(at: Snapshot, to: Address, data: Hex, types: string[]): Promise<unknown[] | undefined> {
  const ask = (): Promise<Hex | null> => at.rpc.call<Hex>('eth_call', [{ to, data }, at.tag]).catch(nullIfRefused);
  const reply = await memoize(at, `stored ${to} ${data}`, ask);
  try {
    return coder.decode(types, reply ?? '0x').toArray(true);
  } catch {
    return undefined;
  }
}

export async function readStoredCall(at: Snapshot, multisig: Address, id: bigint): Promise<Message | undefined> {
  const types = ['address', 'uint256', 'bytes', 'bool'];
  const fields = await readDecoded(at, multisig, encodeCall('transactions(uint256)', id), types);
  const [to, value, data] = (fields ?? []) as [string, bigint, Hex];
  return fields && { to: toAddress(to), value, data };
}

export type Actions = [targets: string[], values: bigint[], signatures: string[], calldatas: Hex[]];
export const ACTIONS = ['address[]', 'uint256[]', 'string[]', 'bytes[]'];

/** Where an action has a signature, its calldata is the arguments alone. */
export const callsOfActions = ([targets, values, signatures, calldatas]: Actions): Message[] =>
  targets.map((target, at) => ({
    to: toAddress(target),
    value: values[at] ?? 0n,
    data: (signatures[at] ? selectorOf(signatures[at]) : '0x') + (calldatas[at] ?? '').slice(2),
  }));

export async function readActions(at: Snapshot, governor: Address, id: bigint): Promise<Message[]> {
  const actions = await readDecoded(at, governor, encodeCall('getActions(uint256)', id), ACTIONS);
  return actions ? callsOfActions(actions as Actions) : [];
}

const BY_NUMBER = ['execute(uint256)', 'confirmTransaction(uint256)', 'executeTransaction(uint256)'];

export const executesByNumber = (input: Hex): boolean =>
  input.length >= 74 && BY_NUMBER.some((signature) => input.startsWith(selectorOf(signature)));

/** The calls that a transaction executes without carrying them; none if it is no such transaction. */
export async function readCallsByNumber(at: Snapshot, contract: Address, input: Hex): Promise<Message[]> {
  if (!executesByNumber(input)) return [];
  const id = BigInt(`0x${input.slice(10, 74)}`);
  if (input.startsWith(selectorOf('execute(uint256)'))) return readActions(at, contract, id);
  const call = await readStoredCall(at, contract, id);
  return call ? [call] : [];
}
