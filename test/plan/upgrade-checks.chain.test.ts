import { cpSync, symlinkSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { ZeroHash } from 'ethers';
import { describe, expect, it } from 'vitest';
import { compiled, pathOf } from '../support/builds';
import { cli, ok, scratch, scratchFile } from '../support/cli';
import { artifact, deploy } from '../support/contracts';
import { behindProxy } from '../support/proxies';
import { useChain } from '../support/world';

const w = useChain();
const SKIP = '--unsafe-skip-storage-check';
const upgrade = (box, to, ...flags) => [
  'upgrade',
  '--proxy',
  box,
  '--implementation',
  to,
  '--yes',
  ...flags,
];
/** Without layouts, only the simulation stands in the way. */
const unchecked = async (box, to, ...flags) =>
  upgrade(box, await deploy(w.minter, to), SKIP, ...flags);

async function refused(args, ...words) {
  const nonce = await w.nonce();
  const run = await cli(w.url, args);
  expect([run.code, await w.nonce()]).toEqual([1, nonce]);
  for (const word of words) expect(run.stderr).toMatch(word);
}

describe('upgrade refuses', () => {
  it('a reference for other code', async () => {
    const { box } = await behindProxy(w, 'uups', 'Box');
    await refused(
      upgrade(box, await deploy(w.minter, 'BoxV2'), '--reference', 'BulkSender'),
      /is not the code at.*reference-differs/,
    );
  });

  it("the compiler's own layout as a reference, when there are namespaces", async () => {
    const { box } = await behindProxy(w, 'uups', 'Box');
    const { sourceName, info } = compiled('Box');
    const { contracts } = info.output;
    const layout = scratchFile('box.json', JSON.stringify(contracts[sourceName].Box.storageLayout));
    await refused(upgrade(box, 'BulkSender', '--reference', layout), /says nothing of ERC-7201/);
  });

  it('another proxy as the implementation', async () => {
    const { box } = await behindProxy(w, 'transparent-5', 'PlainBox');
    await refused(
      upgrade(box, (await behindProxy(w, 'uups', 'Box')).box, SKIP),
      /is itself a proxy/,
    );
  });

  it('code through which anyone could upgrade a transparent proxy', async () => {
    const { box } = await behindProxy(w, 'transparent-5', 'PlainBox');
    await refused(await unchecked(box, 'UnguardedBox'), /anyone could upgrade it/);
  });

  it('an owner that disappears behind a transparent proxy, until told', async () => {
    const args = await unchecked(
      (await behindProxy(w, 'transparent-5', 'PlainBox')).box,
      'RolesBox',
    );
    await refused(args, /owner\(\) is 0x\w+ now, and would no longer answer/);
    await ok(w.url, [...args, '--unsafe-allow', 'admin-disappears']);
  });

  it('a call that gives up the admin role, though the upgrader role stays', async () => {
    const { box } = await behindProxy(w, 'uups', 'RolesBox');
    const args = await unchecked(box, 'RolesBox');
    await refused(
      [...args, '--call', 'renounceRole(bytes32,address)', ZeroHash, w.admin],
      /DEFAULT_ADMIN_ROLE/,
    );
    await ok(w.url, args);
  });

  it('a call that offers the ownership to another', async () => {
    const { box } = await behindProxy(w, 'uups', 'TwoStepBox');
    const args = await unchecked(box, 'TwoStepBox');
    await refused(
      [...args, '--call', 'transferOwnership(address)', w.bob],
      /pendingOwner\(\) would become/,
    );
    await ok(w.url, args);
  });
});

describe('upgrade accepts', () => {
  it('deployed code by the artifact in the current folder', async () => {
    const [{ box }, dir] = [await behindProxy(w, 'uups', 'Box'), scratch()];
    const [mocks, root] = [dirname(artifact('Box').path), resolve('build/artifacts')];
    cpSync(mocks, join(dir, 'artifacts/contracts/mocks/Upgrades.sol'), { recursive: true });
    symlinkSync(join(root, 'build-info'), join(dir, 'artifacts/build-info'));
    const args = upgrade(box, await deploy(w.minter, 'BoxV2'), '--reference', pathOf('Box'));
    expect((await ok(w.url, args, { dir })).stdout).toContain('Storage: compatible');
  });

  it('a move from OpenZeppelin 4 to 5 that restores the owner, though upgradeTo is gone', async () => {
    const { box } = await behindProxy(w, 'uups', 'BoxOnV4');
    await ok(w.url, await unchecked(box, 'Box', '--call', 'initialize(address)', w.admin));
  });

  it('a rollback with no waiver, when the layout is the same', async () => {
    const dir = scratch();
    const { address } = (
      await ok(w.url, ['deploy', 'BulkSender', w.treasury, '--yes', '--json'], { dir })
    ).json();
    const { rollback } = (
      await ok(w.url, upgrade(address, 'BulkSender', '--json'), { dir })
    ).json();
    expect(rollback).not.toContain('--unsafe');
    await ok(w.url, [...rollback.split(' ').slice(1), '--yes'], { dir });
  });
});
