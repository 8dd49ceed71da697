import { getAddress, id } from 'ethers';
import { chunk } from '../../src/model/utils/collections';

/**
 * Has many accounts each strand an amount of their own of a token, by a plain transfer. Returns
 * [address, amount] of each.
 */
export async function strandMany(w, token, holder, count, { inOneBlock = 100 } = {}) {
  const senders = Array.from({ length: count }, (_, n) => [
    getAddress(id(`${token.target} ${n}`).slice(0, 42)),
    10n ** 18n + BigInt(n) * 10n ** 15n,
  ]);
  const send = (from, name, ...args) =>
    w.provider.send('eth_sendTransaction', [
      {
        from,
        to: token.target,
        gas: '0x20000',
        data: token.interface.encodeFunctionData(name, args),
      },
    ]);
  await w.provider.send('anvil_autoImpersonateAccount', [true]);
  await w.provider.send('evm_setAutomine', [false]);
  for (const some of chunk(senders, inOneBlock)) {
    await Promise.all(
      some.map(async ([sender, amount]) => {
        await w.provider.send('anvil_setBalance', [sender, '0xde0b6b3a7640000']);
        await send(sender, 'mint', sender, amount);
        await send(sender, 'transfer', holder.target, amount);
      }),
    );
    await w.provider.send('evm_mine', []);
  }
  await w.provider.send('evm_setAutomine', [true]);
  return senders;
}

/**
 * Mines many calls of the node's own accounts, a hundred to a block. Each is [signer, contract,
 * function, ...arguments].
 */
export async function mineMany({ provider }, calls) {
  await provider.send('evm_setAutomine', [false]);
  for (const some of chunk(calls, 100)) {
    for (const [{ address: from }, contract, name, ...args] of some) {
      const data = contract.interface.encodeFunctionData(name, args);
      await provider.send('eth_sendTransaction', [
        { from, to: contract.target, gas: '0x30000', data },
      ]);
    }
    await provider.send('evm_mine', []);
  }
  await provider.send('evm_setAutomine', [true]);
}
