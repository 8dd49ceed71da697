import { type Address, toAddress } from '../../model/address';
import type { Message } from '../assets';
import { quantity, type Snapshot } from '../chain';
import { nullIfRefused } from '../rpc/rpc-error';

interface Reply {
  accessList?: { address: string }[];
  error?: string;
}

/** The accounts that a call reaches. Null if the endpoint does not say, or the call fails. */
export async function accountsTouched(
  at: Snapshot,
  from: Address,
  { to, data, value }: Message,
): Promise<Address[] | null> {
  // Some nodes want the sender to afford the gas, and others refuse a price of zero.
  for (const price of [{}, { gasPrice: '0x0' }]) {
    const params = [{ from, to, data, value: quantity(value), ...price }, at.tag];
    const reply = await at.rpc.call<Reply>('eth_createAccessList', params, { impatient: true }).catch(nullIfRefused);
    if (Array.isArray(reply?.accessList) && !reply.error)
      return reply.accessList.map(({ address }) => toAddress(address));
  }
  return null;
}
