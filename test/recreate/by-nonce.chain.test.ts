import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { toQuantity, ZeroAddress } from 'ethers';
import { describe, expect, it } from 'vitest';
import { answered } from '../support/answers';
import { keyOf, mined } from '../support/chain';
import { cli, ok, scratch } from '../support/cli';
import { artifact, deploy } from '../support/contracts';
import { addressAt, madeAtNonce, madeBySalt, setNonce } from '../support/creations';
import { startGateway } from '../support/gateway';
import { ETHER, strand, strandCoin, useChain } from '../support/world';
import { useTwoChains } from './two-chains';

const library = createRequire(import.meta.url)('stuck-funds');
const {
  home,
  here,
  strandAt,
  scanHome,
  recreate,
  recreated,
  refused,
  expectRefunded,
  hasCode,
  releasersOf,
} = useTwoChains();

async function strandedAtNonce(nonce, key = home.admin) {
  const address = await madeAtNonce(key, nonce);
  await strandAt(address);
  return address;
}

it('uses up the earlier nonces and puts a vault there, from which rescue refunds', async () => {
  const address = await strandedAtNonce(3);
  const token = await here.erc20();
  await strand(token, here.bob, address, 70n * ETHER);
  const key = here.admin.address;
  const homeBlock = await home.provider.getBlockNumber();
  expect(await scanHome(address)).toMatchObject({
    verdict: 'possible',
    chainId: 1,
    method: 'nonce',
    creator: key,
    signer: key,
    admins: [key],
    homeAdmins: [key],
    risks: ['nonce'],
  });

  const { steps } = await recreated(address);
  expect(steps.map(({ nonce, created }) => [nonce, created])).toEqual([
    [0, null],
    [1, null],
    [2, null],
    [3, address],
  ]);
  expect([await releasersOf(address), await here.nonce()]).toEqual([[key], 4]);
  expect(await recreated(address)).toMatchObject({ steps: [], home: { verdict: 'exists' } });
  expect(await here.nonce()).toBe(4);
  await expectRefunded(address);
  expect(await token.balanceOf(here.bob)).toBe(70n * ETHER);
  expect(await home.provider.getBlockNumber()).toBe(homeBlock);
});

it('puts a vault on the way wherever home has a contract or funds lie, each with the --admin', async () => {
  await madeAtNonce(home.admin, 1);
  const address = await strandedAtNonce(5);
  const token = await here.erc20();
  await strand(token, here.bob, addressAt(here.admin, 3), ETHER);

  await recreated(address, ['--admin', here.dave]);
  const addresses = [0, 1, 2, 3, 4, 5].map((nonce) => addressAt(here.admin, nonce));
  expect(await Promise.all(addresses.map(hasCode))).toEqual([
    false,
    true,
    false,
    true,
    false,
    true,
  ]);
  for (const nonce of [1, 3, 5])
    expect(await releasersOf(addresses[nonce])).toEqual([here.dave.address]);
  expect(await token.balanceOf(addresses[3])).toBe(ETHER);
});

it('refunds two addresses of one key, and asks where the sender got the same amount again', async () => {
  const addresses = [await madeAtNonce(home.admin, 1), await madeAtNonce(home.admin, 3)];
  const token = await here.erc20();
  const { hash } = await strand(token, here.bob, addresses[1], 70n * ETHER);
  await strand(token, here.bob, addresses[0], 70n * ETHER);
  await recreated(addresses[1]);

  // Bob got 70 after his first mistake, which may have been its refund.
  const refundFirst = ['rescue', addresses[1], '--refund', '--yes'];
  expect((await cli(here.url, refundFirst)).output).toContain('about the amount');
  expect(await token.balanceOf(here.bob)).toBe(0n);
  await ok(here.url, [...refundFirst, ...(await answered(here, hash, 0))]);
  await ok(here.url, ['rescue', addresses[0], '--refund', '--yes']);
  expect(await token.balanceOf(here.bob)).toBe(140n * ETHER);
});

it('stops before a nonce whose address gets funds while it runs, and then puts a vault there', async () => {
  const address = await strandedAtNonce(4);
  const onTheWay = addressAt(here.admin, 2);
  let sent = 0;
  const gateway = await startGateway(here.url, {
    async answer(call, forward) {
      if (call.method === 'eth_sendRawTransaction' && ++sent === 1) {
        await here.provider.send('evm_increaseTime', [120]);
        await strandAt(onTheWay);
      }
      return forward();
    },
  });
  const dir = scratch();
  const args = ['recreate', address, '--home', home.endpoint, '--yes'];
  const stopped = await cli(gateway.url, args, { dir });
  expect([stopped.code, await here.nonce()]).toEqual([1, 2]);
  expect(stopped.stderr).toContain('the only nonce that reaches stranded funds');

  await ok(here.url, ['resume', '--abandon', '--yes'], { dir });
  await recreated(address, [], { dir });
  await expectRefunded(onTheWay);
});

it("warns of a vault in a factory's place", async () => {
  const factory = await deploy(home.admin, 'SaltedMaker');
  await madeBySalt(factory, 'OwnedTill', home.bob);
  const { warnings } = (await recreate(await strandedAtNonce(2), ['--dry-run'])).json();
  expect(warnings.join()).toContain(`At home, ${factory.target} made other contracts`);
});

it('refuses an --admin that could never act here', async () => {
  const address = await strandedAtNonce(0);
  for (const admin of [ZeroAddress, await deploy(home.bob, 'PlainHolder')])
    expect(await recreate(address, ['--admin', admin])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('--admin'),
    });
  expect(await here.nonce()).toBe(0);
});

it('says that the funds are lost once the nonce has been used, and not a nonce sooner', async () => {
  const address = await strandedAtNonce(2);
  await setNonce(here.admin, 2);
  expect((await scanHome(address)).verdict).toBe('possible');
  await strandCoin(here.admin, here.bob, 1n);
  expect(await scanHome(address)).toMatchObject({
    verdict: 'impossible',
    why: expect.stringContaining('lost for good'),
  });
  expect(await refused(address)).toContain('that nonce has been used');
});

it('names the only key that can do it, and works with that one', async () => {
  const address = await strandedAtNonce(1, home.bob);
  expect(await refused(address)).toContain(here.bob.address);
  await recreated(address, [], { key: keyOf(2) });
  expect(await releasersOf(address)).toEqual([here.bob.address]);
});

it('uses no nonce where the gas money would run out before the vault', async () => {
  const address = await strandedAtNonce(4);
  const { maxFeePerGas } = await here.provider.getFeeData();
  await here.provider.send('anvil_setBalance', [
    here.admin.address,
    toQuantity(maxFeePerGas * 300_000n),
  ]);
  expect(await refused(address)).toContain('has too little to pay for gas');
});

it('plans with no key, and sends nothing in a dry run', async () => {
  const address = await strandedAtNonce(12);
  const { stdout } = await ok(
    here.url,
    ['recreate', address, '--home', home.endpoint, '--dry-run'],
    { key: null },
  );
  expect(stdout).toContain(`1–12. Use up nonces 0 to 11, as ${here.admin.address}`);
  expect(stdout).toContain(`13. Put a vault at ${address}, with nonce 12`);
  expect([await here.nonce(), await hasCode(address)]).toEqual([0, false]);
});

it('exports calls that do the job when they are sent with their nonces', async () => {
  await madeAtNonce(home.admin, 2);
  const address = await strandedAtNonce(4);
  await strandCoin(here.admin, here.bob, 1n);
  const file = join(scratch(), 'calls.json');
  await ok(here.url, ['recreate', address, '--home', home.endpoint, '--export', file], {
    key: null,
  });
  expect(await here.nonce()).toBe(1);

  const calls = JSON.parse(readFileSync(file, 'utf8')).stages.flatMap((stage) => stage.calls);
  expect(calls.map(({ nonce }) => nonce)).toEqual([1, 2, 3, 4]);
  for (const call of calls) await mined(here.admin.sendTransaction(call));
  expect(await releasersOf(addressAt(here.admin, 2))).toEqual([here.admin.address]);
  await expectRefunded(address);
});

describe('through the library', () => {
  const signer = library.keySigner(keyOf(0));
  const connect = () => library.connect(here.url, { stateDir: scratch() });
  const planFor = (client, address) =>
    library.planRecreate(client, address, { home: home.endpoint, from: signer.address });

  it('recreates in one call', async () => {
    const address = await strandedAtNonce(1);
    const result = await library.recreate(await connect(), address, {
      home: home.endpoint,
      signer,
    });
    expect(result).toMatchObject({
      details: { address, home: { verdict: 'possible' } },
      plan: { status: 'done' },
    });
    expect(await releasersOf(address)).toEqual([signer.address]);
  });

  it('reads home as it is now, in each operation of one client', async () => {
    const client = await connect();
    const address = addressAt(home.admin, 3);
    await strandAt(address);
    await expect(planFor(client, address)).rejects.toThrow('was not recreated');

    await madeAtNonce(home.admin, 3);
    expect((await planFor(client, address)).home.verdict).toBe('possible');
  });

  it('sends a plan once, and passes over a spare nonce that was used meanwhile', async () => {
    const address = await strandedAtNonce(2);
    const client = await connect();
    const plan = await planFor(client, address);
    expect([plan.home.verdict, await here.nonce()]).toEqual(['possible', 0]);
    await strandCoin(here.admin, here.bob, 1n);

    for (const _again of [1, 2])
      expect((await library.send(client, plan, { signer })).status).toBe('done');
    expect([await releasersOf(address), await here.nonce()]).toEqual([[signer.address], 3]);
  });

  it('sends no vault once its nonce has gone', async () => {
    const address = await strandedAtNonce(0);
    const client = await connect();
    const plan = await planFor(client, address);
    await strandCoin(here.admin, here.bob, 1n);

    const { steps } = await library.send(client, plan, { signer });
    expect(steps).toMatchObject([
      { status: 'failed', note: expect.stringContaining('needs nonce 0') },
    ]);
    expect(await here.nonce()).toBe(1);
  });

  it('spends no nonce whose address has got funds since the plan', async () => {
    const address = await strandedAtNonce(3);
    const client = await connect();
    const plan = await planFor(client, address);
    await strandAt(addressAt(here.admin, 1));

    await expect(library.send(client, plan, { signer })).rejects.toThrow(
      'the only nonce that reaches stranded funds',
    );
    expect(await here.nonce()).toBe(0);
  });
});

describe('on a chain that is still at London', () => {
  const london = useChain({ args: ['--chain-id', '4243', '--hardfork', 'london'] });

  it('puts a vault there that the chain can run', async () => {
    const address = await madeAtNonce(home.admin, 1);
    await strandCoin(london.alice, address, ETHER);
    await ok(london.url, ['recreate', address, '--home', home.endpoint, '--yes']);
    expect(await london.provider.getCode(address)).toBe(
      artifact('ReleasableVaultLondon').deployedBytecode,
    );

    const before = await london.coin(london.alice);
    expect((await cli(london.url, ['rescue', address, '--refund', '--yes'])).code).toBe(0);
    expect(await london.coin(london.alice)).toBe(before + ETHER);
  });
});
