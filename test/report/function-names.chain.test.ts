import { expect, it } from 'vitest';
import { ok, scan } from '../support/cli';
import { deploy } from '../support/contracts';
import { callTo, deploySafe } from '../support/safe';
import { builderFile, verified } from '../support/verify';
import { strand, useChain } from '../support/world';

const w = useChain();

it('names a way out with no ABI, in a scan and in a plan', async () => {
  const holder = await deploy(w.minter, 'CommonlyNamedExit', w.admin);
  const token = await w.erc20();
  await strand(token, w.alice, holder, 30n);

  expect((await scan(w.url, holder)).holding(token).exit.signature).toBe(
    'sweepFunds(uint256,address,address)',
  );
  expect((await ok(w.url, ['rescue', holder, '--refund', '--yes'])).output).toContain('sweepFunds');
  expect(await token.balanceOf(w.alice)).toBe(30n);
});

it('names a call that verify finds', async () => {
  const safe = await deploySafe(w.minter, [w.admin], 1);
  const holder = await deploy(w.minter, 'CommonlyNamedExit', safe);
  const { texts } = await verified(
    w.url,
    builderFile(safe, [callTo(holder, 'setAvatar', w.carol.address)]),
  );

  expect(texts).toContain(`calls setAvatar(${w.carol.address}) on ${holder.target}`);
});
