// A token's many holders, made without a transaction for each.
import { getAddress, id, toBeHex } from 'ethers';
import { chunk } from '../../src/model/utils/collections';
import { deploySafe } from './safe';

export const madeUpAddresses = (what, count) =>
  Array.from({ length: count }, (_, n) => getAddress(id(`${what} ${n}`).slice(0, 42)));

/** Puts copies of a contract at these addresses, with its first storage slots. */
export async function copyTo({ provider }, contract, addresses, slots = 0) {
  const code = await provider.getCode(contract);
  const words = await Promise.all(
    Array.from({ length: slots }, (_, slot) => provider.getStorage(contract, slot)),
  );
  for (const some of chunk(addresses, 50)) {
    const copies = some.map(async (address) => {
      await provider.send('anvil_setCode', [address, code]);
      for (const [slot, word] of words.entries())
        await provider.send('anvil_setStorageAt', [address, toBeHex(slot, 32), word]);
    });
    await Promise.all(copies);
  }
}

/** Proxies of one Safe's singleton. */
export async function manySafes(w, addresses) {
  await copyTo(w, await deploySafe(w.minter, [w.alice], 1), addresses, 1);
  return addresses;
}
