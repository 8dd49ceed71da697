import { asAddress, asNumber, asWords, selectorOf } from '../chain/abi';
import type { Snapshot } from '../chain/chain';
import { ADMIN_GETTERS } from '../chain/code/admin-getters';
import { resolveProxy } from '../chain/code/proxy';
import { filterDisallowed, type Releasable, readReleasables } from '../chain/contracts/releasable';
import { type Read, readData } from '../chain/read';
import type { Inventory } from '../holdings/inventory';
import { type Address, addressOfWord, checksum, type Hex, ZERO } from '../model/address';
import type { History } from '../model/history';
import { chunk, isPresent, unique, zip } from '../model/utils/collections';
import type { Controls } from '../store/audit-state';

const ADMIN_READS = ADMIN_GETTERS.length + 2;

const adminReads = (to: Address): Read[] => [
  ...[...ADMIN_GETTERS, 'getThreshold()'].map((getter) => ({ to, data: selectorOf(getter) })),
  { to, data: selectorOf('getOwners()'), size: 64 + 32 * 20 },
];

/** Who controls an account, by the getter that says so. A Safe adds `signers` and `threshold`. */
type Admins = Map<string, Address[] | string>;

const ADDRESS_PADDING = `0x${'0'.repeat(24)}`;

/** `replies` are to `adminReads`. */
function decodeAdmins(replies: (Hex | null)[]): Admins {
  const admins: Admins = new Map();
  for (const [getter, reply] of zip(ADMIN_GETTERS, replies)) {
    if (reply?.startsWith(ADDRESS_PADDING)) {
      admins.set(getter, [asAddress(reply)].filter(isPresent));
    }
  }
  const [threshold, ownersReply] = replies.slice(-2);
  const owners = asWords(ownersReply);
  if (owners) {
    admins.set('signers', owners.map(addressOfWord));
    admins.set('threshold', String(asNumber(threshold)));
  }
  return admins;
}

async function readAdmins(at: Snapshot, accounts: Address[]): Promise<Map<Address, Admins>> {
  const replies = chunk(await readData(at, accounts.flatMap(adminReads)), ADMIN_READS);
  return new Map(zip(accounts, replies.map(decodeAdmins)));
}

/** The accounts that the getters name. A Safe's signers are not followed. */
function accountsNamedBy(admins: Admins): Address[] {
  return [...admins].flatMap(([getter, value]) =>
    getter === 'signers' || typeof value === 'string' ? [] : value,
  );
}

const listed = (addresses: (Address | null | undefined)[]): string[] =>
  addresses.filter(isPresent).map(checksum).sort();

async function releasableFacts(
  at: Snapshot,
  { target, reading, balances }: Inventory,
  state: Releasable | null,
): Promise<Controls> {
  if (!state) return {};
  // An older contract cannot enumerate its list, so it is asked about what it holds and what it has
  // logged.
  const suspects = unique([
    ZERO,
    ...balances.flatMap(({ asset }) => asset.token ?? []),
    ...reading.history.mentions.keys(),
  ]);
  const locks: string[] = [];
  if (!state.allowUnlocked) locks.push('removals');
  if (!state.disallowUnlocked) locks.push('additions');
  return {
    'disallow list': listed(state.list ?? (await filterDisallowed(at, target.address, suspects))),
    locks,
  };
}

/**
 * A topic for each of the account's getters, such as "owner()". At a `depth` of 1, its admins'
 * getters follow, as in "owner() → signers".
 */
function adminFacts(
  adminsByAccount: Map<Address, Admins>,
  account: Address | null | undefined,
  prefix: string,
  depth = 1,
): Controls {
  const facts: Controls = {};
  if (!account) return facts;
  for (const [getter, value] of adminsByAccount.get(account) ?? []) {
    const topic = prefix + getter;
    if (typeof value === 'string') {
      facts[topic] = [value];
      continue;
    }
    facts[topic] = listed(value);
    if (depth > 0 && getter !== 'signers') {
      Object.assign(facts, adminFacts(adminsByAccount, value[0], `${topic} → `, depth - 1));
    }
  }
  return facts;
}

async function controlsOf(
  at: Snapshot,
  inventory: Inventory,
  releasable: Releasable | null,
  adminsByAccount: Map<Address, Admins>,
): Promise<Controls> {
  const { target, proxy } = inventory;
  // The inventory has asked already, and gives no proxy both for a plain contract and for a
  // failure.
  const isProxyRead = await resolveProxy(at, target.address).then(
    () => true,
    () => false,
  );
  const proxyFacts = {
    implementation: listed([proxy?.implementation, ...(proxy?.facets ?? [])]),
    beacon: listed([proxy?.beacon]),
    'proxy admin': listed([proxy?.admin]),
  };
  return {
    ...(isProxyRead && proxyFacts),
    ...(await releasableFacts(at, inventory, releasable)),
    ...adminFacts(adminsByAccount, target.address, ''),
    ...adminFacts(adminsByAccount, proxy?.admin, 'proxy admin → '),
    ...adminFacts(adminsByAccount, proxy?.beacon, 'beacon → '),
  };
}

/** The code, admins, list and locks of many contracts, in a few requests. */
export async function readControls(at: Snapshot, inventories: Inventory[]): Promise<Controls[]> {
  const contracts = inventories.map(({ target }) => target.address);
  const upgraders = inventories.flatMap(({ proxy }) =>
    [proxy?.admin, proxy?.beacon].filter(isPresent),
  );
  const [adminsByAccount, releasables] = await Promise.all([
    readAdmins(at, unique([...contracts, ...upgraders])),
    readReleasables(at, contracts),
  ]);
  const named = unique([...adminsByAccount.values()].flatMap(accountsNamedBy));
  const unread = named.filter((account) => !adminsByAccount.has(account));
  for (const [account, admins] of await readAdmins(at, unread)) {
    adminsByAccount.set(account, admins);
  }

  return Promise.all(
    zip(inventories, releasables).map(([inventory, releasable]) =>
      controlsOf(at, inventory, releasable, adminsByAccount),
    ),
  );
}

/** Role holders cannot be listed, so they come from the contract's logs. */
export function roleControls({ roles }: History): Controls {
  const latest = new Map(
    roles.map(({ role, account, granted }) => [
      `${checksum(account)} (role ${role.slice(0, 10)})`,
      granted,
    ]),
  );
  const holders = [...latest].filter(([, granted]) => granted).map(([holder]) => holder);
  return { 'role holders': holders.sort() };
}
