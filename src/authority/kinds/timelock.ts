// OpenZeppelin's TimelockController.
import { id, keccak256 } from 'ethers';
import {
  argumentsOf,
  asAddress,
  asNumber,
  coder,
  encodeCall,
  selectorOf,
  topicOf,
} from '../../chain/abi';
import type { Message } from '../../chain/assets';
import type { RpcLog, Snapshot } from '../../chain/chain';
import { interfaceOf } from '../../chain/code/contract-interface';
import { type Actions, callsOfActions } from '../../chain/contracts/stored-calls';
import { readData } from '../../chain/read';
import { ROLE_GRANTED } from '../../history/logs/own-events';
import { readEvents } from '../../history/logs/rare-events';
import { type Address, type Hex, isBurnAddress, wordOf, ZERO } from '../../model/address';
import type { Authority, Timelock } from '../../model/authority';
import { groupBy, isPresent, unique, zip } from '../../model/utils/collections';
import {
  type Acting,
  callTo,
  logsIdFirst,
  type Operation,
  operationKey,
  type Salting,
  type Stage,
  type Waiting,
} from '../admin-operation';
import { type CarriedOperation, callOfArguments, type Terms } from '../carried-calls';
import { withRole } from '../roles';
import type { AuthorityKind } from './authority-kind';
import { readQueueLogs, UNTIL_CANCELLED } from './queue-logs';

/** A timelock cannot list its members, so they come from its logs. */
async function timelockMembers(
  at: Snapshot,
  timelock: Address,
  hints: Address[],
): Promise<{ proposers: Address[]; executors: Address[]; complete: boolean }> {
  const { logs, complete } = await readEvents(at, timelock, [topicOf(ROLE_GRANTED)]);
  const candidates = unique([
    ...hints,
    ...logs.map(({ topics }) => asAddress(topics[2])).filter(isPresent),
    ZERO,
  ]);
  const [proposers = [], executors = []] = await Promise.all(
    ['PROPOSER_ROLE', 'EXECUTOR_ROLE'].map((role) =>
      withRole(at, timelock, [topicOf(role)], candidates),
    ),
  );
  return {
    proposers: proposers.filter((member) => member !== timelock && !isBurnAddress(member)),
    executors: executors.filter((member) => member !== timelock),
    complete,
  };
}

const SCHEDULE = 'schedule(address,uint256,bytes,bytes32,bytes32,uint256)';
const EXECUTE_SCHEDULED = 'execute(address,uint256,bytes,bytes32,bytes32)';
const SCHEDULE_BATCH = 'scheduleBatch(address[],uint256[],bytes[],bytes32,bytes32,uint256)';
const EXECUTE_BATCH = 'executeBatch(address[],uint256[],bytes[],bytes32,bytes32)';

function fieldsOf(
  { to, value, data }: Message,
  { round, predecessor = `0x${wordOf(0)}` }: Salting,
): unknown[] {
  const salt = id(`stuck-funds ${round}`);
  return [to, value, data, predecessor, salt];
}

export const operationId = (call: Message, salting: Salting): Hex =>
  keccak256(
    coder.encode(['address', 'uint256', 'bytes', 'bytes32', 'bytes32'], fieldsOf(call, salting)),
  );

/** What `getTimestamp` gives for an operation that has been executed. */
const DONE = 1n;

const timestampRead = (to: Address, operation: Hex): { to: Address; data: Hex } => ({
  to,
  data: encodeCall('getTimestamp(bytes32)', operation),
});

/** The first round whose operation has not been executed, and is not among the `taken`. */
export async function openRound(
  at: Snapshot,
  address: Address,
  call: Message,
  predecessor?: Hex,
  taken = new Set<Hex>(),
): Promise<number> {
  for (let round = 0; ; round += 1) {
    const operation = operationId(call, { round, predecessor });
    if (taken.has(operation)) continue;
    const [timestamp] = await readData(at, [timestampRead(address, operation)]);
    if (asNumber(timestamp) !== DONE) return round;
  }
}

async function timelockOperation(
  { at, prefer, remember }: Acting,
  { address, proposers, executors }: Timelock,
  call: Message,
  givenSalting?: Salting,
): Promise<Operation> {
  const firstOpen = async (): Promise<string> => String(await openRound(at, address, call));
  const salting = givenSalting ?? {
    round: Number(await remember(operationKey(address, [call]), firstOpen)),
  };
  const operation = operationId(call, salting);
  const fields = fieldsOf(call, salting);
  const reads = [
    timestampRead(address, operation),
    { to: address, data: selectorOf('getMinDelay()') },
  ];
  const [timeReply, delayReply] = await readData(at, reads);
  const time = asNumber(timeReply) ?? 0n;
  const delay = asNumber(delayReply) ?? 0n;
  const common = { name: `Operation ${operation}`, contract: address, isBegun: time > 0n };
  if (time === DONE) {
    const log = {
      events: ['CallExecuted(bytes32,uint256,address,uint256,bytes)'],
      matches: logsIdFirst(operation),
    };
    return { ...common, stages: [], ending: { wasExecuted: true, otherwise: '', log } };
  }
  const preferred = (accounts: Authority[]): Authority =>
    prefer(accounts)[0] ?? { kind: 'contract', address };
  const execute: Stage = {
    name: 'execute',
    by: executors === 'anyone' ? null : preferred(executors),
    whoElse: 'one of its executors',
    call: callTo(address, EXECUTE_SCHEDULED, ...fields),
  };
  if (time > 0n) return { ...common, stages: [{ ...execute, readyAt: Number(time) }] };
  const schedule = {
    name: 'schedule',
    by: preferred(proposers),
    whoElse: 'one of its proposers',
    call: callTo(address, SCHEDULE, ...fields, delay),
  };
  return { ...common, stages: [schedule, { ...execute, wait: Number(delay) }] };
}

/** An operation waits as long as its predecessor does. */
async function termsOf(
  at: Snapshot,
  { address, delay }: Timelock,
  readyAt: number,
  predecessor: Hex,
): Promise<Terms> {
  let time = DONE;
  if (BigInt(predecessor) !== 0n) {
    const [reply] = await readData(at, [timestampRead(address, predecessor)]);
    time = asNumber(reply) ?? 0n;
  }
  const extraDelay = Math.max(readyAt, Number(time)) - at.timestamp - delay;
  if (time === DONE) return { extraDelay, predecessor: undefined };
  return { extraDelay, predecessor: { name: `Operation ${predecessor}`, waits: time > DONE } };
}

/**
 * How many seconds beyond the timelock's delay its logs are read, where the endpoint limits their
 * range.
 */
const LOOK_BACK_SECONDS = 180 * 86_400;

async function scheduledInTimelock(
  at: Snapshot,
  admin: Timelock,
  givenLogs?: RpcLog[],
): Promise<Waiting> {
  const { address, delay } = admin;
  const event = 'CallScheduled(bytes32,uint256,address,uint256,bytes,bytes32,uint256)';
  const { logs, complete } = await readQueueLogs(at, {
    contract: address,
    event,
    types: ['address', 'uint256', 'bytes', 'bytes32'],
    seconds: delay + LOOK_BACK_SECONDS,
    neverLapses: true,
    logs: givenLogs,
  });
  const byId = [...groupBy(logs, ({ topics }) => topics[1] as Hex)];
  const reads = byId.map(([operation]) => timestampRead(address, operation));
  const times = await readData(at, reads);
  const waiting = zip(byId, times).filter(([, time]) => (asNumber(time) ?? 0n) > DONE);
  const operations = waiting.map(async ([[operation, callLogs], time]) => {
    const readyAt = Number(asNumber(time));
    const predecessor = callLogs[0]?.fields[3] as Hex;
    return {
      name: `Operation ${operation}`,
      id: operation,
      calls: callLogs.map(({ fields }) => callOfArguments(fields)),
      terms: givenLogs ? await termsOf(at, admin, readyAt, predecessor) : undefined,
    };
  });
  return { operations: await Promise.all(operations), complete };
}

const CARRIERS = [
  { signature: SCHEDULE, stage: 'schedule', isBatch: false },
  { signature: EXECUTE_SCHEDULED, stage: 'execute', isBatch: false },
  { signature: SCHEDULE_BATCH, stage: 'schedule', isBatch: true },
  { signature: EXECUTE_BATCH, stage: 'execute', isBatch: true },
];

async function carriedBy(
  at: Snapshot,
  admin: Timelock,
  data: Hex,
): Promise<CarriedOperation | undefined> {
  for (const { signature, stage, isBatch } of CARRIERS) {
    const args = argumentsOf(signature, data);
    if (!args) continue;
    const fields = args.slice(0, 5);
    const types = isBatch ? ['address[]', 'uint256[]', 'bytes[]'] : ['address', 'uint256', 'bytes'];
    const name = `Operation ${keccak256(coder.encode([...types, 'bytes32', 'bytes32'], fields))}`;
    const [targets, values, calldatas, predecessor, , delay = 0] = args;
    const calls = isBatch
      ? callsOfActions([targets, values, [], calldatas] as Actions)
      : [callOfArguments(fields)];
    const terms = await termsOf(at, admin, at.timestamp + Number(delay), predecessor as Hex);
    return { name, stage, by: admin.address, calls, terms };
  }
  return undefined;
}

export const timelock: AuthorityKind<Timelock> = {
  reads: (to) => [{ to, data: selectorOf('getMinDelay()') }],
  async recognise({
    at,
    address,
    replies: [reply],
    hints,
    resolve,
  }): Promise<Timelock | undefined> {
    const delay = asNumber(reply);
    if (delay === null) return undefined;
    if (!(await interfaceOf(at, address)).has('getTimestamp(bytes32)')) return undefined;
    const { proposers, executors, complete } = await timelockMembers(at, address, hints);
    return {
      kind: 'timelock',
      address,
      delay: Number(delay),
      proposers: await Promise.all(proposers.map(resolve)),
      executors: executors.includes(ZERO) ? 'anyone' : await Promise.all(executors.map(resolve)),
      ...(!complete && { mayHaveOthers: true }),
    };
  },
  operation: timelockOperation,
  senders: ({ proposers, executors }) => [proposers, executors === 'anyone' ? null : executors],
  carried: ({ at }, admin, { data }) => carriedBy(at, admin, data),
  queue: {
    waiting: scheduledInTimelock,
    howToEnd: UNTIL_CANCELLED,
    isTimelock: true,
    idsOf: (_admin, call, salting) => (salting ? [operationId(call, salting)] : []),
  },
  withOneWay: (admin, { narrow }) => ({ ...admin, proposers: admin.proposers.map(narrow) }),
  isWallet: () => true,
  walletGetter: 'getMinDelay()',
  removalEvent: 'RoleRevoked(bytes32,address,address)',
};
