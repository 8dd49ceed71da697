import { keccak256 } from 'ethers';
import { asNumber, coder, encodeCall } from '../chain/abi';
import type { Snapshot } from '../chain/chain';
import { readData } from '../chain/read';
import { type Address, type Hex, wordOf } from '../model/address';
import type { Call } from './wrap';

export interface Operation {
  timelock: Address;
  id: Hex;
  execute: Call;
  schedule(delay: bigint): Call;
}

const FIELDS = ['address', 'uint256', 'bytes', 'bytes32', 'bytes32'];

/** The salt ties an operation to one step of one plan, so a resumed plan finds it again and a new plan does not. */
export function operationFor(
  timelock: Address,
  call: Call,
  planId: Hex,
  step: number,
  predecessor: Hex = `0x${wordOf(0)}`,
): Operation {
  const values = [call.to, call.value, call.data, predecessor, keccak256(planId + wordOf(step))];
  return {
    timelock,
    id: keccak256(coder.encode(FIELDS, values)),
    execute: { to: timelock, value: 0n, data: encodeCall(`execute(${FIELDS})`, ...values) },
    schedule: (delay) => ({
      to: timelock,
      value: 0n,
      data: encodeCall(`schedule(${FIELDS},uint256)`, ...values, delay),
    }),
  };
}

export interface OperationState {
  /** When it can be executed, in seconds since 1970. */
  readyAt: number | 'unscheduled' | 'executed';
  delay: bigint;
}

export async function readOperation(at: Snapshot, { timelock: to, id }: Operation): Promise<OperationState> {
  const reads = [encodeCall('getTimestamp(bytes32)', id), encodeCall('getMinDelay()')].map((data) => ({ to, data }));
  const [time, delay] = (await readData(at, reads)).map((reply) => asNumber(reply) ?? 0n) as [bigint, bigint];
  return { readyAt: time === 0n ? 'unscheduled' : time === 1n ? 'executed' : Number(time), delay };
}
