import { id, keccak256 } from 'ethers';
import { asNumber, coder, encodeCall } from '../../chain/abi';
import type { Chain, Snapshot } from '../../chain/chain';
import { readData } from '../../chain/read';
import { type Address, type Hex, wordOf } from '../../model/address';
import type { Plan, Step } from '../../model/plan';
import { pinMined } from '../recovery/lagging-node';
import type { Call } from './safe-transaction';

export interface Operation {
  timelock: Address;
  id: Hex;
  execute: Call;
  schedule(delay: bigint): Call;
}

const FIELDS = ['address', 'uint256', 'bytes', 'bytes32', 'bytes32'];

/**
 * The salt depends only on how often the call has been executed before. So a plan made elsewhere for the same call
 * finds the operation that is waiting, and does not put a second beside it that any executor could run.
 */
export function operationFor(
  timelock: Address,
  call: Call,
  round: number,
  predecessor: Hex = `0x${wordOf(0)}`,
): Operation {
  const values = [call.to, call.value, call.data, predecessor, id(`stuck-funds ${round}`)];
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

export const predecessorOf = ({ after }: Step, index: number, earlier: Map<number, Operation>): Hex | undefined =>
  after.map((back) => earlier.get(index - back)?.id).find(Boolean);

/** For each step, the first round whose operation had not been executed when the plan was made. */
export async function openRounds(chain: Chain, { steps, block }: Plan): Promise<number[] | undefined> {
  if (!steps.some(({ actor }) => actor.kind === 'timelock')) return undefined;
  const at = await pinMined(chain, block);
  const operations = new Map<number, Operation>();
  const rounds = steps.map(() => 0);
  for (const [index, step] of steps.entries()) {
    for (let round = 0; step.actor.kind === 'timelock' && !operations.has(index); round += 1) {
      const operation = operationFor(step.actor.address, step, round, predecessorOf(step, index, operations));
      const isTaken = [...operations.values()].some((other) => other.id === operation.id);
      if (isTaken || (await readOperation(at, operation)).readyAt === 'executed') continue;
      operations.set(index, operation);
      rounds[index] = round;
    }
  }
  return rounds;
}

export interface OperationState {
  /** When it can be executed, in seconds since 1970. */
  readyAt: number | 'unscheduled' | 'executed';
  delay: bigint;
}

export async function readOperation(at: Snapshot, operation: Operation): Promise<OperationState> {
  const to = operation.timelock;
  const reads = [encodeCall('getTimestamp(bytes32)', operation.id), encodeCall('getMinDelay()')].map((data) => ({
    to,
    data,
  }));
  const [time, delay] = (await readData(at, reads)).map((reply) => asNumber(reply) ?? 0n) as [bigint, bigint];
  return { readyAt: time === 0n ? 'unscheduled' : time === 1n ? 'executed' : Number(time), delay };
}
