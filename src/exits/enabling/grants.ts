// The roles that a contract's functions ask for, and who can hand them out.

import { rolesOf, withRole } from '../../authority/roles';
import { asAddress, asNumber, encodeCall, selectorOf } from '../../chain/abi';
import { isReadOnly, possibleTopics } from '../../chain/code/bytecode';
import { interfaceOf, readGetters } from '../../chain/code/contract-interface';
import { contractsAmong } from '../../chain/contracts-among';
import { type Read, readData } from '../../chain/read';
import type { Address, Hex } from '../../model/address';
import { isPresent, unique, zip } from '../../model/utils/collections';
import type { Tried } from '../search/let-in';
import type { Search } from '../search/search';
import type { Enabler } from './chain';
import { grantOf, managersGrantOf } from './enabling-templates';

const MOST_ROLES = 16;
const MOST_CONTRACTS = 8;
const GRANT = 'grantRole(bytes32,address)';
/** `AccessControlUnauthorizedAccount(address,bytes32)`. */
const MISSING_ROLE_ERROR = /^0xe2517d3f.{64}(.{64})/;
const MISSING_ROLE_TEXT = /missing role 0x([0-9a-f]{64})/;

/**
 * OpenZeppelin's AccessControl names the role that a caller lacks, also where no getter gives it.
 */
export function roleMissingIn(reply: Hex): Hex | undefined {
  const text = Buffer.from(reply.slice(2), 'hex').toString('latin1');
  const digits = (MISSING_ROLE_ERROR.exec(reply) ?? MISSING_ROLE_TEXT.exec(text))?.[1];
  return digits && `0x${digits}`;
}

export async function rolesWanted({ at, around }: Search, idle: Tried[]): Promise<Hex[]> {
  const replies = unique(idle.map(([, { reply }]) => reply));
  const missing = replies.map(roleMissingIn).filter(isPresent);
  const named = await rolesOf(at, around.profile.address);
  // A role that is written out in the code, and asked of another contract, shows nowhere else.
  const constants = missing.length > 0 ? [] : around.profile.codes.flatMap(possibleTopics);
  return unique([...missing, ...named, ...constants]).slice(0, MOST_ROLES);
}

/** The holder, and the contracts that it names, as far as they keep roles. */
async function roleKeepers({ at, around: { profile } }: Search): Promise<Address[]> {
  const named = (await contractsAmong(at, profile.named)).slice(0, MOST_CONTRACTS);
  const interfaces = await Promise.all(named.map((address) => interfaceOf(at, address)));
  const keepers = zip(named, interfaces)
    .filter(([, { has }]) => has(GRANT) && !has('totalSupply()'))
    .map(([address]) => address);
  return profile.has(GRANT) ? [profile.address, ...keepers] : keepers;
}

/**
 * Where an AccessManager governs the holder: the roles of its functions, for each of the manager's
 * admins.
 */
async function managersGrants(
  { at, around: { profile } }: Search,
  accounts: Address[],
): Promise<Enabler[]> {
  const getters = await readGetters(at, profile.address);
  const manager = asAddress(getters.get(selectorOf('authority()')) ?? null);
  if (!manager || !(await interfaceOf(at, manager)).has('grantRole(uint64,address,uint32)')) {
    return [];
  }
  const ask = (signature: string, ...args: unknown[]): Read => ({
    to: manager,
    data: encodeCall(signature, ...args),
  });
  const roleReads = profile.functions
    .filter((fn) => !isReadOnly(fn))
    .map(({ selector }) => ask('getTargetFunctionRole(address,bytes4)', profile.address, selector));
  const adminReads = accounts.map((account) => ask('hasRole(uint64,address)', 0, account));
  const [roles, isAdmin] = await Promise.all([readData(at, roleReads), readData(at, adminReads)]);
  const wanted = unique(roles.filter(isPresent)).filter((role) => asNumber(role) !== 0n);
  return accounts
    .filter((_, place) => asNumber(isAdmin[place]?.slice(0, 66)) === 1n)
    .flatMap((caller) =>
      wanted.map((role) => ({ caller, template: managersGrantOf(role, manager) })),
    );
}

/** For each of the accounts that has a role, the calls by which it would give itself another. */
export async function grantsFor(
  search: Search,
  wanted: Hex[],
  accounts: Address[],
): Promise<Enabler[]> {
  const { at, around } = search;
  const grants = (await roleKeepers(search)).map(async (keeper) => {
    const isHolder = keeper === around.profile.address;
    const keepersRoles = isHolder ? [] : await rolesOf(at, keeper);
    const roles = unique([...keepersRoles, ...wanted]).slice(0, MOST_ROLES);
    const members = await withRole(at, keeper, roles, accounts);
    return members.flatMap((caller) =>
      roles.map((role) => ({ caller, template: grantOf(role, isHolder ? undefined : keeper) })),
    );
  });
  return (await Promise.all([...grants, managersGrants(search, accounts)])).flat();
}
