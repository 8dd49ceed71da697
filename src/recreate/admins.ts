// Who owns a contract, read by watches, so that it can be asked of one that exists only in a
// simulation.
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
import { chunk, unique, zip } from '../model/utils/collections';
import { BYSTANDER } from './try-creation';

export interface AdminSet {
  accounts: Address[];
  /** How many of them have to agree. */
  threshold: number;
  /** A Safe's modules, each of which can move its funds alone. */
  modules: Address[];
  /** The answers that this rests on. */
  checks: Check[];
}

type Values = (bigint | null)[];

export interface AdminReading {
  watches: Watch[];
  read(values: Values): AdminSet;
}

const MAX_LISTED = 64;
const MAX_SUSPECTS = 16;
const MAX_ROLES = 8;

/** A call that does nothing, for the readings around it. */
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

function checkOf({ to, data }: { to: Address; data: Hex }, value: bigint): Check {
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
  return has(paginated)
    ? listWatches(to, selectorOf(paginated) + wordOf(1) + wordOf(MAX_LISTED), 3)
    : [];
}

/** A role's members cannot be listed, so `suspects` are asked about. */
export async function adminReading(
  home: Snapshot,
  to: Address,
  suspects: Address[],
): Promise<AdminReading> {
  const [{ has }, proxy] = await Promise.all([interfaceOf(home, to), resolveProxy(home, to)]);
  const getters = ADMIN_GETTERS.map((getter) => ({ to, data: selectorOf(getter) }));
  // A transparent proxy makes its own admin, and answers no getter for it.
  if (proxy?.admin && childrenOf(to).includes(proxy.admin))
    getters.push({ to: proxy.admin, data: selectorOf('owner()') });
  const owners = has('getOwners()') ? listWatches(to, selectorOf('getOwners()'), 2) : [];
  const thresholds = ['getThreshold()', 'required()'].map((getter) => ({
    to,
    data: selectorOf(getter),
  }));
  const roles = has('hasRole(bytes32,address)')
    ? (await rolesOf(home, to)).slice(0, MAX_ROLES)
    : [];
  const asked = roles.length > 0 ? unique(suspects).slice(0, MAX_SUSPECTS) : [];
  const memberships = asked.flatMap((account) =>
    roles.map((role) => ({ to, data: encodeCall('hasRole(bytes32,address)', role, account) })),
  );
  const modules = moduleWatches(to, has);
  const parts = [owners, getters, thresholds, memberships, modules];

  function read(values: Values): AdminSet {
    const unread = [...values];
    const [listed = [], named = [], needed = [], answers = [], enabled = []] = parts.map(
      ({ length }) => unread.splice(0, length),
    );
    const byAccount = asked.length > 0 ? zip(asked, chunk(answers, roles.length)) : [];
    const members = byAccount.flatMap(([account, ofAccount]) =>
      ofAccount.includes(1n) ? [account] : [],
    );
    const accounts = unique([...accountsIn(listed), ...accountsIn(named), ...members]).filter(
      (account) => account !== to,
    );
    const threshold = owners.length > 0 ? needed.find((value) => value !== null) : undefined;
    const answered = zip([...getters, ...thresholds], [...named, ...needed]).filter(
      ([, value]) => value,
    );
    const asOwners = has('isOwner(address)') ? accountsIn(listed) : [];
    const checks = [
      ...answered.map(([getter, value]) => checkOf(getter, value as bigint)),
      ...asOwners.map((owner) => checkOf({ to, data: encodeCall('isOwner(address)', owner) }, 1n)),
    ];
    return { accounts, threshold: Number(threshold ?? 1n), modules: accountsIn(enabled), checks };
  }
  return { watches: parts.flat(), read };
}

export async function readAdmins(at: Snapshot, { watches, read }: AdminReading): Promise<AdminSet> {
  const [result] = await tryEach(at, [{ call: IDLE_CALL, watches }]);
  return read(result?.after ?? []);
}

export const areSameAdmins = (a: AdminSet, b: AdminSet): boolean =>
  a.threshold === b.threshold && a.accounts.toSorted().join() === b.accounts.toSorted().join();
