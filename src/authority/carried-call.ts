// The call that an admin is asked to make, read back from the call that asks it.
import { FunctionFragment } from 'ethers';
import { coder, selectorOf } from '../chain/abi';
import type { Message } from '../chain/assets';
import { type Actions, callsOfActions } from '../chain/contracts/stored-calls';
import { type Hex, toAddress } from '../model/address';
import type { Authority } from '../model/authority';
import { MANAGER_EXECUTE, MANAGER_SCHEDULE } from './kinds/access-manager';
import { AAVE, COMPOUND } from './kinds/compound-timelock';
import { CARRY, carrierCode, DS_EXECUTE } from './kinds/ds-proxy';
import { EXECUTE_SCHEDULED, SCHEDULE } from './kinds/timelock';
import { EXEC_TRANSACTION } from './safe-transaction';

/** Undefined unless the data is a call to this function. */
function argumentsOf(signature: string, data: Hex): unknown[] | undefined {
  if (!data.startsWith(selectorOf(signature))) return undefined;
  try {
    return coder.decode(FunctionFragment.from(signature).inputs, `0x${data.slice(10)}`).toArray(true);
  } catch {
    return undefined;
  }
}

type Unpack = (args: unknown[]) => unknown[] | undefined;

/** A signature beside the calldata would change the call, and so would a last argument that asks for a delegatecall. */
const ofCompound: Unpack = ([to, value, signature, data, , delegates]) =>
  signature || delegates ? undefined : [to, value, data];
const ofManager: Unpack = ([to, data]) => [to, 0n, data];
const asGiven: Unpack = (args) => args;

const CARRIERS: Partial<Record<Authority['kind'], [signature: string, executes: boolean, Unpack][]>> = {
  timelock: [
    [SCHEDULE, false, asGiven],
    [EXECUTE_SCHEDULED, true, asGiven],
  ],
  'compound-timelock': [COMPOUND, AAVE].flatMap(({ queue, execute }) => [
    [queue, false, ofCompound],
    [execute, true, ofCompound],
  ]),
  'access-manager': [
    [MANAGER_SCHEDULE, false, ofManager],
    [MANAGER_EXECUTE, true, ofManager],
  ],
  'ds-proxy': [
    [DS_EXECUTE, true, ([code, data]) => (code === carrierCode() ? argumentsOf(CARRY, data as Hex) : undefined)],
  ],
  // Any operation, gas or refund field but zero makes it more than a plain call.
  safe: [
    [
      EXEC_TRANSACTION,
      true,
      (args) => (args.slice(3, 9).every((it) => BigInt(it as bigint) === 0n) ? args : undefined),
    ],
  ],
};

/** `executes` is false if the admin only puts the call in its queue. */
export function carriedCall(
  { kind }: Authority,
  { data, value }: Message,
): { call: Message; executes: boolean } | undefined {
  for (const [signature, executes, unpack] of value === 0n ? (CARRIERS[kind] ?? []) : []) {
    const args = argumentsOf(signature, data);
    const [to, carried, inner] = ((args && unpack(args)) ?? []) as [string?, bigint?, Hex?];
    if (to) return { call: { to: toAddress(to), value: carried as bigint, data: inner as Hex }, executes };
  }
  return undefined;
}

const SCHEDULE_BATCH = 'scheduleBatch(address[],uint256[],bytes[],bytes32,bytes32,uint256)';

/** The calls that this puts in a timelock's queue, in any of the forms that people use. Undefined if it does something else. */
export function callsQueuedBy({ kind }: Authority, { data }: Message): Message[] | undefined {
  if (kind === 'timelock') {
    const [to, value, inner] =
      argumentsOf(SCHEDULE, data)?.map((field) => [field]) ?? argumentsOf(SCHEDULE_BATCH, data) ?? [];
    return to ? callsOfActions([to, value, [], inner] as unknown[] as Actions) : undefined;
  }
  const fields = kind === 'compound-timelock' && (argumentsOf(COMPOUND.queue, data) ?? argumentsOf(AAVE.queue, data));
  return fields ? callsOfActions(fields.slice(0, 4).map((field) => [field]) as Actions) : undefined;
}
