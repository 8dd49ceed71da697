// Who owns a contract. Its getters are read by the probe's watches, which also works for a contract
// that exists only inside a simulation.
import { rolesOf } from '../authority/roles';
import { encodeCall, selectorOf } from '../chain/abi';
import type { Snapshot } from '../chain/chain';
import { ADMIN_GETTERS } from '../chain/code/admin-getters';
import { interfaceOf } from '../chain/code/contract-interface';
import { resolveProxy } from '../chain/code/proxy';
import { type ProbeCall, tryEach, type Watch } from '../chain/simulate/probe';
import {
  type Address,
  addressesIn,
  type Hex,
  isBurnAddress,
  toAddress,
  wordOf,
} from '../model/address';
import { childrenOf } from '../model/create-address';
import type { Check } from '../model/step';
import { unique, zip } from '../model/utils/collections';
import { BYSTANDER } from './try-creation';

export interface AdminSet {
  accounts: Address[];
  /** How many of them have to agree. */
  threshold: number;
  /** A Safe's modules, each of which can move its funds alone. */
  modules: Address[];
  /** The getters' answers that name these admins, for a step to check once it has been sent. */
  checks: Check[];
}

/** What some watches read, in their order. Null where one could not be read. */
type Values = (bigint | null)[];

/** How to read a contract's admins: simulate with `watches`, and give their values to `read`. */
export interface AdminReading {
  watches: Watch[];
  read(values: Values): AdminSet;
}

interface Getter {
  to: Address;
  data: Hex;
}

/** What one contract is asked about its admins. */
interface AdminQuestions {
  contract: Address;
  /** The items of `getOwners()`, as a multisig has it. */
  owners: Watch[];
  /** `owner()`, `admin()` and the like. */
  getters: Getter[];
  thresholds: Getter[];
  /** For each suspect, a `hasRole` for each role. */
  memberships: { account: Address; roles: Getter[] }[];
  modules: Watch[];
  hasIsOwner: boolean;
}

const MAX_LISTED = 64;
const MAX_SUSPECTS = 16;
const MAX_ROLES = 8;
const HAS_ROLE = 'hasRole(bytes32,address)';

/** A call that does nothing, for a trial that is there only to read its watches. */
export const IDLE_CALL: ProbeCall = {
  from: BYSTANDER,
  to: toAddress('0x5afe000000000000000000000000000000001d1e'),
  data: '0x',
  value: 0n,
};

const accountsIn = (values: Values): Address[] =>
  values
    .flatMap((value) => addressesIn(`0x${wordOf(value ?? 0n)}`))
    .filter((account) => !isBurnAddress(account));

function checkOf({ to, data }: Getter, value: bigint): Check {
  return {
    address: to,
    read: { data },
    equals: `0x${wordOf(value)}`,
    otherwise: 'its admins are not those planned',
  };
}

/** The items of a list that a getter returns, from the word `first` of its reply. */
function listWatches(to: Address, data: Hex, first: number): Watch[] {
  return Array.from({ length: MAX_LISTED }, (_, place) => ({
    to,
    data,
    word: first + place,
    isNextWord: place > 0,
  }));
}

function moduleWatches(to: Address, has: (signature: string) => boolean): Watch[] {
  if (has('getModules()')) return listWatches(to, selectorOf('getModules()'), 2);
  const paginated = 'getModulesPaginated(address,uint256)';
  if (!has(paginated)) return [];
  // A Safe's list of modules starts at the address 0x1.
  return listWatches(to, selectorOf(paginated) + wordOf(1) + wordOf(MAX_LISTED), 3);
}

async function membershipQuestions(
  home: Snapshot,
  to: Address,
  suspects: Address[],
): Promise<AdminQuestions['memberships']> {
  const roles = (await rolesOf(home, to)).slice(0, MAX_ROLES);
  const accounts = unique(suspects).slice(0, MAX_SUSPECTS);
  return accounts.map((account) => ({
    account,
    roles: roles.map((role) => ({ to, data: encodeCall(HAS_ROLE, role, account) })),
  }));
}

async function adminQuestions(
  home: Snapshot,
  to: Address,
  suspects: Address[],
): Promise<AdminQuestions> {
  const [{ has }, proxy] = await Promise.all([interfaceOf(home, to), resolveProxy(home, to)]);
  const getterFor = (signature: string): Getter => ({ to, data: selectorOf(signature) });
  const getters = ADMIN_GETTERS.map(getterFor);
  // A transparent proxy creates its own ProxyAdmin and has no getter for it, so that one is asked.
  if (proxy?.admin && childrenOf(to).includes(proxy.admin)) {
    getters.push({ to: proxy.admin, data: selectorOf('owner()') });
  }
  return {
    contract: to,
    owners: has('getOwners()') ? listWatches(to, selectorOf('getOwners()'), 2) : [],
    getters,
    thresholds: ['getThreshold()', 'required()'].map(getterFor),
    memberships: has(HAS_ROLE) ? await membershipQuestions(home, to, suspects) : [],
    modules: moduleWatches(to, has),
    hasIsOwner: has('isOwner(address)'),
  };
}

/** `adminsFrom` takes the values in this same order. */
function watchesOf({ owners, getters, thresholds, memberships, modules }: AdminQuestions): Watch[] {
  const roles = memberships.flatMap((membership) => membership.roles);
  return [...owners, ...getters, ...thresholds, ...roles, ...modules];
}

/** A check for each getter that gave an answer other than zero. */
function answerChecks(getters: Getter[], values: Values): Check[] {
  const checks: Check[] = [];
  for (const [getter, value] of zip(getters, values)) {
    if (value) checks.push(checkOf(getter, value));
  }
  return checks;
}

function adminsFrom(questions: AdminQuestions, values: Values): AdminSet {
  const { contract, getters, thresholds } = questions;
  const unread = [...values];
  const takeValues = (watches: Watch[]): Values => unread.splice(0, watches.length);
  const owners = accountsIn(takeValues(questions.owners));
  const getterValues = takeValues(getters);
  const thresholdValues = takeValues(thresholds);
  const members: Address[] = [];
  for (const { account, roles } of questions.memberships) {
    if (takeValues(roles).includes(1n)) members.push(account);
  }
  const modules = accountsIn(takeValues(questions.modules));

  const admins = unique([...owners, ...accountsIn(getterValues), ...members]);
  const accounts = admins.filter((account) => account !== contract);
  const isMultisig = questions.owners.length > 0;
  const threshold = isMultisig ? thresholdValues.find((value) => value !== null) : undefined;
  const checks = answerChecks([...getters, ...thresholds], [...getterValues, ...thresholdValues]);
  if (questions.hasIsOwner) {
    for (const owner of owners) {
      checks.push(checkOf({ to: contract, data: encodeCall('isOwner(address)', owner) }, 1n));
    }
  }
  return { accounts, threshold: Number(threshold ?? 1n), modules, checks };
}

/** A role's members cannot be listed, so the contract is asked about each of the `suspects`. */
export async function adminReading(
  home: Snapshot,
  contract: Address,
  suspects: Address[],
): Promise<AdminReading> {
  const questions = await adminQuestions(home, contract, suspects);
  return { watches: watchesOf(questions), read: (values) => adminsFrom(questions, values) };
}

export async function readAdmins(at: Snapshot, { watches, read }: AdminReading): Promise<AdminSet> {
  const [result] = await tryEach(at, [{ call: IDLE_CALL, watches }]);
  return read(result?.after ?? []);
}

export const areSameAdmins = (a: AdminSet, b: AdminSet): boolean =>
  a.threshold === b.threshold && a.accounts.toSorted().join() === b.accounts.toSorted().join();
