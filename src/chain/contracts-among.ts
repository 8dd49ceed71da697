import type { Address } from '../model/address';
import { isKeyAccount, type Snapshot } from './chain';
import { readData } from './read';

/**
 * The accounts that are contracts, in their order. 24 bytes of code tell a contract from an
 * EIP-7702 delegation.
 */
export async function contractsAmong(at: Snapshot, accounts: Address[]): Promise<Address[]> {
  const reads = accounts.map((codeOf) => ({ codeOf, size: 24 }));
  const codes = await readData(at, reads);
  return accounts.filter((_, place) => !isKeyAccount(codes[place] ?? '0x'));
}
