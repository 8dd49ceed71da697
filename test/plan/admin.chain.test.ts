import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Contract, ZeroAddress } from 'ethers';
import { describe, expect, it } from 'vitest';
import { keyOf } from '../support/chain';
import { cli, ok, scan, scratch } from '../support/cli';
import { artifact } from '../support/contracts';
import { hasPty, inTerminal } from '../support/pty';
import { strand, useChain } from '../support/world';

const w = useChain();

describe('deploy', () => {
  it('deploys with a list that is locked from birth, and keeps a record', async () => {
    const [usd, dir] = [await w.erc20(), scratch()];
    const flags = ['--admin', w.alice, '--disallow', usd, 'eth', '--immutable', '--yes', '--json'];
    const { address } = (
      await ok(w.url, ['deploy', 'UnstuckToken', 'My Token', 'MTK', '5000', ...flags], { dir })
    ).json();
    const token = new Contract(address, artifact('UnstuckToken').abi, w.provider);

    expect([await token.name(), await token.owner(), await token.balanceOf(w.alice)]).toEqual([
      'My Token',
      w.alice.address,
      5000n,
    ]);
    expect([...(await token.disallowedTokens())]).toEqual([usd.target, ZeroAddress]);
    expect([await token.allowUnlocked(), await token.disallowUnlocked()]).toEqual([false, false]);
    expect(
      JSON.parse(readFileSync(join(dir, 'state/deployments/31337.json'), 'utf8')),
    ).toMatchObject({
      version: 1,
      records: [{ kind: 'deployment', name: 'UnstuckToken', address }],
    });
  });

  it('lists the contracts with no endpoint, and names a missing argument', async () => {
    const names = (await ok(null, ['deploy', '--list', '--json'])).json().map(({ name }) => name);
    expect(names).toEqual(expect.arrayContaining(['ReleasableVault', 'UnstuckToken']));
    expect(await cli(w.url, ['deploy', 'UnstuckToken', 'A', 'B', '--yes'])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('needs its supply'),
    });
    expect((await cli(w.url, ['deploy', 'ReleasableValut'])).stderr).toContain(
      'Did you mean "ReleasableVault"',
    );
  });
});

describe('disallow and lock', () => {
  it('keeps a listed token in, and lets the rest out', async () => {
    const [vault, kept, free] = [await w.vault(), await w.erc20('KEPT'), await w.erc20('FREE')];
    for (const token of [kept, free]) await strand(token, w.alice, vault, 10n);
    await ok(w.url, ['disallow', 'add', vault, kept, 'eth', '--yes']);

    expect((await ok(w.url, ['disallow', 'list', vault, '--json'])).json().tokens).toEqual([
      { token: kept.target, symbol: 'KEPT' },
      { token: null, symbol: 'ETH' },
    ]);
    expect((await scan(w.url, vault)).holding(kept).exit).toEqual({ verdict: 'disallowed' });
    await ok(w.url, ['rescue', vault, '--to', w.treasury, '--yes']);
    expect([await kept.balanceOf(vault), await free.balanceOf(w.treasury)]).toEqual([10n, 10n]);

    await ok(w.url, ['disallow', 'remove', vault, kept, '--yes']);
    await ok(w.url, ['release', vault, '--token', kept, '--all', '--to', w.treasury, '--yes']);
    expect(await kept.balanceOf(w.treasury)).toBe(10n);
  });

  it('shows the list that a lock freezes, and refuses changes afterwards', async () => {
    const token = await w.erc20();
    const vault = await w.vault(token);
    expect((await ok(w.url, ['lock', 'allow', vault, '--yes'])).stderr).toContain(token.target);
    expect([await vault.allowUnlocked(), await vault.disallowUnlocked()]).toEqual([false, true]);
    expect(await cli(w.url, ['disallow', 'remove', vault, token, '--yes'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('locked for good'),
    });

    await ok(w.url, ['lock', 'disallow', vault, '--yes']);
    expect((await cli(w.url, ['disallow', 'add', vault, 'eth', '--yes'])).code).toBe(1);
    expect([...(await vault.disallowedTokens())]).toEqual([token.target]);
  });

  it('names the admin to a signer without the right, and finds them for a dry run', async () => {
    const vault = await w.vault();
    const run = await cli(w.url, ['disallow', 'add', vault, 'eth', '--yes'], { key: keyOf(1) });
    expect(run).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(`Only ${w.admin.address}`),
    });
    expect(
      (await ok(w.url, ['lock', 'allow', vault, '--dry-run'], { key: null })).stdout,
    ).toContain(`as ${w.admin.address}`);
    expect(await vault.allowUnlocked()).toBe(true);
  });

  it.runIf(hasPty)('locks on a terminal only for the typed phrase', async () => {
    const vault = await w.vault();
    for (const [typed, code, open] of [
      ['y', 1, true],
      ['lock for ever', 0, false],
    ]) {
      const terminal = inTerminal(w.url, ['lock', 'allow', vault]);
      await terminal.answer('Type "lock for ever"', [typed, '\r']);
      expect([await terminal.ended, await vault.allowUnlocked()]).toEqual([code, open]);
    }
  });
});
