import type { Address } from '../model/address';
import { isKeyAccount, type Snapshot } from './chain';
import { readData } from './read';

/** Those that are no key's account, in their order. The start of the code is enough to tell. */
export async function contractsAmong(at: Snapshot, accounts: Address[]): Promise<Address[]> {
  const codes = await readData(
    at,
    accounts.map((codeOf) => ({ codeOf, size: 24 })),
  );
  return accounts.filter((_, place) => !isKeyAccount(codes[place] ?? '0x'));
}
