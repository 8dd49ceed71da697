import { Contract } from 'ethers';
import { expect, it } from 'vitest';
import { scratch } from '../support/cli';
import { artifact } from '../support/contracts';
import { ok } from '../support/executable';
import { useChain } from '../support/world';

const w = useChain();

it('deploys, lists, locks, transfers and upgrades through the real executable', async () => {
  const dir = scratch();
  const read = async (...args) => (await ok(w.url, [...args, '--json'], { dir })).json();
  const write = (...args) => read(...args, '--yes');
  const { address } = await write('deploy', 'GuardedToken', 'Guarded', 'GRD', 10n ** 20n);
  const { address: proxy } = await write('deploy', 'BulkSender', w.treasury);
  await write('recipients', 'add', address, proxy);
  await write('disallow', 'add', address, 'eth');
  await write('lock', 'allow', address);
  await write('transfer', address, w.bob, '1.5');
  const upgraded = await write('upgrade', '--proxy', proxy, '--implementation', 'BulkSender');

  const token = new Contract(address, artifact('GuardedToken').abi, w.provider);
  expect([
    await token.balanceOf(w.bob),
    await token.isRecipient(proxy),
    await token.allowUnlocked(),
  ]).toEqual([15n * 10n ** 17n, true, false]);
  expect(await read('recipients', 'list', address)).toMatchObject({ recipients: [proxy] });
  expect(await read('disallow', 'list', address)).toMatchObject({ tokens: [{ token: null }] });
  expect((await read('scan', proxy, '--quick')).contracts[0].proxy.implementation).toBe(
    upgraded.implementation,
  );
});
