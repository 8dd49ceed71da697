// OpenZeppelin's AccessManager. Which of its members may make a call, and after what delay, depends
// on the call.
import { keccak256 } from 'ethers';
import {
  argumentsOf,
  asAddress,
  asNumber,
  coder,
  encodeCall,
  isTrue,
  selectorOf,
  topicOf,
} from '../../chain/abi';
import type { Message } from '../../chain/assets';
import type { RpcLog, Snapshot } from '../../chain/chain';
import { interfaceOf } from '../../chain/code/contract-interface';
import { readData } from '../../chain/read';
import { readEvents } from '../../history/logs/rare-events';
import { type Address, type Hex, isBurnAddress, toAddress } from '../../model/address';
import { type AccessManager, type Authority, authoritiesBehind } from '../../model/authority';
import { isPresent, unique, zip } from '../../model/utils/collections';
import {
  type Acting,
  callTo,
  type Operation,
  operationKey,
  type Stage,
  type Waiting,
} from '../admin-operation';
import {
  type CarriedOperation,
  callOfArguments,
  type MadeCall,
  type Terms,
} from '../carried-calls';
import type { AuthorityKind, Resolving } from './authority-kind';
import { readQueueLogs, UNTIL_CANCELLED } from './queue-logs';

const GRANTED = 'RoleGranted(uint64,address,uint32,uint48,bool)';
const CAN_CALL = 'canCall(address,address,bytes4)';
const MANAGER_SCHEDULE = 'schedule(address,bytes,uint48)';
const MANAGER_EXECUTE = 'execute(address,bytes)';
const ADMIN_ROLE = 0n;

/** `ask` gives calldata whose reply is a flag and a delay; an account with either is a member. */
async function withMembers(
  at: Snapshot,
  address: Address,
  { hints, resolve }: Resolving,
  ask: (account: Address) => Hex,
): Promise<AccessManager> {
  const { logs, complete } = await readEvents(at, address, [topicOf(GRANTED)]);
  const logged = logs.map(({ topics }) => asAddress(topics[2])).filter(isPresent);
  const accounts = unique([...hints, ...logged]).filter((account) => !isBurnAddress(account));
  const reads = accounts.map((account) => ({ to: address, data: ask(account), size: 64 }));
  const replies = await readData(at, reads);
  const members = zip(accounts, replies)
    .map(([account, reply]) => ({
      account,
      isImmediate: isTrue(reply),
      delay: asNumber(`0x${reply?.slice(66) ?? ''}`),
    }))
    .filter(({ isImmediate, delay }) => isImmediate || delay)
    .map(async ({ account, delay }) => ({ account: await resolve(account), delay: Number(delay) }));
  return {
    kind: 'access-manager',
    address,
    members: await Promise.all(members),
    ...(!complete && { mayHaveOthers: true }),
  };
}

/**
 * The manager with the members who may have it make this call. It passes on only the coin that it
 * is sent.
 */
async function managerFor(
  at: Snapshot,
  { address }: AccessManager,
  { to, data, value }: Message,
  resolving: Resolving,
): Promise<AccessManager> {
  if (value > 0n || data.length < 10) return { kind: 'access-manager', address, members: [] };
  return withMembers(at, address, resolving, (account) =>
    encodeCall(CAN_CALL, account, to, data.slice(0, 10)),
  );
}

const managerOperationId = (member: Address, { to, data }: Message): Hex =>
  keccak256(coder.encode(['address', 'address', 'bytes'], [member, to, data]));

/** A scheduled call belongs to the member who scheduled it, so a plan keeps just one. */
async function managerOperation(
  { at, remember, prefer }: Acting,
  manager: AccessManager,
  call: Message,
): Promise<Operation> {
  const { address, members } = manager;
  const [by = { kind: 'contract', address }] = prefer(authoritiesBehind(manager));
  const delay = members.find(({ account }) => account.address === by.address)?.delay ?? 0;
  const id = managerOperationId(by.address, call);
  const execute: Stage = {
    name: 'execute',
    by,
    call: callTo(address, MANAGER_EXECUTE, call.to, call.data),
  };
  const common = { name: `Operation ${id}`, contract: address };
  if (delay === 0) return { ...common, isBegun: false, stages: [execute] };

  const reads = ['getSchedule(bytes32)', 'getNonce(bytes32)'].map((getter) => ({
    to: address,
    data: encodeCall(getter, id),
  }));
  const [readyAt = 0, lastNonce = 0] = (await readData(at, reads)).map((reply) =>
    Number(asNumber(reply)),
  );
  const key = `${operationKey(address, [call])} ${by.address}`;
  // A call that is scheduled already keeps its nonce. Scheduling it anew takes the next.
  const openNonce = readyAt > 0 ? lastNonce : lastNonce + 1;
  const nonce = Number(await remember(key, () => String(openNonce)));
  if (lastNonce < nonce) {
    const schedule = {
      name: 'schedule',
      by,
      call: callTo(address, MANAGER_SCHEDULE, call.to, call.data, 0),
    };
    return { ...common, isBegun: false, stages: [schedule, { ...execute, wait: delay }] };
  }
  if (lastNonce === nonce && readyAt > 0) {
    return { ...common, isBegun: true, stages: [{ ...execute, readyAt }] };
  }
  const matches = ({ topics }: RpcLog): boolean => topics[1] === id && Number(topics[2]) === nonce;
  const log = { events: ['OperationExecuted(bytes32,uint32)'], matches };
  const otherwise = 'It was cancelled in the AccessManager, or lapsed there.';
  return {
    ...common,
    isBegun: true,
    stages: [],
    ending: { wasExecuted: undefined, otherwise, log },
  };
}

const longestDelay = ({ members }: AccessManager): number =>
  Math.max(0, ...members.map(({ delay }) => delay));

function termsOf(at: Snapshot, manager: AccessManager, readyAt: unknown): Terms {
  return { extraDelay: Number(readyAt ?? 0) - at.timestamp - longestDelay(manager) };
}

/** A scheduled call lapses a week after it is due, and `getSchedule` then gives zero. */
async function scheduledInManager(
  at: Snapshot,
  manager: AccessManager,
  givenLogs?: RpcLog[],
): Promise<Waiting> {
  const { address } = manager;
  const event = 'OperationScheduled(bytes32,uint32,uint48,address,address,bytes)';
  const seconds = longestDelay(manager) + 60 * 86_400;
  const types = ['uint48', 'address', 'address', 'bytes'];
  const { logs, complete } = await readQueueLogs(at, {
    contract: address,
    event,
    types,
    seconds,
    logs: givenLogs,
  });
  const reads = logs.map(({ topics }) => ({
    to: address,
    data: encodeCall('getSchedule(bytes32)', topics[1]),
  }));
  const times = await readData(at, reads);
  const operations: Waiting['operations'] = [];
  for (const [{ topics, fields }, time] of zip(logs, times)) {
    const readyAt = asNumber(time);
    if (!readyAt) continue;
    const id = topics[1] as Hex;
    const call = { to: toAddress(fields[2] as string), value: 0n, data: fields[3] as Hex };
    operations.push({
      name: `Operation ${id}`,
      id,
      calls: [call],
      terms: termsOf(at, manager, readyAt),
    });
  }
  return { operations, complete };
}

function carriedBy(
  at: Snapshot,
  manager: AccessManager,
  { from, data }: MadeCall,
): CarriedOperation | undefined {
  const scheduled = argumentsOf(MANAGER_SCHEDULE, data);
  const [target, calldata] = scheduled ?? argumentsOf(MANAGER_EXECUTE, data) ?? [];
  if (!target) return undefined;
  const call = callOfArguments([target, 0n, calldata]);
  const name = `Operation ${managerOperationId(from, call)}`;
  const terms = termsOf(at, manager, scheduled?.[2]);
  return {
    name,
    stage: scheduled ? 'schedule' : 'execute',
    by: manager.address,
    calls: [call],
    terms,
  };
}

export const accessManager: AuthorityKind<AccessManager> = {
  reads: (to) => [{ to, data: selectorOf('minSetback()') }],
  async recognise(contract): Promise<AccessManager | undefined> {
    const { at, address, replies } = contract;
    if (asNumber(replies[0]) === null || !(await interfaceOf(at, address)).has(MANAGER_SCHEDULE)) {
      return undefined;
    }
    return withMembers(at, address, contract, (account) =>
      encodeCall('hasRole(uint64,address)', ADMIN_ROLE, account),
    );
  },
  operation: managerOperation,
  senders(manager): Authority[][] {
    const members = authoritiesBehind(manager);
    const hasToSchedule = Boolean(manager.members[0]?.delay);
    return hasToSchedule ? [members, members] : [members];
  },
  carried: ({ at }, manager, call) => carriedBy(at, manager, call),
  queue: {
    waiting: scheduledInManager,
    howToEnd: UNTIL_CANCELLED,
    idsOf: (manager, call) =>
      authoritiesBehind(manager).map(({ address }) => managerOperationId(address, call)),
  },
  obeys: ({ members: [member] }) => (member?.delay === 0 ? member.account : undefined),
  forCall: managerFor,
  withOneWay(manager, { narrow, prefer }): AccessManager {
    const quickest = manager.members.toSorted((a, b) => a.delay - b.delay);
    const [first] = prefer(quickest.map(({ account }) => account));
    const members = quickest.filter(({ account }) => account === first);
    return {
      ...manager,
      members: members.map(({ account, delay }) => ({ account: narrow(account), delay })),
    };
  },
  isWallet: () => true,
  walletGetter: 'minSetback()',
  keepsCoin: true,
  removalEvent: 'RoleRevoked(uint64,address)',
};
