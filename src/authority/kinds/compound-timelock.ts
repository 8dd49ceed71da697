// Compound's Timelock, and Aave's executor, which is made after it. One admin queues each call and
// executes it.
import { keccak256 } from 'ethers';
import {
  argumentsOf,
  asAddress,
  asNumber,
  coder,
  encodeCall,
  isTrue,
  selectorOf,
} from '../../chain/abi';
import type { Message } from '../../chain/assets';
import type { RpcLog, Snapshot } from '../../chain/chain';
import { interfaceOf } from '../../chain/code/contract-interface';
import { type Actions, callsOfActions } from '../../chain/contracts/stored-calls';
import { readData } from '../../chain/read';
import { addressOfWord, type Hex, ZERO } from '../../model/address';
import type { CompoundTimelock } from '../../model/authority';
import {
  type Acting,
  callTo,
  isoTime,
  logsIdFirst,
  type Operation,
  operationKey,
  type Stage,
  type Waiting,
} from '../admin-operation';
import type { CarriedOperation, InnerCall } from '../carried-calls';
import type { AuthorityKind } from './authority-kind';
import { readQueueLogs, UNTIL_CANCELLED } from './queue-logs';

const COMPOUND = {
  queue: 'queueTransaction(address,uint256,string,bytes,uint256)',
  execute: 'executeTransaction(address,uint256,string,bytes,uint256)',
  isQueued: 'queuedTransactions(bytes32)',
  queued: 'QueueTransaction(bytes32,address,uint256,string,bytes,uint256)',
  executed: 'ExecuteTransaction(bytes32,address,uint256,string,bytes,uint256)',
};

const AAVE: typeof COMPOUND = {
  queue: 'queueTransaction(address,uint256,string,bytes,uint256,bool)',
  execute: 'executeTransaction(address,uint256,string,bytes,uint256,bool)',
  isQueued: 'isActionQueued(bytes32)',
  queued: 'QueuedAction(bytes32,address,uint256,string,bytes,uint256,bool)',
  executed: 'ExecutedAction(bytes32,address,uint256,string,bytes,uint256,bool,bytes)',
};

const GETTERS = ['GRACE_PERIOD()', 'delay()', 'admin()', 'getDelay()', 'getAdmin()'];

const signaturesOf = ({ isAave }: CompoundTimelock): typeof COMPOUND => (isAave ? AAVE : COMPOUND);

/** An empty signature says that the calldata is whole. */
function fieldsOf(
  { isAave }: CompoundTimelock,
  { to, value, data }: Message,
  eta: number,
): unknown[] {
  const fields = [to, value, '', data, eta];
  return isAave ? [...fields, false] : fields;
}

/** Aave's last argument asks for a delegatecall. */
function callOfFields([to, value, signature, data, , delegates]: unknown[]): InnerCall {
  const [call] = callsOfActions([[to], [value], [signature], [data]] as Actions) as [Message];
  return delegates ? { ...call, delegates: true } : call;
}

function hashOfFields(fields: unknown[]): Hex {
  const types = ['address', 'uint256', 'string', 'bytes', 'uint256', 'bool'];
  return keccak256(coder.encode(types.slice(0, fields.length), fields));
}

const hashOf = (timelock: CompoundTimelock, call: Message, eta: number): Hex =>
  hashOfFields(fieldsOf(timelock, call, eta));

async function areQueued(
  at: Snapshot,
  timelock: CompoundTimelock,
  hashes: Hex[],
): Promise<boolean[]> {
  const { isQueued } = signaturesOf(timelock);
  const reads = hashes.map((hash) => ({ to: timelock.address, data: encodeCall(isQueued, hash) }));
  return (await readData(at, reads)).map(isTrue);
}

interface QueuedCall {
  hash: Hex;
  call: InnerCall;
  /** When it can first be executed, in seconds since 1970. */
  eta: number;
}

/**
 * What is queued and has not lapsed. Compound indexes the hash and the target, and Aave only the
 * target.
 */
async function readQueue(
  at: Snapshot,
  timelock: CompoundTimelock,
  givenLogs?: RpcLog[],
): Promise<{ queued: QueuedCall[]; complete: boolean }> {
  const { address, delay, grace, isAave } = timelock;
  const common = ['uint256', 'string', 'bytes', 'uint256'];
  const types = isAave ? ['bytes32', ...common, 'bool'] : common;
  const event = signaturesOf(timelock).queued;
  const { logs, complete } = await readQueueLogs(at, {
    contract: address,
    event,
    types,
    seconds: delay + grace,
    logs: givenLogs,
  });
  const entries = logs.map(({ topics, fields }) => {
    const [hash, ...afterTarget] = isAave ? fields : [topics[1], ...fields];
    const target = addressOfWord(topics.at(-1) as Hex);
    return {
      hash: hash as Hex,
      call: callOfFields([target, ...afterTarget]),
      eta: Number(afterTarget[3]),
    };
  });
  const unlapsed = entries.filter(({ eta }) => eta + grace > at.timestamp);
  const hashes = unlapsed.map(({ hash }) => hash);
  const isQueued = await areQueued(at, timelock, hashes);
  return { queued: unlapsed.filter((_, index) => isQueued[index]), complete };
}

async function queuedInCompound(
  at: Snapshot,
  timelock: CompoundTimelock,
  givenLogs?: RpcLog[],
): Promise<Waiting> {
  const { queued, complete } = await readQueue(at, timelock, givenLogs);
  const operations = queued.map(({ hash, call, eta }) => ({
    name: `Transaction ${hash}`,
    calls: [call],
    terms: { extraDelay: eta - at.timestamp - timelock.delay },
  }));
  return { operations, complete };
}

/** The time of the same call if that is waiting already, so that it is not queued twice. */
async function queuedEta(
  at: Snapshot,
  timelock: CompoundTimelock,
  call: Message,
): Promise<number | undefined> {
  const { queued } = await readQueue(at, timelock);
  return queued.find(
    ({ hash, eta }) => Number.isSafeInteger(eta) && hash === hashOf(timelock, call, eta),
  )?.eta;
}

/**
 * A request to queue this call may wait in the timelock's admin. Its time is reused, so that a
 * second owner confirms that very request.
 */
async function submittedEta(
  { at, waitingBehind }: Acting,
  timelock: CompoundTimelock,
  call: Message,
): Promise<number | undefined> {
  const { address, admin, delay } = timelock;
  for (const { to, data } of await waitingBehind(admin)) {
    // The time is the fifth argument.
    const eta = Number(asNumber(`0x${data.slice(10 + 4 * 64)}`));
    if (to !== address || !Number.isSafeInteger(eta)) continue;
    const request = encodeCall(signaturesOf(timelock).queue, ...fieldsOf(timelock, call, eta));
    if (data === request && eta > at.timestamp + delay) return eta;
  }
  return undefined;
}

async function compoundOperation(
  acting: Acting,
  timelock: CompoundTimelock,
  call: Message,
): Promise<Operation> {
  const { at, remember, lead } = acting;
  const { address, delay, grace, admin: by } = timelock;
  const signatures = signaturesOf(timelock);
  // The time is absolute, and has to be a whole delay after the block that queues the call.
  async function chooseEta(): Promise<string> {
    const waitingEta =
      (await queuedEta(at, timelock, call)) ?? (await submittedEta(acting, timelock, call));
    return String(waitingEta ?? at.timestamp + lead + delay);
  }
  const eta = Number(await remember(operationKey(address, [call]), chooseEta));
  const hash = hashOf(timelock, call, eta);
  const fields = fieldsOf(timelock, call, eta);
  const [isBegun = false] = await areQueued(at, timelock, [hash]);
  const common = { name: `Transaction ${hash}`, contract: address, isBegun };
  const ended = (wasExecuted: boolean | undefined, otherwise: string): Operation => {
    const log = { events: [signatures.executed], matches: logsIdFirst(hash) };
    return { ...common, stages: [], ending: { wasExecuted, otherwise, log } };
  };
  const execute: Stage = {
    name: 'execute',
    by,
    call: callTo(address, signatures.execute, ...fields),
    note: `It can be executed from ${isoTime(eta)} until ${isoTime(eta + grace)}.`,
  };
  if (isBegun && at.timestamp > eta + grace) {
    return ended(false, `It lapsed in the timelock at ${isoTime(eta + grace)}.`);
  }
  if (isBegun) return { ...common, stages: [{ ...execute, readyAt: eta }] };
  if (at.timestamp + delay >= eta) {
    return ended(undefined, 'It was cancelled in the timelock, or not queued in time.');
  }
  const note = `It has to be queued before ${isoTime(eta - delay)}.`;
  const queue = { name: 'queue', by, call: callTo(address, signatures.queue, ...fields), note };
  return { ...common, stages: [queue, { ...execute, wait: eta - at.timestamp }] };
}

function carriedBy(
  at: Snapshot,
  timelock: CompoundTimelock,
  data: Hex,
): CarriedOperation | undefined {
  const { address: by, delay } = timelock;
  for (const stage of ['queue', 'execute'] as const) {
    const fields = argumentsOf(signaturesOf(timelock)[stage], data);
    if (!fields) continue;
    const terms = { extraDelay: Number(fields[4]) - at.timestamp - delay };
    return {
      name: `Transaction ${hashOfFields(fields)}`,
      stage,
      by,
      calls: [callOfFields(fields)],
      terms,
    };
  }
  return undefined;
}

export const compoundTimelock: AuthorityKind<CompoundTimelock> = {
  reads: (to) => [{ to, data: selectorOf('GRACE_PERIOD()') }],
  async recognise({
    at,
    address,
    replies: [reply],
    resolve,
  }): Promise<CompoundTimelock | undefined> {
    if (asNumber(reply) === null) return undefined;
    const reads = GETTERS.map((getter) => ({ to: address, data: selectorOf(getter) }));
    const [{ has }, replies] = await Promise.all([interfaceOf(at, address), readData(at, reads)]);
    const [grace, compoundDelay, compoundAdmin, aaveDelay, aaveAdmin] = replies;
    const isAave = !has(COMPOUND.queue);
    if (isAave && !has(AAVE.queue)) return undefined;
    const delay = isAave ? aaveDelay : compoundDelay;
    const admin = isAave ? aaveAdmin : compoundAdmin;
    if (asNumber(delay) === null || asNumber(admin) === null) return undefined;
    return {
      kind: 'compound-timelock',
      address,
      delay: Number(asNumber(delay)),
      grace: Number(asNumber(grace)),
      admin: await resolve(asAddress(admin) ?? ZERO),
      ...(isAave && { isAave }),
    };
  },
  operation: compoundOperation,
  senders: ({ admin }) => [[admin], [admin]],
  carried: ({ at }, timelock, { data }) => carriedBy(at, timelock, data),
  queue: { waiting: queuedInCompound, howToEnd: UNTIL_CANCELLED, isTimelock: true },
  withOneWay: (timelock, { narrow }) => ({ ...timelock, admin: narrow(timelock.admin) }),
  isWallet: () => true,
  walletGetter: 'GRACE_PERIOD()',
};
