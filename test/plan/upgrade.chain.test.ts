import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Contract } from 'ethers';
import { describe, expect, it, vi } from 'vitest';
import { compiled, pathOf, writeJson } from '../support/builds';
import { keyOf, mined } from '../support/chain';
import { cli, ok, scratch } from '../support/cli';
import { artifact, deploy } from '../support/contracts';
import { behindProxy } from '../support/proxies';
import { DAY, deploySafe, deployTimelock, executeBatch, passTime } from '../support/safe';
import { strand, useChain } from '../support/world';

const w = useChain();
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));
const upgrade = (box, to, from, ...flags) => [
  'upgrade',
  '--proxy',
  box,
  '--implementation',
  to,
  ...(from ? ['--reference', from] : []),
  '--yes',
  ...flags,
];

describe('upgrade', () => {
  it.each([
    'uups',
    'transparent-3',
    'transparent-4',
    'transparent-5',
    'direct-4',
    'beacon-4',
    'beacon-5',
    'zeppelinos',
  ])('takes the right entry point of a %s proxy', async (kind) => {
    const [from, to] = kind === 'uups' ? ['Box', 'BoxV2'] : ['PlainBox', 'PlainBoxV2'];
    const { box, logic, beacon, implementation } = await behindProxy(w, kind, from);
    await mined(box.bump());
    const call =
      beacon || kind === 'transparent-3' ? [] : ['--call', 'setLimit(uint256,address)', 7, w.bob];
    const report = (
      await ok(w.url, upgrade(box, pathOf(to), pathOf(from), '--json', ...call))
    ).json();

    expect(report).toMatchObject({
      status: 'done',
      implementation: await implementation(),
      previous: logic.target,
    });
    expect([await box.version(), await box.count(), await box.owner()]).toEqual([
      2n,
      1n,
      w.admin.address,
    ]);
    expect(report.notes.join()).toContain('version(): 1 → 2');
    if (call.length > 0) expect(await box.keeper()).toBe(w.bob.address);
    if (beacon) expect(report.warnings.join()).toContain('Every proxy on the beacon');
  });

  it('records the layout for the next upgrade, and prints a rollback that works', async () => {
    const [{ box, logic, implementation }, dir] = [await behindProxy(w, 'uups', 'Box'), scratch()];
    // These are in the whole build, among many contracts that have nothing to do with them.
    const [to, from] = [artifact('BoxV2').path, artifact('Box').path];
    const { stdout } = await ok(w.url, upgrade(box, to, from), { dir });
    expect(readJson(join(dir, 'state/deployments/31337.json')).records.at(-1)).toMatchObject({
      kind: 'upgrade',
      implementation: await implementation(),
    });
    expect((await cli(w.url, upgrade(box, pathOf('Box')), { dir })).stderr).toContain(
      'Deleted `limit`',
    );

    await ok(w.url, [.../To roll back: stuck-funds (.*)/.exec(stdout)[1].split(' '), '--yes'], {
      dir,
    });
    expect([await implementation(), await box.version()]).toEqual([logic.target, 1n]);
  });

  it('deploys BulkSender behind a proxy, and upgrades it by name', async () => {
    const dir = scratch();
    const { address } = (
      await ok(w.url, ['deploy', 'BulkSender', w.treasury, '--yes', '--json'], { dir })
    ).json();
    const sender = new Contract(address, artifact('BulkSender').abi, w.alice);
    await mined(sender.registerVIP({ value: 10n ** 17n }));
    expect((await ok(w.url, upgrade(sender, 'BulkSender'), { dir })).stdout).toContain(
      'from the deployment records',
    );
    expect([await sender.isVIP(w.alice), await sender.feeReceiver()]).toEqual([
      true,
      w.treasury.address,
    ]);
  });

  it.each(['key', 'Safe'])(
    'upgrades with no call, where a %s is the admin of a 4.9 transparent proxy',
    async (kind) => {
      const safe = kind === 'Safe' ? await deploySafe(w.minter, [w.admin], 1) : undefined;
      const { box, implementation } = await behindProxy(w, 'direct-4', 'PlainBox', safe ?? w.admin);
      const next = await w.erc20();
      // New code that refuses empty calldata, which the proxy's upgradeToAndCall would send it.
      await ok(
        w.url,
        upgrade(
          box,
          next,
          undefined,
          '--unsafe-skip-storage-check',
          '--unsafe-allow',
          'admin-disappears',
        ),
      );
      expect(await implementation()).toBe(next.target);

      const token = await w.erc20();
      await strand(token, w.alice, box, 30n);
      await ok(w.url, ['rescue', box, '--refund', '--via-upgrade', '--yes']);
      expect([await token.balanceOf(w.alice), await implementation()]).toEqual([30n, next.target]);
    },
  );

  it('goes through a ProxyAdmin, a timelock and a Safe', async () => {
    const owners = w.users.slice(5, 8);
    const safe = await deploySafe(w.minter, owners, 2);
    const timelock = await deployTimelock(w.minter, '@openzeppelin/contracts', [safe], [w.admin]);
    const [{ box }, dir] = [await behindProxy(w, 'transparent-5', 'PlainBox', timelock), scratch()];
    const { stdout } = await ok(
      w.url,
      upgrade(box, pathOf('PlainBoxV2'), pathOf('PlainBox'), '--safe-batch', 'batch.json'),
      { dir },
    );
    expect(stdout).toMatch(
      /proxy ← ProxyAdmin \S+ ← timelock \S+ \(24 hours\) ← Safe \S+ \(2 of 3\)/,
    );

    await executeBatch(safe, join(dir, 'batch.json'), owners.slice(1));
    await passTime(w.provider, DAY);
    expect(await box.version()).toBe(1n);
    await ok(w.url, ['resume', '--yes'], { dir });
    expect(await box.version()).toBe(2n);
  });
});

describe('layouts from other tools', () => {
  function asHardhat3(name) {
    const [
      {
        info: { output, ...info },
        ...rest
      },
      dir,
    ] = [compiled(name), scratch()];
    writeJson(dir, 'artifacts/build-info/solc-1.json', info);
    writeJson(dir, 'artifacts/build-info/solc-1.output.json', { output });
    return writeJson(dir, `artifacts/contracts/A.sol/${name}.json`, {
      ...rest,
      _format: 'hh3-artifact-1',
      buildInfoId: 'solc-1',
    });
  }
  function asFoundry(name, { buildInfo }) {
    const [{ info, abi, bytecode, deployedBytecode, sourceName }, dir] = [
      compiled(name),
      scratch(),
    ];
    writeJson(dir, 'out/build-info/1.json', buildInfo ? info : { source_id_to_path: {} });
    const metadata = { settings: { compilationTarget: { [sourceName]: name } } };
    return writeJson(dir, `out/A.sol/${name}.json`, {
      abi,
      bytecode: { object: bytecode },
      deployedBytecode: { object: deployedBytecode },
      metadata,
    });
  }

  it('reads Hardhat 3 and Foundry artifacts, and a manifest', async () => {
    const [{ box, logic }, dir] = [await behindProxy(w, 'uups', 'Box'), scratch()];
    const dryRun = (to, from) => cli(w.url, upgrade(box, to, from, '--dry-run'), { dir });
    expect((await dryRun(asHardhat3('BoxV2'), asFoundry('Box', { buildInfo: true }))).code).toBe(0);
    expect(
      (await dryRun(asFoundry('BoxV2', { buildInfo: false }), pathOf('Box'))).stderr,
    ).toContain('forge build --build-info');

    vi.spyOn(console, 'error').mockImplementation(() => {});
    const { UpgradeableContract } = await import('@openzeppelin/upgrades-core');
    const { input, output, solcVersion } = compiled('Box').info;
    const impls = {
      abc: {
        address: logic.target,
        layout: new UpgradeableContract('Box', input, output, {}, solcVersion).layout,
      },
    };
    writeJson(dir, '.openzeppelin/unknown-31337.json', {
      manifestVersion: '3.2',
      proxies: [],
      impls,
    });
    expect((await dryRun(pathOf('BoxV2'))).stdout).toContain(
      'from .openzeppelin/unknown-31337.json',
    );
    expect((await dryRun(asFoundry('ReorderedBox', { buildInfo: true }))).stderr).toContain(
      'Storage:',
    );
  });
});

describe('upgrade refuses', () => {
  async function refused(args, ...words) {
    const nonce = await w.nonce();
    const run = await cli(w.url, args);
    for (const word of words) expect(run.stderr).toMatch(word);
    expect([run.code, await w.nonce()]).toEqual([1, nonce]);
  }

  it.each([
    ['a reordered layout', 'ReorderedBox', /Storage: .*(keeper|count)/],
    ['a change inside a namespace', 'ShiftedNamespaceBox', /Storage: .*Inserted `first`/],
    ['code without UUPS support', 'PlainBoxV2', /no UUPS support/],
    ['code that could never be upgraded again', 'FrozenBox', /could never upgrade it again/],
    ['code that anyone could upgrade', 'UnguardedBox', /anyone could upgrade it/],
    [
      'an implementation that anyone could initialise',
      'OpenBox',
      /Anyone could initialise the implementation itself, with initialize\(address\)/,
    ],
    [
      'a migration that is left for anyone',
      'MigratingBox',
      /anyone could call migrate\(address\) on the proxy/,
    ],
    ['an unsafe pattern', 'DelegatingBox', /delegatecall.*--unsafe-allow delegatecall/],
  ])('%s', async (_name, to, words) => {
    const { box } = await behindProxy(w, 'uups', 'Box');
    await refused(upgrade(box, pathOf(to), pathOf('Box')), words);
  });

  it('the move from OpenZeppelin 4 to 5 storage, with every problem at once, and whatever is waived', async () => {
    const { box } = await behindProxy(w, 'uups', 'BoxOnV4');
    const lost = [/owner\(\) would change from 0x\w+ to no one/, /could never upgrade it again/];
    await refused(
      upgrade(box, pathOf('Box'), pathOf('BoxOnV4')),
      /Storage: .*_owner/,
      /anyone could call initialize/,
      ...lost,
    );
    await refused(
      upgrade(
        box,
        pathOf('Box'),
        undefined,
        '--unsafe-skip-storage-check',
        '--unsafe-allow',
        'open-initializer',
      ),
      ...lost,
    );
  });

  it('a call that lowers a holding', async () => {
    const [{ box }, token] = [await behindProxy(w, 'uups', 'Box'), await w.erc20('USD', 0)];
    await strand(token, w.alice, box, 12n);
    await refused(
      upgrade(
        box,
        pathOf('MigratingBox'),
        pathOf('Box'),
        '--call',
        'drain(address,address)',
        token,
        w.bob,
      ),
      /would lose 12 USD/,
    );
  });

  it('unknown layouts, until it is told to go on; and an address with no code', async () => {
    const [{ box, implementation }, next] = [
      await behindProxy(w, 'uups', 'Box'),
      await deploy(w.minter, 'BoxV2'),
    ];
    await refused(
      upgrade(box, next),
      /No storage layout is known for the current/,
      /No full storage layout is known for the new/,
    );
    await refused(upgrade(box, w.bob, undefined, '--unsafe-skip-storage-check'), /no code at/);
    expect(
      (
        await cli(w.url, upgrade(box, next, undefined, '--unsafe-skip-storage-check'), {
          key: keyOf(1),
        })
      ).stderr,
    ).toContain(`Only ${w.admin.address}`);
    await ok(w.url, upgrade(box, next, undefined, '--unsafe-skip-storage-check'));
    expect(await implementation()).toBe(next.target);
  });

  it("Aave's proxies, a Safe and a plain contract, saying why", async () => {
    const aave = (path) =>
      `@aave/core-v3/artifacts/contracts/${path}.sol/${path.split('/').pop()}.json`;
    const provider = await deploy(
      w.admin,
      aave('protocol/configuration/PoolAddressesProvider'),
      'market',
      w.admin,
    );
    await mined(
      provider.setAddressAsProxy(`0x${'11'.repeat(32)}`, await deploy(w.minter, 'PlainBox')),
    );
    const proxy = await provider.getFunction('getAddress')(`0x${'11'.repeat(32)}`);
    await refused(upgrade(proxy, 'BulkSender'), /as in Aave's proxies/);
    await refused(upgrade(await deploySafe(w.minter, [w.admin], 1), 'BulkSender'), /It is a Safe/);
    await refused(upgrade(await w.vault(), 'BulkSender'), /not a proxy/);
  });
});
