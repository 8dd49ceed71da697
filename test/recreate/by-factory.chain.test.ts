import { createRequire } from 'node:module';
import {
  AbiCoder,
  concat,
  getCreate2Address,
  id,
  keccak256,
  Transaction,
  toBeHex,
  Wallet,
} from 'ethers';
import { describe, expect, it } from 'vitest';
import { keyOf, mined } from '../support/chain';
import { cli, scratch } from '../support/cli';
import { deploy } from '../support/contracts';
import {
  addressAt,
  creationCode,
  madeBySalt,
  madeSafe,
  safeCreation,
  safeFactory,
  safeParts,
  setNonce,
} from '../support/creations';
import { rpcError, startGateway } from '../support/gateway';
import { approveCall, callTo, executeCalls } from '../support/safe';
import { ETHER, strandCoin } from '../support/world';
import { useTwoChains } from './two-chains';

const library = createRequire(import.meta.url)('stuck-funds');
const UNCLEAR = ['--include-unclear'];

/** Safe's contracts at home, by version. Those of 1.4.1 are here too. */
const parts = {};
const chains = useTwoChains({
  async prepare() {
    for (const version of ['1.2.0', '1.3.0', '1.4.1'])
      parts[version] = await safeParts(home.maker, version);
    await safeParts(here.maker, '1.4.1');
  },
});
const { home, here, strandAt, scanHome, recreate, recreated, refused, expectRefunded } = chains;
const { hasCode, ownerOf, ownersOf, thresholdOf } = chains;

const madeBy = ({ steps }) => steps.map(({ created }) => created);

async function expectSameCode(...addresses) {
  for (const address of addresses)
    expect(await here.provider.getCode(address)).toBe(await home.provider.getCode(address));
}

async function strandedSafe(version, owners, options) {
  const made = await madeSafe(parts[version], owners, options);
  await strandAt(made.address);
  return made;
}

async function strandedBySalt(name, owner) {
  const { target } = await madeBySalt(home.maker, name, owner);
  await strandAt(target);
  return target;
}

async function expectNoneFound(address, why) {
  expect(await scanHome(address)).toMatchObject({
    verdict: 'none-found',
    why: expect.stringContaining(why),
  });
  expect(await refused(address)).toContain(why);
}

describe('a Safe', () => {
  it('comes back with its own owners, whoever pays for that', async () => {
    const owners = [home.bob.address, home.carol.address];
    const { address, hash } = await strandedSafe('1.4.1', owners, { threshold: 2 });
    expect(await scanHome(address)).toMatchObject({
      verdict: 'possible',
      method: 'salt',
      transaction: hash,
      creator: parts['1.4.1'].factory.target,
      signer: null,
      admins: owners,
      risks: [],
    });
    expect((await recreate(address, ['--admin', here.admin])).code).toBe(2);
    expect(madeBy(await recreated(address))).toEqual([address]);
    expect([await ownersOf(address), await thresholdOf(address)]).toEqual([owners, 2n]);
  });

  it('gets its missing singleton first, though the factory would work without it', async () => {
    await safeFactory(here.maker, '1.3.0');
    const { address } = await strandedSafe('1.3.0', [home.admin]);
    expect(madeBy(await recreated(address))).toEqual([parts['1.3.0'].singleton.target, address]);
    expect(await ownersOf(address)).toEqual([home.admin.address]);
    await expectRefunded(address, UNCLEAR);
  });

  it('gets both its singleton and its factory', async () => {
    const { singleton, factory } = parts['1.2.0'];
    const { address } = await strandedSafe('1.2.0', [home.bob]);
    expect(madeBy(await recreated(address))).toEqual([singleton.target, factory.target, address]);
    await expectSameCode(singleton, factory, address);
    expect(await ownersOf(address)).toEqual([home.bob.address]);
  });

  it("is refused where its singleton's address has other code", async () => {
    const { singleton } = parts['1.3.0'];
    await safeFactory(here.maker, '1.3.0');
    await here.provider.send('anvil_setCode', [singleton.target, '0x600100']);
    const { address } = await strandedSafe('1.3.0', [home.admin]);
    expect((await scanHome(address)).verdict).toBe('none-found');
    expect(await refused(address)).toContain(`It needs ${singleton.target}, which has other code`);
  });

  it("is refused where its salt has the chain's id in it", async () => {
    const { address } = await strandedSafe('1.4.1', [home.admin], {
      by: 'createChainSpecificProxyWithNonce',
    });
    await expectNoneFound(address, 'makes another address here');
  });

  it('comes back with an owner who has since been removed only with --unsafe-old-admins', async () => {
    const { address, safe } = await strandedSafe('1.4.1', [home.bob]);
    const swap = callTo(safe, 'swapOwner', toBeHex(1, 20), home.bob.address, home.carol.address);
    await mined(home.bob.sendTransaction(await approveCall(safe, swap, [home.bob])));
    const report = {
      admins: [home.bob.address],
      homeAdmins: [home.carol.address],
      risks: ['old-admins'],
    };
    expect(await scanHome(address)).toMatchObject(report);
    expect(await refused(address)).toContain('--unsafe-old-admins');
    await recreated(address, ['--unsafe-old-admins']);
    expect(await ownersOf(address)).toEqual([home.bob.address]);
  });

  it("is taken out of another Safe's batch, which is not needed here", async () => {
    const carrier = await madeSafe(parts['1.4.1'], [home.dave]);
    const sibling = await safeCreation(parts['1.4.1'], [home.carol]);
    const { address, call } = await safeCreation(parts['1.4.1'], [home.bob]);
    await executeCalls(carrier.safe, [sibling.call, call], [home.dave]);
    await strandAt(address);

    expect((await recreated(address)).steps).toMatchObject([{ to: call.to, data: call.data }]);
    expect(await ownersOf(address)).toEqual([home.bob.address]);
    expect([await hasCode(carrier.address), await hasCode(sibling.address)]).toEqual([
      false,
      false,
    ]);
  });
});

describe('a factory that counts', () => {
  const COUNTED = { by: 'createProxy' };

  it('makes the earlier Safes first, each with its own owner, and warns of the race', async () => {
    await safeParts(here.maker, '1.3.0');
    const earlier = [];
    for (const owner of [home.bob, home.carol])
      earlier.push((await madeSafe(parts['1.3.0'], [owner], COUNTED)).address);
    const { address } = await strandedSafe('1.3.0', [home.dave], COUNTED);

    const plan = await recreated(address);
    expect(plan.home).toMatchObject({ method: 'nonce', signer: null, risks: ['race'] });
    expect(madeBy(plan)).toEqual([...earlier, address]);
    const owners = [home.bob, home.carol, home.dave].map((owner) => [owner.address]);
    expect(await Promise.all(madeBy(plan).map(ownersOf))).toEqual(owners);
  });

  it('is refused beyond 50 earlier creations', async () => {
    await safeParts(here.maker, '1.3.0');
    await setNonce({ provider: home.provider, address: parts['1.3.0'].factory.target }, 52);
    await home.provider.send('evm_mine', []);
    const { address } = await strandedSafe('1.3.0', [home.dave], COUNTED);
    expect(await refused(address)).toContain('has to make 51 other contracts');
  });
});

describe('an address that someone else makes between the plan and its sending', () => {
  async function sentAfter(address, act) {
    const signer = library.keySigner(keyOf(0));
    const client = await library.connect(here.url, { stateDir: scratch() });
    const plan = await library.planRecreate(client, address, {
      home: home.endpoint,
      from: signer.address,
    });
    await act();
    const { steps } = await library.send(client, plan, { signer });
    expect(await here.nonce()).toBe(0);
    return steps;
  }

  it('is done, if it has the planned owners', async () => {
    const { address, call } = await strandedSafe('1.4.1', [home.bob]);
    const steps = await sentAfter(address, () => mined(here.carol.sendTransaction(call)));
    expect(steps).toMatchObject([{ status: 'done', created: address, transaction: null }]);
  });

  it('has failed, if it has others', async () => {
    const partsHere = await safeParts(here.maker, '1.3.0');
    const { address } = await strandedSafe('1.3.0', [home.bob], { by: 'createProxy' });
    const steps = await sentAfter(address, () =>
      madeSafe(partsHere, [here.carol], { by: 'createProxy' }),
    );
    expect(steps).toMatchObject([
      { status: 'failed', note: expect.stringContaining('its admins are not those planned') },
    ]);
    expect(await ownersOf(address)).toEqual([here.carol.address]);
  });
});

describe('a contract with a salt', () => {
  it('gets its owner too, where that is a missing Safe', async () => {
    const { address: safe } = await madeSafe(parts['1.4.1'], [home.admin]);
    const address = await strandedBySalt('OwnedTill', safe);
    expect(madeBy(await recreated(address))).toEqual([safe, address]);
    expect([await ownerOf(address), await ownersOf(safe)]).toEqual([safe, [home.admin.address]]);
    await expectRefunded(address, UNCLEAR);
  });

  it('is refused if its constructor would move the funds', async () => {
    await expectNoneFound(await strandedBySalt('ForwardingTill', home.bob), 'Making it would move');
  });

  it('is refused if it has no way out', async () => {
    await expectNoneFound(
      await strandedBySalt('SealedTill', home.admin),
      'no way out of it was found',
    );
  });
});

describe('a clone whose factory and logic are missing', () => {
  async function clonerAtHome() {
    await setNonce(home.admin, 1);
    const logic = await deploy(home.admin, 'ClonedTill');
    await setNonce(home.admin, 4);
    const cloner = (await deploy(home.admin, 'TillCloner', logic)).connect(home.dave);
    const code = concat([
      '0x3d602d80600a3d3981f3363d3d373d3d3d363d73',
      logic.target,
      '0x5af43d82803e903d91602b57fd5bf3',
    ]);
    const cloneAt = (types, values) =>
      getCreate2Address(
        cloner.target,
        keccak256(AbiCoder.defaultAbiCoder().encode(types, values)),
        keccak256(code),
      );
    return { logic, cloner, cloneAt };
  }

  it('gets them at their nonces, with their own code', async () => {
    const { logic, cloner, cloneAt } = await clonerAtHome();
    await mined(cloner.cloneFor(home.admin));
    const address = cloneAt(['address'], [home.admin.address]);
    await strandAt(address);

    expect(madeBy(await recreated(address))).toEqual([
      null,
      logic.target,
      null,
      null,
      cloner.target,
      address,
    ]);
    await expectSameCode(logic, cloner, address);
    expect(await ownerOf(address)).toBe(home.admin.address);
    await expectRefunded(address, UNCLEAR);
  });

  it('is refused if a second transaction gave it its owner', async () => {
    const { logic, cloner, cloneAt } = await clonerAtHome();
    await mined(cloner.cloneUnowned(7));
    const address = cloneAt(['uint256', 'bool'], [7, true]);
    await mined(logic.attach(address).initialize(home.admin));
    await strandAt(address);
    await expectNoneFound(address, 'for anyone to claim');
  });
});

describe('a factory that came from a transaction with no chain id', () => {
  const deployer = new Wallet(id('a deployer whose key is gone'));

  async function sendUnprotected(fields) {
    const transaction = Transaction.from({ type: 0, chainId: 0, gasPrice: 10n ** 10n, ...fields });
    transaction.signature = deployer.signingKey.sign(transaction.unsignedHash);
    return (await mined(home.provider.broadcastTransaction(transaction.serialized))).hash;
  }

  async function strandedBehindReplays() {
    await strandCoin(home.dave, deployer.address, ETHER);
    const hashes = [
      await sendUnprotected({ nonce: 0, to: deployer.address, gasLimit: 21_000 }),
      await sendUnprotected({
        nonce: 1,
        data: await creationCode('SaltedMaker'),
        gasLimit: 400_000,
      }),
    ];
    const maker = home.maker.attach(addressAt(deployer, 1));
    const { target: address } = await madeBySalt(maker, 'OwnedTill', home.admin);
    await strandAt(address);
    return { address, maker, hashes };
  }

  it("is replayed after its sender's earlier transaction, with just the gas money that both may need", async () => {
    const { address, maker, hashes } = await strandedBehindReplays();
    const { steps } = await recreated(address);
    expect(steps).toMatchObject([
      { to: deployer.address, value: `${421_000n * 10n ** 10n}` },
      { transaction: hashes[0] },
      { transaction: hashes[1], created: maker.target },
      { created: address },
    ]);
    await expectSameCode(maker, address);
    expect([await ownerOf(address), await here.nonce(deployer.address)]).toEqual([
      home.admin.address,
      2,
    ]);
  });

  it('is reported as done by a second send of the same plan', async () => {
    const { address } = await strandedBehindReplays();
    const signer = library.keySigner(keyOf(0));
    const client = await library.connect(here.url, { stateDir: scratch() });
    const plan = await library.planRecreate(client, address, {
      home: home.endpoint,
      from: signer.address,
    });
    const sent = await library.send(client, plan, { signer });
    expect(await library.send(client, plan, { signer })).toMatchObject({
      status: 'done',
      steps: sent.steps,
    });
    expect([await ownerOf(address), await here.nonce()]).toEqual([signer.address, 2]);
  });

  it('costs no gas money where the endpoint refuses such transactions', async () => {
    const { address } = await strandedBehindReplays();
    const isUnprotected = ({ method, params }) =>
      method === 'eth_sendRawTransaction' && Transaction.from(params[0]).chainId === 0n;
    const { url } = await startGateway(here.url, {
      answer: (call, forward) =>
        isUnprotected(call)
          ? rpcError('only replay-protected (EIP-155) transactions allowed over RPC')
          : forward(),
    });
    const run = await cli(url, ['recreate', address, '--home', home.endpoint, '--yes']);
    expect(run).toMatchObject({ code: 1, output: expect.stringContaining('carries no chain id') });
    expect([await here.nonce(), await here.coin(deployer.address)]).toEqual([0, 0n]);
  });
});
