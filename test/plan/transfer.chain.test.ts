import { Contract, toBeHex } from 'ethers';
import { describe, expect, it } from 'vitest';
import { keyOf, mined } from '../support/chain';
import { cli, ok, scan } from '../support/cli';
import { artifact, deploy } from '../support/contracts';
import { ERC1820 } from '../support/erc1820';
import { rpcError, startGateway } from '../support/gateway';
import { deploySafe } from '../support/safe';
import { ETHER, named, useChain } from '../support/world';

const w = useChain();
const SUPPLY = 1000n * ETHER;

async function deployed(name, ...args) {
  const { address } = (await ok(w.url, ['deploy', name, ...args, '--yes', '--json'])).json();
  return new Contract(address, artifact(name).abi, w.admin);
}
const token = (name, ...rest) => deployed(name, name, 'TKN', SUPPLY, ...rest);
const transfer = async (...args) =>
  (await ok(w.url, ['transfer', ...args, '--yes', '--json'])).json().steps;
async function refused(words, ...args) {
  const nonce = await w.nonce();
  const run = await cli(w.url, ['transfer', ...args, '--yes']);
  expect(run.stderr).toMatch(words);
  expect([run.code, await w.nonce()]).toEqual([1, nonce]);
}

describe('the ERC-1820 registry', () => {
  const deployment = ['deploy', 'ERC777Token', 'Seven', 'SVN', '5', '--yes'];

  it('is not paid for where it cannot be set up', async () => {
    const { url } = await startGateway(w.url, {
      answer: (call, forward) =>
        call.params?.[0]?.startsWith?.('0xf90a38')
          ? rpcError('only replay-protected (EIP-155) transactions allowed over RPC')
          : forward(),
    });
    expect(await cli(url, deployment)).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('carries no chain id'),
    });
    const snapshot = await w.provider.send('evm_snapshot', []);
    await w.provider.send('anvil_setNonce', ['0xa990077c3205cbDf861e17Fa532eeB069cE9fF96', '0x1']);
    expect((await cli(w.url, deployment)).stderr).toContain('has been used up');
    await w.provider.send('evm_revert', [snapshot]);
    expect(await w.nonce()).toBe(0);
  });

  it('is set up, after asking, by the first deployment that needs it', async () => {
    expect(await cli(w.url, deployment.slice(0, -1))).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('That costs 0.08 ETH'),
    });
    expect(await w.provider.getCode(ERC1820)).toBe('0x');
    const { address } = (await ok(w.url, [...deployment, '--json'])).json();
    expect(
      await new Contract(address, artifact('ERC777Token').abi, w.provider).balanceOf(w.admin),
    ).toBe(5n);
  });
});

it('GuardedToken goes only to the contracts that `recipients` lists', async () => {
  const [guarded, safe] = [await token('GuardedToken'), await deploySafe(w.minter, [w.admin], 1)];
  await refused(/would fail[\s\S]*Guarded/, guarded, safe, '1');
  expect(
    (await cli(w.url, ['recipients', 'add', guarded, safe, '--yes'], { key: keyOf(1) })).code,
  ).toBe(1);
  await ok(w.url, ['recipients', 'add', guarded, safe, '--yes']);
  expect((await ok(w.url, ['recipients', 'list', guarded, '--json'])).json().recipients).toEqual([
    safe.target,
  ]);

  await transfer(guarded, safe, '1.5');
  await transfer(guarded, w.bob, '0.5', '--owner', safe);
  expect([await guarded.balanceOf(safe), await guarded.balanceOf(w.bob)]).toEqual([
    ETHER,
    ETHER / 2n,
  ]);
  await ok(w.url, ['recipients', 'remove', guarded, safe, '--yes']);
  expect([...(await guarded.recipients())]).toEqual([]);
});

describe('transfer', () => {
  it.each([
    ['CallableToken', 'transferAndCall'],
    ['ERC777Token', 'ERC-777 send'],
    ['ERC223Token', 'ERC-223 transfer'],
  ])('pays a ServiceEscrow in a %s by %s, and a wallet plainly', async (name, way) => {
    const paid = await token(name);
    const escrow = await deployed('ServiceEscrow', paid);
    expect(await transfer(paid, escrow, '3')).toMatchObject([{ description: `send by ${way}` }]);
    expect(await transfer(paid, w.bob, '2')).toMatchObject([
      { description: 'send by a plain transfer' },
    ]);
    expect([await escrow.balances(w.admin), await paid.balanceOf(w.bob)]).toEqual([
      3n * ETHER,
      2n * ETHER,
    ]);
    await refused(/ServiceEscrowUnknownData/, paid, escrow, '1', '--data', '0x1234');
  });

  it('shows what arrives after a fee, and buys a service through --data', async () => {
    const paid = await deployed('CallableToken', 'Fee', 'FEE', 100_000, 2, 100);
    const escrow = await deployed('ServiceEscrow', paid);
    await mined(paid.setFeeReceiver(w.treasury));
    await mined(escrow.listService(9900, 2n ** 40n));
    const serviceId = (await escrow.queryFilter('ServiceListed'))[0].args[0];
    const args = ['transfer', paid, escrow, '100', '--data', toBeHex(serviceId, 32)];

    expect((await ok(w.url, [...args, '--dry-run'], { key: null })).stdout).toContain(
      `100 ${named('FEE', paid)} to ${escrow.target}, of which 99 ${named('FEE', paid)} arrives`,
    );
    await ok(w.url, [...args, '--yes']);
    expect(await escrow.paid(serviceId, w.admin)).toBe(9900n);
  });

  it('uses approveAndCall for a contract that passes the tokens on', async () => {
    const [paid, spender] = [
      await token('CallableToken'),
      await deploy(w.minter, 'ForwardingSpender', w.dave),
    ];
    expect(await transfer(paid, spender, '4')).toMatchObject([
      { description: 'send by approveAndCall', status: 'done' },
    ]);
    expect([await paid.balanceOf(w.dave), await paid.allowance(w.admin, spender)]).toEqual([
      4n * ETHER,
      0n,
    ]);
  });

  it('refuses where the tokens would be stuck', async () => {
    const [plain, deaf, sink] = [
      await w.erc20('USD', 0),
      await deploy(w.minter, 'DeafToken'),
      await w.erc20('SINK'),
    ];
    for (const own of [plain, deaf]) await mined(own.mint(w.admin, 50n));
    const escrow = await deployed('ServiceEscrow', plain);
    await refused(/would be stuck[\s\S]*No safe way out/, plain, sink, '1');
    await refused(/would be stuck[\s\S]*Only its admin[\s\S]*--call/, plain, escrow, '1');
    await refused(/goes ahead even if the recipient refuses/, deaf, escrow, '1');
    await refused(
      `no ${named('USD', plain)} reaches`,
      plain,
      escrow,
      '1',
      '--call',
      'registerERC777Hook()',
    );
    await refused(/more than the balance/, plain, w.bob, '51');
    expect((await cli(w.url, ['transfer', plain, plain, '1', '--dry-run'])).stderr).toContain(
      `contract of ${named('USD', plain)} itself`,
    );
  });
});

it('a ServiceEscrow shows deposits as owed, and gives up only the surplus', async () => {
  const usd = await w.erc20('USD', 0);
  const escrow = await deployed('ServiceEscrow', usd);
  await mined(usd.mint(w.admin, 100n));
  await mined(usd.connect(w.admin).approve(escrow, 1n));
  expect(await transfer(usd, escrow, '70', '--call', 'deposit(uint256)', 70)).toHaveLength(3);
  await transfer(usd, escrow, '30', '--unsafe-recipient');

  expect((await scan(w.url, escrow)).holding(usd)).toMatchObject({
    owed: '70',
    stuck: '30',
    unclear: '0',
    senders: [{ address: w.admin.address, amount: '30' }],
  });
  await ok(w.url, ['rescue', escrow, '--to', w.treasury, '--include-unclear', '--yes']);
  const release = ['release', escrow, '--token', usd, '--amount', '1', '--to', w.treasury, '--yes'];
  expect((await cli(w.url, release)).stderr).toContain('owed to users');
  expect((await cli(w.url, [...release, '--unsafe-release-owed'])).code).toBe(1);
  expect([await usd.balanceOf(escrow), await usd.balanceOf(w.treasury)]).toEqual([70n, 30n]);
});

it('a LockMint owes what is locked, and cannot be sent its token', async () => {
  const [locked, stray] = [await token('ERC777Token'), await w.erc20()];
  const mint = await deployed('LockMint', locked, 5760, 161_280, 10);
  await mined(locked.authorizeOperator(mint));
  await mined(mint.lock(w.admin, 30n * ETHER));
  await mined(stray.mint(mint, 5n));
  await refused(/does not take TKN/, locked, mint, '1');

  expect((await scan(w.url, mint)).holding(locked)).toMatchObject({
    owed: `${30n * ETHER}`,
    stuck: '0',
  });
  await ok(w.url, ['rescue', mint, '--to', w.treasury, '--include-unclear', '--yes']);
  expect([await locked.balanceOf(mint), await stray.balanceOf(w.treasury)]).toEqual([
    30n * ETHER,
    5n,
  ]);
});

it('deploys an authorizer, which has no admin', async () => {
  expect(await (await deployed('OneDestinationAuthorizer', w.alice, w.bob)).destination()).toBe(
    w.bob.address,
  );
  expect(
    (await cli(w.url, ['deploy', 'OneDestinationAuthorizer', w.alice, w.bob, '--immutable'])).code,
  ).toBe(2);
});
