import { type Address, checksum } from '../model/address';
import { InputError } from '../model/errors';
import { getCode, type Snapshot } from './chain';

export async function requireContract(at: Snapshot, address: Address): Promise<void> {
  if ((await getCode(at, address)) !== '0x') return;
  throw new InputError(`there is no contract at ${checksum(address)}`, {
    why: `It has no code on chain ${at.id}.`,
    next: 'Check the address, and that the endpoint is for the right network.',
  });
}
