// Compound's Timelock, and Aave's executor, which is made after it. One admin queues each call and executes it.
import { keccak256 } from 'ethers';
import { argumentsOf, asAddress, asNumber, coder, encodeCall, isTrue, selectorOf } from '../../chain/abi';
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
  namesFirst,
  type Operation,
  operationKey,
  type Stage,
  timeWords,
  type Waiting,
} from '../admin-operation';
import type { Carried, InnerCall } from '../carried-calls';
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

/** An empty signature says that the calldata is whole. */
const fieldsOf = ({ isAave }: CompoundTimelock, { to, value, data }: Message, eta: number): unknown[] => [
  ...[to, value, '', data, eta],
  ...(isAave ? [false] : []),
];

/** Aave's last argument asks for a delegatecall. */
function callOfFields([to, value, signature, data, , delegates]: unknown[]): InnerCall {
  const [call] = callsOfActions([[to], [value], [signature], [data]] as Actions) as [Message];
  return delegates ? { ...call, delegates: true } : call;
}

function hashOfFields(fields: unknown[]): Hex {
  const types = ['address', 'uint256', 'string', 'bytes', 'uint256', 'bool'].slice(0, fields.length);
  return keccak256(coder.encode(types, fields));
}

const hashOf = (timelock: CompoundTimelock, call: Message, eta: number): Hex =>
  hashOfFields(fieldsOf(timelock, call, eta));

async function areQueued(at: Snapshot, timelock: CompoundTimelock, hashes: Hex[]): Promise<boolean[]> {
  const { isQueued } = timelock.isAave ? AAVE : COMPOUND;
  const reads = hashes.map((hash) => ({ to: timelock.address, data: encodeCall(isQueued, hash) }));
  return (await readData(at, reads)).map(isTrue);
}

/** What is queued and has not lapsed. Compound indexes the hash and the target, and Aave only the target. */
async function readQueue(at: Snapshot, timelock: CompoundTimelock, given?: RpcLog[]) {
  const { address, delay, grace, isAave } = timelock;
  const common = ['uint256', 'string', 'bytes', 'uint256'];
  const types = isAave ? ['bytes32', ...common, 'bool'] : common;
  const event = (isAave ? AAVE : COMPOUND).queued;
  const { logs, complete } = await readQueueLogs(at, {
    contract: address,
    event,
    types,
    seconds: delay + grace,
    logs: given,
  });
  const queued = logs.flatMap(({ topics, fields }) => {
    const [hash, ...rest] = isAave ? fields : [topics[1], ...fields];
    const call = callOfFields([addressOfWord(topics.at(-1) as Hex), ...rest]);
    const eta = Number(rest[3]);
    return eta + grace > at.timestamp ? [{ hash: hash as Hex, call, eta }] : [];
  });
  const waits = await areQueued(
    at,
    timelock,
    queued.map(({ hash }) => hash),
  );
  return { queued: queued.filter((_, place) => waits[place]), complete };
}

async function queuedInCompound(at: Snapshot, timelock: CompoundTimelock, given?: RpcLog[]): Promise<Waiting> {
  const { queued, complete } = await readQueue(at, timelock, given);
  const operations = queued.map(({ hash, call, eta }) => ({
    name: `Transaction ${hash}`,
    calls: [call],
    terms: { extraDelay: eta - at.timestamp - timelock.delay },
  }));
  return { operations, complete };
}

/** The time of the same call if that is waiting already, so that it is not queued twice. */
async function queuedEta(at: Snapshot, timelock: CompoundTimelock, call: Message): Promise<number | undefined> {
  const { queued } = await readQueue(at, timelock);
  return queued.find(({ hash, eta }) => Number.isSafeInteger(eta) && hash === hashOf(timelock, call, eta))?.eta;
}

/** The time in a call to queue it that waits in the timelock's admin, so that a second owner confirms that very call. */
async function submittedEta(
  { at, waitingBehind }: Acting,
  timelock: CompoundTimelock,
  call: Message,
): Promise<number | undefined> {
  const { address, admin, delay, isAave } = timelock;
  const queueing = (eta: number): Hex => encodeCall((isAave ? AAVE : COMPOUND).queue, ...fieldsOf(timelock, call, eta));
  const etas = (await waitingBehind(admin)).flatMap(({ to, data }) => {
    const eta = Number(asNumber(`0x${data.slice(10 + 4 * 64)}`));
    return to === address && Number.isSafeInteger(eta) && data === queueing(eta) ? [eta] : [];
  });
  return etas.find((eta) => eta > at.timestamp + delay);
}

async function compoundOperation(acting: Acting, timelock: CompoundTimelock, call: Message): Promise<Operation> {
  const { at, remember, lead } = acting;
  const { address, delay, grace, admin: by, isAave } = timelock;
  const names = isAave ? AAVE : COMPOUND;
  // The time is absolute, and has to be a whole delay after the block that queues the call.
  const chooseEta = async (): Promise<string> =>
    String(
      (await queuedEta(at, timelock, call)) ??
        (await submittedEta(acting, timelock, call)) ??
        at.timestamp + lead + delay,
    );
  const eta = Number(await remember(operationKey(address, [call]), chooseEta));
  const [hash, fields] = [hashOf(timelock, call, eta), fieldsOf(timelock, call, eta)];
  const [isBegun = false] = await areQueued(at, timelock, [hash]);
  const common = { name: `Transaction ${hash}`, contract: address, isBegun };
  const ended = (wasExecuted: boolean | undefined, otherwise: string): Operation => {
    const log = { events: [names.executed], matches: namesFirst(hash) };
    return { ...common, stages: [], ending: { wasExecuted, otherwise, log } };
  };
  const execute: Stage = {
    name: 'execute',
    by,
    call: callTo(address, names.execute, ...fields),
    note: `It can be executed from ${timeWords(eta)} until ${timeWords(eta + grace)}.`,
  };
  if (isBegun && at.timestamp > eta + grace)
    return ended(false, `It lapsed in the timelock at ${timeWords(eta + grace)}.`);
  if (isBegun) return { ...common, stages: [{ ...execute, readyAt: eta }] };
  if (at.timestamp + delay >= eta) return ended(undefined, 'It was cancelled in the timelock, or not queued in time.');
  const note = `It has to be queued before ${timeWords(eta - delay)}.`;
  const queue = { name: 'queue', by, call: callTo(address, names.queue, ...fields), note };
  return { ...common, stages: [queue, { ...execute, wait: eta - at.timestamp }] };
}

function carriedBy(at: Snapshot, { address: by, isAave, delay }: CompoundTimelock, data: Hex): Carried | undefined {
  for (const stage of ['queue', 'execute'] as const) {
    const fields = argumentsOf((isAave ? AAVE : COMPOUND)[stage], data);
    if (!fields) continue;
    const terms = { extraDelay: Number(fields[4]) - at.timestamp - delay };
    return { name: `Transaction ${hashOfFields(fields)}`, stage, by, calls: [callOfFields(fields)], terms };
  }
  return undefined;
}

export const compoundTimelock: AuthorityKind<CompoundTimelock> = {
  reads: (to) => [{ to, data: selectorOf('GRACE_PERIOD()') }],
  async recognise({ at, address, replies: [reply], resolve }) {
    if (asNumber(reply) === null) return undefined;
    const [{ has }, [grace, ...answers]] = await Promise.all([
      interfaceOf(at, address),
      readData(
        at,
        GETTERS.map((getter) => ({ to: address, data: selectorOf(getter) })),
      ),
    ]);
    const isAave = !has(COMPOUND.queue);
    const [delay, admin] = answers.slice(isAave ? 2 : 0);
    if ((isAave && !has(AAVE.queue)) || asNumber(delay) === null || asNumber(admin) === null) return undefined;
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
};
