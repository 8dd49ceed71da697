import { expect, it } from 'vitest';
import { useTwoChains } from '../recreate/two-chains';
import { scratch } from '../support/cli';
import { addressAt, madeAtNonce } from '../support/creations';
import { cli, ok } from '../support/executable';
import { faulty } from '../support/refunds';

const { home, here, strandAt, hasCode, releasersOf, expectRefunded } = useTwoChains();

it('is finished by resume, with no home, after kills among its nonces', async () => {
  const onTheWay = await madeAtNonce(home.admin, 30);
  const address = await madeAtNonce(home.admin, 40);
  await strandAt(address);
  const dir = scratch();

  // Each step writes twice. Nonce 15 is signed and not yet sent at the first kill.
  const args = ['recreate', address, '--home', home.endpoint, '--yes'];
  expect((await cli(here.url, args, { dir, ...faulty('after', 31) })).code).toBe('SIGKILL');
  expect(await here.nonce()).toBe(15);
  // At the second, nonce 20 is mined and its result is half written.
  expect((await cli(here.url, ['resume', '--yes'], { dir, ...faulty('torn', 11) })).code).toBe(
    'SIGKILL',
  );
  expect([await here.nonce(), await hasCode(address)]).toEqual([21, false]);

  await ok(here.url, ['resume', '--yes'], { dir });
  expect(await here.nonce()).toBe(41);
  const addresses = Array.from({ length: 41 }, (_, nonce) => addressAt(here.admin, nonce));
  const codes = await Promise.all(addresses.map(hasCode));
  expect(addresses.filter((_, nonce) => codes[nonce])).toEqual([onTheWay, address]);
  expect(await releasersOf(address)).toEqual([here.admin.address]);
  await expectRefunded(address, [], { dir });
});
