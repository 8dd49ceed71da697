import type { Profile } from '../../authority/profile';
import type { Snapshot } from '../../chain/chain';
import { contractsAmong } from '../../chain/contracts-among';
import { type Address, isBurnAddress } from '../../model/address';
import type { History } from '../../model/history';
import { descending, unique, uniqueBy } from '../../model/utils/collections';
import type { AssetBooks } from '../rules/evidence';

export const MAX_USERS = 5;
const MAX_CANDIDATES = 30;

export interface User {
  address: Address;
  /** What they have put in, where that is known. */
  amount?: bigint | undefined;
}

/** The asset's largest depositors, the largest first. */
export function depositorsOf({ books }: AssetBooks): User[] {
  const largest: User[] = [];
  for (const [address, amount] of books.depositsByAccount) {
    const smallest = largest[MAX_CANDIDATES - 1]?.amount;
    if (smallest !== undefined && amount <= smallest) continue;
    largest.push({ address, amount });
    largest.sort((a, b) => descending(a.amount ?? 0n, b.amount ?? 0n));
    largest.splice(MAX_CANDIDATES);
  }
  return largest;
}

/**
 * The contract's past users: some depositors of any asset, and some keys that it lists or logs,
 * such as beneficiaries.
 */
export async function findUsers(
  at: Snapshot,
  profile: Profile,
  { mentions }: History,
  allBooks: AssetBooks[],
  insiders: Set<Address>,
): Promise<User[]> {
  const isUser = (address: Address): boolean =>
    !insiders.has(address) && !isBurnAddress(address) && address !== profile.address;
  const allDepositors = uniqueBy(allBooks.flatMap(depositorsOf), ({ address }) => address);
  const depositors = allDepositors.filter(({ address }) => isUser(address));
  const lastMentioned = [...mentions]
    .sort(([, a], [, b]) => b.last - a.last)
    .map(([address]) => address);
  const named = unique([...profile.listed, ...lastMentioned])
    .filter((address) => isUser(address) && !depositors.some((user) => user.address === address))
    .slice(0, MAX_CANDIDATES);
  const contracts = await contractsAmong(at, named);
  const keys = named
    .filter((address) => !contracts.includes(address))
    .map((address) => ({ address }));
  // Three depositors and two keys where there are enough of both. Otherwise either kind fills up
  // for the other.
  const preferred = [...depositors.slice(0, 3), ...keys.slice(0, 2)];
  return [...preferred, ...depositors.slice(3), ...keys.slice(2)].slice(0, MAX_USERS);
}
