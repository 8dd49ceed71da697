import { Contract, getCreateAddress } from 'ethers';
import { describe, expect, it } from 'vitest';
import { connect, pin } from '../../src/chain/chain';
import { vaultCreation } from '../../src/plan/shipped/vault';
import { mined } from '../support/chain';
import { cli, ok, scan, scratch } from '../support/cli';
import { artifact, deploy } from '../support/contracts';
import { ETHER, strandCoin, useChain } from '../support/world';

/** A token that runs on any chain. */
const OLD_TOKEN = '@uniswap/v2-core/build/ERC20.json';

it('has one ABI in both builds', () => {
  expect(artifact('ReleasableVaultLondon').abi).toEqual(artifact('ReleasableVault').abi);
});

describe.each([
  ['london', 'ReleasableVaultLondon'],
  ['shanghai', 'ReleasableVaultLondon'],
  ['cancun', 'ReleasableVault'],
])('the vault on %s', (hardfork, build) => {
  const w = useChain({ args: ['--hardfork', hardfork] });

  it('is deployed in a build that runs there, and refunds', async () => {
    const options = { dir: scratch() };
    const vault = getCreateAddress({ from: w.admin.address, nonce: 0 });
    const token = await deploy(w.alice, OLD_TOKEN, 5n * ETHER);
    await mined(token.transfer(vault, 2n * ETHER));
    await ok(w.url, ['deploy', 'ReleasableVault', '--yes'], options);
    expect(await w.provider.getCode(vault)).toBe(artifact(build).deployedBytecode);
    await strandCoin(w.bob, vault, ETHER);
    const before = await w.coin(w.bob);

    const { holdings } = await scan(w.url, vault, [], options);
    expect(holdings.map(({ evidence }) => evidence)).toEqual(['declared', 'declared']);
    const file = `${options.dir}/calls.json`;
    await cli(w.url, ['rescue', vault, '--refund', '--export', file], { key: null });
    await ok(w.url, ['verify', file]);
    await ok(w.url, ['rescue', vault, '--refund', '--yes'], options);
    expect([await token.balanceOf(w.alice), await w.coin(w.bob)]).toEqual([
      5n * ETHER,
      before + ETHER,
    ]);
  });

  it('has creation code for a plan', async () => {
    const { code } = await vaultCreation(
      await pin(await connect(w.url)),
      w.carol.address.toLowerCase(),
    );
    const { contractAddress } = await mined(w.dave.sendTransaction({ data: code }));
    const vault = new Contract(contractAddress, artifact(build).abi, w.dave);
    const answers = [
      await vault.canRelease(w.carol),
      await vault.canRelease(w.dave),
      await vault.allowUnlocked(),
    ];
    expect(answers).toEqual([true, false, true]);
  });
});
