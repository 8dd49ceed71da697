import { ZeroAddress } from 'ethers';
import { describe, expect, it } from 'vitest';
import { keyOf, mined } from '../support/chain';
import { ok, scan, scratchFile } from '../support/cli';
import { artifact, deploy } from '../support/contracts';
import { strand, useChain } from '../support/world';
import { exitOf, expectRefused, expectRescued, stranded } from './support';

const w = useChain();
const holding = async (name, standard, ...args) =>
  stranded(w, await deploy(w.admin, name, ...args), standard);

describe('the shape of a function', () => {
  it.each([
    ['BackwardsExit', 'erc20'],
    ['BackwardsExit', 'native'],
    ['BackwardsExit', 'erc721'],
    ['BackwardsExit', 'erc1155'],
    ['ArrayExit', 'erc20'],
    ['StructExit', 'erc20'],
    ['EnumExit', 'native'],
    ['EnumExit', 'erc20'],
    ['EnumExit', 'erc721'],
    ['EnumExit', 'erc1155'],
    ['AnyCallExit', 'native'],
    ['AnyCallExit', 'erc1155'],
    ['SwallowingExit', 'erc20'],
  ])('%s gives up %s', async (name, standard) => {
    await expectRescued(w, await holding(name, standard));
  });

  it.each([ZeroAddress, `0x${'e'.repeat(40)}`, `0x${'b'.repeat(40)}`])(
    'names the coin as %s',
    async (marker) => {
      await expectRescued(w, await holding('SentinelExit', 'native', marker));
    },
  );

  it('takes its name from --abi', async () => {
    const funds = await holding('BackwardsExit');
    const file = scratchFile('abi.json', JSON.stringify(artifact('BackwardsExit').abi));

    expect(await exitOf(w, funds)).toEqual({
      verdict: 'admin',
      caller: w.admin.address,
      controller: { kind: 'key', address: w.admin.address, behind: [] },
      selector: funds.holder.interface.getFunction('shift').selector,
      argumentTypes: ['uint256', 'address', 'address'],
      pays: 'recipient',
      proof: 'balances',
    });
    expect((await exitOf(w, funds, { flags: ['--abi', file] })).signature).toBe(
      'shift(uint256,address,address)',
    );
  });

  it('may limit the amount, and the scan says so', async () => {
    const funds = await holding('CappedExit');
    expect(await exitOf(w, funds)).toMatchObject({
      verdict: 'admin',
      note: expect.stringContaining('Not all of it'),
    });

    const amount = '0.0000000000000001';
    await ok(w.url, [
      'release',
      funds.holder,
      '--token',
      funds.token,
      '--amount',
      amount,
      '--to',
      w.bob,
      '--yes',
    ]);
    expect(await funds.balanceOf(w.bob)).toBe(100n);
  });
});

describe('whom it pays', () => {
  it('sends on what is paid to the caller, and none of their own', async () => {
    const funds = await holding('CallerPayingExit');
    await mined(funds.token.mint(w.admin, 5n));

    expect(await exitOf(w, funds)).toMatchObject({ verdict: 'admin', pays: 'caller' });
    await expectRescued(w, funds);
    expect(await funds.balanceOf(w.admin)).toBe(5n);
  });

  it.each(['FixedPayeeExit', 'AllowedPayeeExit'])(
    '%s pays one address, and no other',
    async (name) => {
      const funds = await holding(name, 'erc20', w.dave);

      expect(await exitOf(w, funds)).toMatchObject({
        verdict: 'admin',
        pays: 'fixed',
        payee: w.dave.address,
      });
      expect((await expectRefused(w, funds)).output).toContain(`--to ${w.dave.address}`);
      await expectRescued(w, funds, { to: w.dave });
    },
  );

  it('finds a payee that only another contract names', async () => {
    const funds = await holding('OwnerPayingExit', 'erc20', await deploy(w.dave, 'ExitController'));
    const report = await scan(w.url, funds.holder);

    expect(report.holding(funds.token).exit).toMatchObject({
      verdict: 'anyone',
      pays: 'fixed',
      payee: w.dave.address,
    });
    expect(report.stderr).not.toContain('ANYONE');
    await expectRescued(w, funds, { to: w.dave });
  });

  it('warns loudly when anyone can take a holding', async () => {
    const funds = await holding('OpenExit');
    const report = await scan(w.url, funds.holder);

    expect(report.holding(funds.token).exit.verdict).toBe('anyone');
    expect(report.stderr).toContain(
      `ANYONE can take TKN (${funds.token.target}) from ${funds.holder.target}`,
    );
    await expectRescued(w, funds, { key: keyOf(2) });
  });
});

describe('who may call', () => {
  it.each([
    ['a role', () => deploy(w.admin, 'RoleGatedExit', w.bob)],
    ['a rescuer', () => deploy(w.admin, 'RescuerGatedExit', w.bob)],
    [
      'a role in another contract',
      async () => deploy(w.admin, 'ListGatedExit', await deploy(w.admin, 'RoleList', w.bob)),
    ],
    ['a private mapping', () => deploy(w.bob, 'MappingGatedExit')],
  ])('finds %s with no signer', async (_, create) => {
    const funds = await stranded(w, await create());

    expect(await exitOf(w, funds)).toMatchObject({ verdict: 'admin', caller: w.bob.address });
    await expectRescued(w, funds, { key: keyOf(2) });
  });

  it('refuses an owner who is not the rescuer, and names who is', async () => {
    const run = await expectRefused(w, await holding('RescuerGatedExit', 'erc20', w.bob));
    expect(run.output).toContain(`Only ${w.bob.address} may do it`);
  });

  it('finds a signer whom only a private variable names', async () => {
    await expectRescued(w, await holding('PrivateOwnerExit', 'native'));
  });

  it.each(['ExitController', 'AnyCallExit'])(
    'calls through %s when that contract has the right',
    async (name) => {
      const controller = await deploy(w.admin, name);
      const funds = await stranded(w, await deploy(w.bob, 'RescuerGatedExit', controller));

      expect(await exitOf(w, funds)).toMatchObject({
        verdict: 'admin',
        caller: w.admin.address,
        note: expect.stringContaining(controller.target),
      });
      await expectRescued(w, funds);
    },
  );
});

describe('each token on its own', () => {
  it('seeks another function for a token that returns nothing', async () => {
    const plain = await holding('TwoExits');
    const silent = await stranded(
      w,
      plain.holder,
      'erc20',
      await deploy(w.minter, 'NoReturnToken'),
    );
    const report = await scan(w.url, plain.holder);

    expect(report.holding(plain.token).exit.signature).toBe('rescueERC20(address,address,uint256)');
    expect(report.holding(silent.token).exit.pays).toBe('caller');
    await expectRescued(w, silent);
    expect(await plain.balanceOf(plain.holder)).toBe(1000n);
  });

  it('tells the odd ones among many', async () => {
    const holder = await deploy(w.admin, 'TwoExits');
    const plain = [];
    for (let count = 0; count < 13; count += 1) plain.push(await w.erc20(`T${count}`));
    const silent = await deploy(w.minter, 'NoReturnToken');
    const inert = await deploy(w.minter, 'FixedReplyToken', false, true);
    for (const token of [...plain, silent]) await strand(token, w.alice, holder, 10n);
    await mined(inert.mint(holder, 10n));
    const report = await scan(w.url, holder);

    expect(plain.map((token) => report.holding(token).exit.pays)).toEqual(
      Array(13).fill('recipient'),
    );
    expect(report.holding(silent).exit.pays).toBe('caller');
    expect(report.holding(inert).exit.verdict).toBe('none-found');
    const tokens = [...plain, silent];
    await ok(w.url, ['rescue', holder, '--token', ...tokens, '--to', w.treasury, '--yes']);
    expect(await Promise.all(tokens.map((token) => token.balanceOf(w.treasury)))).toEqual(
      Array(14).fill(10n),
    );
  });

  it("uses the signer's right for all of many, when others have it too", async () => {
    const holder = await deploy(w.admin, 'RoleGatedExit', w.bob);
    const role = (await holder.queryFilter('RoleGranted')).at(-1).args.role;
    for (const other of [w.carol, w.dave]) await mined(holder.grantRole(role, other));
    const tokens = [];
    for (let count = 0; count < 13; count += 1) tokens.push((await stranded(w, holder)).token);

    await ok(w.url, ['rescue', holder, '--to', w.treasury, '--yes'], { key: keyOf(3) });
    expect(await Promise.all(tokens.map((token) => token.balanceOf(w.treasury)))).toEqual(
      Array(13).fill(1000n),
    );
  });
});
