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

/** Who controls each of these accounts, by the getter that says so. */
async function readAdmins(
  at: Snapshot,
  accounts: Address[],
): Promise<Map<Address, Map<string, Address[] | string>>> {
  const replies = chunk(await readData(at, accounts.flatMap(adminReads)), ADMIN_READS);
  const parse = (accountReplies: (Hex | null)[]): Map<string, Address[] | string> => {
    const named = zip(ADMIN_GETTERS, accountReplies).filter(([, reply]) =>
      reply?.startsWith(`0x${'0'.repeat(24)}`),
    );
    const admins = new Map<string, Address[] | string>(
      named.map(([getter, reply]) => [getter, [asAddress(reply)].filter(isPresent)]),
    );
    const owners = asWords(accountReplies.at(-1));
    if (owners)
      admins
        .set('signers', owners.map(addressOfWord))
        .set('threshold', String(asNumber(accountReplies.at(-2))));
    return admins;
  };
  return new Map(zip(accounts, replies.map(parse)));
}

const listed = (addresses: (Address | null | undefined)[]): string[] =>
  addresses.filter(isPresent).map(checksum).sort();

async function listFacts(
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

/** The code, admins, list and locks of many contracts, in a few requests. */
export async function readControls(at: Snapshot, inventories: Inventory[]): Promise<Controls[]> {
  const contracts = inventories.map(({ target }) => target.address);
  const heads = inventories.flatMap(({ proxy }) => [proxy?.admin, proxy?.beacon].filter(isPresent));
  const [admins, releasables] = await Promise.all([
    readAdmins(at, unique([...contracts, ...heads])),
    readReleasables(at, contracts),
  ]);
  const named = (account: Address): Address[] =>
    [...(admins.get(account) ?? [])].flatMap(([getter, value]) =>
      getter === 'signers' || typeof value === 'string' ? [] : value,
    );
  const unreadAdmins = unique([...admins.keys()].flatMap(named)).filter(
    (account) => !admins.has(account),
  );
  for (const [account, getters] of await readAdmins(at, unreadAdmins)) admins.set(account, getters);

  return Promise.all(
    zip(inventories, releasables).map(async ([inventory, releasable]): Promise<Controls> => {
      const { target, proxy } = inventory;
      // The inventory has asked already, and gives no proxy both for a plain contract and for a
      // failure.
      const isRead = await resolveProxy(at, target.address).then(
        () => true,
        () => false,
      );
      const facts: Controls = {
        ...(isRead && {
          implementation: listed([proxy?.implementation, ...(proxy?.facets ?? [])]),
          beacon: listed([proxy?.beacon]),
          'proxy admin': listed([proxy?.admin]),
        }),
        ...(await listFacts(at, inventory, releasable)),
      };
      const describe = (
        account: Address | null | undefined,
        prefix: string,
        depth: number,
      ): void => {
        for (const [getter, value] of (account && admins.get(account)) || []) {
          facts[prefix + getter] = typeof value === 'string' ? [value] : listed(value);
          if (depth > 0 && getter !== 'signers' && typeof value !== 'string')
            describe(value[0], `${prefix}${getter} → `, depth - 1);
        }
      };
      describe(target.address, '', 1);
      describe(proxy?.admin, 'proxy admin → ', 1);
      describe(proxy?.beacon, 'beacon → ', 1);
      return facts;
    }),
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
