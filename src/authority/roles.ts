import { encodeCall, isTrue } from '../chain/abi';
import type { Snapshot } from '../chain/chain';
import { readGetters } from '../chain/code/contract-interface';
import { readData } from '../chain/read';
import { type Address, type Hex, wordOf } from '../model/address';
import { unique } from '../model/utils/collections';

/** The default admin's role, and every hash that one of the contract's getters returns. */
export async function rolesOf(at: Snapshot, contract: Address): Promise<Hex[]> {
  const replies = [...(await readGetters(at, contract)).values()];
  return unique([
    `0x${wordOf(0)}`,
    ...replies.filter((reply) => reply.length === 66 && !reply.startsWith('0x0000')),
  ]);
}

/** Those of the accounts that have any of the roles today. */
export async function withRole(
  at: Snapshot,
  to: Address,
  roles: Hex[],
  accounts: Address[],
): Promise<Address[]> {
  const pairs = accounts.flatMap((account) => roles.map((role) => ({ account, role })));
  const reads = pairs.map(({ account, role }) => ({
    to,
    data: encodeCall('hasRole(bytes32,address)', role, account),
  }));
  const replies = await readData(at, reads);
  const members = pairs.filter((_, index) => isTrue(replies[index])).map(({ account }) => account);
  return unique(members);
}
