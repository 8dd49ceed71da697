import { type Address, type Hex, toAddress } from '../../model/address';
import type { Message } from '../assets';
import { quantity, type Snapshot } from '../chain';
import { nullIfRefused } from '../rpc/rpc-error';

interface Reply {
  accessList?: { address: string; storageKeys: Hex[] }[];
  error?: string;
}

async function accessListOf(
  at: Snapshot,
  from: Address,
  { to, data, value }: Message,
): Promise<Reply['accessList']> {
  // Some nodes want the sender to afford the gas, and others refuse a price of zero.
  for (const price of [{}, { gasPrice: '0x0' }]) {
    const params = [{ from, to, data, value: quantity(value), ...price }, at.tag];
    const reply = await at.rpc
      .call<Reply>('eth_createAccessList', params, { impatient: true })
      .catch(nullIfRefused);
    if (Array.isArray(reply?.accessList) && !reply.error) return reply.accessList;
  }
  return undefined;
}

/** The accounts that a call reaches. Null if the endpoint does not say, or the call fails. */
export async function accountsTouched(
  at: Snapshot,
  from: Address,
  call: Message,
): Promise<Address[] | null> {
  return (await accessListOf(at, from, call))?.map(({ address }) => toAddress(address)) ?? null;
}

/**
 * The slots of one contract that a call reads or writes. Null if the endpoint does not say, or the
 * call fails.
 */
export async function slotsTouched(
  at: Snapshot,
  from: Address,
  call: Message,
  contract: Address,
): Promise<Hex[] | null> {
  const list = await accessListOf(at, from, call);
  if (!list) return null;
  return list
    .filter(({ address }) => toAddress(address) === contract)
    .flatMap(({ storageKeys }) => storageKeys);
}
