import { expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scratch } from '../support/cli';
import { ETHER, strand, useChain } from '../support/world';

const w = useChain();

it('reports what a reorg put into blocks that had been audited and accepted', async () => {
  const [funded, governed, token, dir] = [
    await w.vault(),
    await w.vault(),
    await w.erc20(),
    scratch(),
  ];
  const snapshot = await w.provider.send('evm_snapshot', []);
  await strand(token, w.alice, funded, 100n * ETHER);
  await w.provider.send('anvil_mine', [2]);
  await ok(w.url, ['audit', funded, governed, '--accept'], { dir });
  await w.provider.send('evm_revert', [snapshot]);
  await strand(token, w.bob, funded, 40n * ETHER);
  await mined(governed.grantRole(await governed.RELEASER_ROLE(), w.carol));
  await w.provider.send('anvil_mine', [3]);

  const { findings } = (await cli(w.url, ['audit', funded, governed, '--json'], { dir })).json();
  expect(findings.map(({ kind }) => kind)).toEqual(['stuck', 'admin']);
});
