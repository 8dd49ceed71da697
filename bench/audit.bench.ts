import { expect, it } from 'vitest';
import { mined } from '../test/support/chain';
import { scratch, scratchFile } from '../test/support/cli';
import { deploy } from '../test/support/contracts';
import { ok } from '../test/support/executable';
import { startGateway } from '../test/support/gateway';
import { ETHER, useChain } from '../test/support/world';
import { figure, timed } from './measure';

const w = useChain();

it('an audit with nothing new', async () => {
  const [token, logic, fleet] = [await w.erc20(), await deploy(w.minter, 'PlainBox'), []];
  const kinds = [
    () => deploy(w.minter, 'DirectRescuer', w.admin),
    () => deploy(w.minter, 'ReleasableVault', w.admin, [], true),
    () =>
      deploy(
        w.minter,
        '@openzeppelin/contracts/build/contracts/TransparentUpgradeableProxy.json',
        logic,
        w.admin,
        logic.interface.encodeFunctionData('initialize', [w.admin.address]),
      ),
  ];
  for (let n = 0; n < 1000; n += 1) {
    fleet.push((await kinds[n % kinds.length]()).target);
    await mined(token.mint(fleet[n], ETHER));
  }
  for (const [contracts, most] of [
    [1, 8],
    [1000, 50],
  ]) {
    const args = [
      'audit',
      '--address-list',
      scratchFile('fleet.txt', fleet.slice(0, contracts).join('\n')),
    ];
    const dir = scratch();
    const first = await timed(() => ok(w.url, [...args, '--accept'], { dir }));
    await w.provider.send('anvil_mine', [50]);
    const { url, seen } = await startGateway(w.url);
    const { ms, result } = await timed(() => ok(url, args, { dir }));
    expect(result.output).toBe('');
    figure(
      `audit of ${contracts}`,
      `${seen.requests} requests, ${Math.round(ms)} ms; the first took ${Math.round(first.ms)} ms`,
      seen.requests,
      most,
    );
  }
});
