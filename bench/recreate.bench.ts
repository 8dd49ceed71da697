import { expect, it } from 'vitest';
import { pin } from '../src/chain/chain';
import { Context } from '../src/operations/shared/context';
import { findRecipe } from '../src/recreate/find-recipe';
import { scratch } from '../test/support/cli';
import { deploy } from '../test/support/contracts';
import { madeAtNonce, madeSafe, safeParts } from '../test/support/creations';
import { cli } from '../test/support/executable';
import { startGateway } from '../test/support/gateway';
import { startLongChain } from '../test/support/long-chain';
import { ETHER, strandCoin, useChain } from '../test/support/world';
import { figure, MEASURING_MEMORY, megabytesOf, timed } from './measure';

const home = useChain();
const here = useChain({ args: ['--chain-id', '4242'] });

it('finding a creation that is four years old', async () => {
  const chain = await startLongChain();
  const parts = await safeParts(await deploy(chain.minter, 'SaltedMaker'), '1.4.1');
  await chain.wait(1461);
  const byKey = await deploy(chain.admin, 'PlainHolder');
  const safe = await madeSafe(parts, [chain.alice, chain.bob], { threshold: 2 });
  await chain.wait(1461);

  for (const [whose, address, hash] of [
    ["a key's", byKey.target, byKey.deploymentTransaction().hash],
    ["a Safe's", safe.address, safe.hash],
  ]) {
    for (const [source, { url, seen }, explorer] of [
      ['old state', await chain.endpoint('infura')],
      ['an explorer only', await chain.endpoint('infura', { state: 128 }), await chain.explorer()],
    ]) {
      const context = await Context.create({
        rpcUrl: url,
        env: { ...explorer?.env },
        config: false,
        stateDir: scratch(),
      });
      const recipe = await findRecipe(await pin(await context.chain()), address.toLowerCase());
      expect(recipe.transaction.hash).toBe(hash);
      const calls = seen.calls.length + (explorer?.seen.requests.length ?? 0);
      figure(`finding ${whose} creation, ${source}`, `${calls} calls`, calls, 150);
    }
  }
});

it('a nonce in the thousands', async () => {
  const times = [];
  for (const nonce of [300, 3000]) {
    const snapshot = await here.provider.send('evm_snapshot', []);
    const address = await madeAtNonce(home.admin, nonce);
    await strandCoin(here.alice, address, ETHER);
    const [ours, theirs] = await Promise.all([startGateway(here.url), startGateway(home.url)]);
    const args = ['recreate', address, '--home', theirs.url, '--yes'];
    const { ms, result } = await timed(() => cli(ours.url, args, { env: MEASURING_MEMORY }));
    expect([result.code, await here.nonce(), await here.coin(address)]).toEqual([
      0,
      nonce + 1,
      ETHER,
    ]);
    expect(await here.provider.getCode(address)).not.toBe('0x');

    const megabytes = megabytesOf(result);
    const calls = `${ours.seen.calls.length} calls here, ${theirs.seen.calls.length} at home`;
    figure(
      `recreate at nonce ${nonce}`,
      `${Math.round(ms)} ms, ${calls}, ${megabytes} MB`,
      megabytes,
      300,
    );
    times.push(ms);
    await here.provider.send('evm_revert', [snapshot]);
  }
  const growth = times[1] / times[0];
  figure('growth in time, recreate', growth.toFixed(1), growth, 12);
});
