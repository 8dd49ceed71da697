// Gnosis' MultiSigWallet, from before Safe: one owner submits a call, and the others confirm it by
// its number.
import {
  argumentsOf,
  asNumber,
  asWords,
  coder,
  encodeCall,
  isTrue,
  selectorOf,
  topicOf,
} from '../../chain/abi';
import type { Message } from '../../chain/assets';
import { memoize, type RpcLog, type Snapshot } from '../../chain/chain';
import { interfaceOf } from '../../chain/code/contract-interface';
import { readStoredCall } from '../../chain/contracts/stored-calls';
import { readData } from '../../chain/read';
import { type Address, addressOfWord, wordOf } from '../../model/address';
import { type Authority, authoritiesBehind, type Multisig } from '../../model/authority';
import { unique, zip } from '../../model/utils/collections';
import {
  type Acting,
  callTo,
  logsIdFirst,
  type Operation,
  operationKey,
  type Stage,
  sameCall,
  type Waiting,
} from '../admin-operation';
import {
  type CallReading,
  type CarriedOperation,
  callOfArguments,
  type MadeCall,
} from '../carried-calls';
import type { AuthorityKind } from './authority-kind';
import { logsOf } from './queue-logs';

const SUBMIT = 'submitTransaction(address,uint256,bytes)';
const CONFIRM = 'confirmTransaction(uint256)';
const EXECUTE = 'executeTransaction(uint256)';
/** A transaction never lapses, so all are looked through, up to this many. */
const MAX_TRANSACTIONS_READ = 20_000;
const NUMBER_NOTE =
  'The number is the one that the submission gets if no other comes first: check it in its log.';
const GAS_NOTE = 'The wallet hides a failed call, so a gas estimate is too low: give it plenty.';

interface Submitted {
  id: number;
  isExecuted: boolean;
}

/**
 * `transactions(id)` replies with the target, the value, the offset of the data, and then this
 * flag.
 */
const isMarkedExecuted = (reply: string | null | undefined): boolean =>
  reply?.slice(194, 258) === wordOf(1);

/** The first seven words of such a reply, less the flag. */
const withoutFlag = (reply: string): string => reply.slice(0, 194) + reply.slice(258, 450);

/**
 * The transactions from number `from` on that are this call. Only the start of each is read, unless
 * that matches.
 */
async function findSubmitted(
  at: Snapshot,
  to: Address,
  call: Message,
  from: number,
  count: number,
): Promise<Submitted[]> {
  const ids = Array.from({ length: Math.max(0, count - from) }, (_, offset) => from + offset);
  const reads = ids.map((id) => ({
    to,
    data: encodeCall('transactions(uint256)', BigInt(id)),
    size: 7 * 32,
  }));
  const starts = await memoize(at, `submitted ${to} ${from}`, () => readData(at, reads));
  const wanted = coder.encode(
    ['address', 'uint256', 'bytes', 'bool'],
    [call.to, call.value, call.data, false],
  );
  const alike = zip(ids, starts).filter(
    ([, start]) => start && withoutFlag(start) === withoutFlag(wanted),
  );
  const storedCalls = await Promise.all(alike.map(([id]) => readStoredCall(at, to, BigInt(id))));
  return zip(alike, storedCalls)
    .filter(([, stored]) => stored && sameCall(stored, call))
    .map(([[id, start]]) => ({ id, isExecuted: isMarkedExecuted(start) }));
}

interface Confirmations {
  confirmed: Address[];
  /** In a wallet with a delay: when enough owners had confirmed. Otherwise 0. */
  confirmedAt: number;
}

const UNCONFIRMED: Confirmations = { confirmed: [], confirmedAt: 0 };

async function confirmationsOf(
  at: Snapshot,
  { address: to, owners }: Multisig,
  id: number,
): Promise<Confirmations> {
  const [time, ...flags] = await readData(at, [
    { to, data: encodeCall('confirmationTimes(uint256)', BigInt(id)) },
    ...owners.map((owner) => ({
      to,
      data: encodeCall('confirmations(uint256,address)', BigInt(id), owner),
    })),
  ]);
  return {
    confirmedAt: Number(asNumber(time)),
    confirmed: owners.filter((_, index) => isTrue(flags[index])),
  };
}

/** The transaction that stands for this call in the plan, if that has been submitted. */
async function findOwnSubmission(
  { at, remember }: Acting,
  wallet: Address,
  call: Message,
  count: number,
): Promise<Submitted | undefined> {
  // The same call from an earlier plan, once executed, is not this one.
  async function firstOpenId(): Promise<string> {
    const from = Math.max(0, count - MAX_TRANSACTIONS_READ);
    const earlier = await findSubmitted(at, wallet, call, from, count);
    const open = earlier.find(({ isExecuted }) => !isExecuted);
    return String(open?.id ?? count);
  }
  const firstId = Number(await remember(operationKey(wallet, [call]), firstOpenId));
  const twins = await findSubmitted(at, wallet, call, firstId, count);
  return twins.find(({ isExecuted }) => isExecuted) ?? twins[0];
}

async function multisigOperation(
  acting: Acting,
  wallet: Multisig,
  call: Message,
): Promise<Operation> {
  const { at, prefer, takeNumber } = acting;
  const { address, threshold, delay } = wallet;
  const count = await transactionCount(at, address);
  const submitted = await findOwnSubmission(acting, address, call, count);
  const id = submitted?.id ?? count + takeNumber(address);
  const common = { name: `Transaction ${id}`, contract: address, isBegun: submitted !== undefined };
  if (submitted?.isExecuted) {
    const log = { events: ['Execution(uint256)'], matches: logsIdFirst(BigInt(id)) };
    return { ...common, stages: [], ending: { wasExecuted: true, otherwise: '', log } };
  }

  const { confirmed, confirmedAt } = submitted
    ? await confirmationsOf(at, wallet, id)
    : UNCONFIRMED;
  const owners = prefer(authoritiesBehind(wallet));
  const needed = owners
    .filter((owner) => !confirmed.includes(owner.address))
    .slice(0, Math.max(0, threshold - confirmed.length));
  const note = submitted ? GAS_NOTE : `${NUMBER_NOTE} ${GAS_NOTE}`;
  const byNumber = (name: string, by: Authority | null): Stage => ({
    name,
    by,
    call: callTo(address, name === 'confirm' ? CONFIRM : EXECUTE, id),
    note,
  });
  const stages = needed.map((by, index): Stage => {
    if (submitted || index > 0) return { ...byNumber('confirm', by), whoElse: 'another owner' };
    return { name: 'submit', by, call: callTo(address, SUBMIT, call.to, call.value, call.data) };
  });
  if (delay !== undefined) {
    const when = stages.length > 0 ? { wait: delay } : { readyAt: confirmedAt + delay };
    stages.push({ ...byNumber('execute', null), ...when });
  }
  // In a wallet with no delay, the last confirmation executes the call. If that failed, an owner
  // who has confirmed can try again.
  if (stages.length === 0) {
    const confirmer = owners.find((owner) => confirmed.includes(owner.address));
    stages.push(byNumber('execute', confirmer ?? null));
  }
  return { ...common, stages };
}

function confirmedIn(logs: RpcLog[], wallet: Address): number[] {
  const confirmations = logsOf(logs, wallet, [topicOf('Confirmation(address,uint256)')]);
  return unique(confirmations.map(({ topics }) => Number(topics[2])));
}

/**
 * The wallet has no way to cancel, so a transaction that no owner confirms any more counts as given
 * up.
 */
async function submittedInMultisig(
  at: Snapshot,
  wallet: Multisig,
  givenLogs?: RpcLog[],
): Promise<Waiting> {
  const { address: to } = wallet;
  const count = await transactionCount(at, to);
  const latest = Array.from(
    { length: Math.min(count, MAX_TRANSACTIONS_READ) },
    (_, back) => count - 1 - back,
  );
  const ids = givenLogs ? confirmedIn(givenLogs, to) : latest;
  const reads = ids.map((id) => ({
    to,
    data: encodeCall('transactions(uint256)', BigInt(id)),
    size: 128,
  }));
  const starts = await readData(at, reads);
  const open = ids.filter((_, index) => !isMarkedExecuted(starts[index]));
  const confirmations = await Promise.all(open.map((id) => confirmationsOf(at, wallet, id)));
  const backed = open.filter((_, index) => confirmations[index]?.confirmed.length);
  const calls = await Promise.all(backed.map((id) => readStoredCall(at, to, BigInt(id))));
  const operations: Waiting['operations'] = [];
  for (const [id, call] of zip(backed, calls)) {
    if (call) operations.push({ name: `Transaction ${id}`, calls: [call] });
  }
  const hasEveryId = givenLogs !== undefined || count <= MAX_TRANSACTIONS_READ;
  return { operations, complete: hasEveryId && !calls.includes(undefined) };
}

async function transactionCount(at: Snapshot, to: Address): Promise<number> {
  const [reply] = await readData(at, [{ to, data: selectorOf('transactionCount()') }]);
  return Number(asNumber(reply));
}

async function carriedBy(
  { at, takeNumber }: CallReading,
  { address: by }: Multisig,
  { from, data }: MadeCall,
): Promise<CarriedOperation | undefined> {
  const submitted = argumentsOf(SUBMIT, data);
  const confirmed = argumentsOf(CONFIRM, data);
  const [id] = (confirmed ?? argumentsOf(EXECUTE, data) ?? []) as [bigint?];
  if (!submitted && id === undefined) return undefined;
  const count = await transactionCount(at, by);
  if (submitted) {
    return {
      name: `Transaction ${count + takeNumber(by)}`,
      stage: 'submit',
      by,
      calls: [callOfArguments(submitted)],
    };
  }
  const stored = id !== undefined && id < count ? await readStoredCall(at, by, id) : undefined;
  return {
    name: `Transaction ${id}`,
    stage: confirmed ? `confirm as ${from}` : 'execute',
    by,
    calls: stored && [stored],
  };
}

export const multisig: AuthorityKind<Multisig> = {
  reads: (to) => [{ to, data: selectorOf('required()') }],
  async recognise({ at, address, replies: [reply] }): Promise<Multisig | undefined> {
    const threshold = Number(asNumber(reply));
    if (!threshold || !(await interfaceOf(at, address)).has(SUBMIT)) return undefined;
    const [listed, locked] = await readData(at, [
      { to: address, data: selectorOf('getOwners()'), size: 4096 },
      { to: address, data: selectorOf('secondsTimeLocked()') },
    ]);
    const owners = asWords(listed)?.map(addressOfWord);
    const delay = asNumber(locked);
    if (!owners || threshold > owners.length) return undefined;
    return {
      kind: 'multisig',
      address,
      threshold,
      owners,
      ...(delay !== null && { delay: Number(delay) }),
    };
  },
  operation: multisigOperation,
  // Each owner sends one stage, and any of them the separate execution.
  senders(wallet): Authority[][] {
    const owners = authoritiesBehind(wallet);
    return wallet.delay === undefined ? [owners] : [owners, owners];
  },
  carried: carriedBy,
  queue: {
    waiting: submittedInMultisig,
    howToEnd: "Confirm it with the wallet's confirmTransaction, or have its confirmations revoked.",
  },
  isWallet: () => true,
  walletGetter: 'required()',
  isPersonal: true,
  storesCalls: () => true,
  removalEvent: 'OwnerRemoval(address)',
};
