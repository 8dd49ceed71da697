import { getAddress, id } from 'ethers';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { mined } from '../support/chain';
import { deploy } from '../support/contracts';
import { deployDistributor, fund, mineAt, refundList } from './distributor-fixture';
import { BOB, NATIVE, useChain } from './fixture';

const world = useChain();
const SEED = 2612;
const AMOUNTS = [5, 7, 11, 13, 17, 19, 23, 29];
const sum = (amounts) => amounts.reduce((total, amount) => total + amount, 0n);

/** Each entry has a recipient of its own, and the last refuses. The admin releases to Bob. */
async function setUp() {
  const { admin, provider } = world;
  const token = await deploy(admin, 'BreakableToken');
  const second = await deploy(admin, 'SecondAddress', token);
  const recipients = AMOUNTS.map((_, index) => getAddress(id(`recipient ${index}`).slice(0, 42)));
  recipients[7] = (await deploy(admin, 'RevertingRecipient')).target;
  const assets = [token.target, NATIVE];
  const list = refundList(
    AMOUNTS.map((amount, index) => [assets[index % 2], recipients[index], amount]),
  );
  const distributor = await deployDistributor(admin, list);
  const balanceOf = (asset, who) =>
    asset === NATIVE ? provider.getBalance(who) : token.balanceOf(who);
  return { assets, second: second.target, list, distributor, balanceOf };
}

function sequences({ assets, second, list }) {
  const indexes = [...AMOUNTS.keys()];
  const call = (name, ...args) => fc.tuple(fc.constant(name), ...args);
  const amount = fc.integer({ min: 1, max: 20 });
  const funding = (asset) => call('fund', fc.constant(asset), fc.integer({ min: 40, max: 90 }));
  const claim = (index) => ['claim', ...list.claimArgs(index)];
  const push = ([some, gas]) => ['push', ...list.pushArgs(some, gas)];
  const redirect = ([name, entry, proof]) => [name, entry.with(2, BOB), proof];
  const step = fc.oneof(
    {
      weight: 4,
      arbitrary: fc
        .tuple(fc.subarray(indexes, { minLength: 1 }), fc.constantFrom(6e4, 2e5, 2e5))
        .map(push),
    },
    { weight: 4, arbitrary: fc.constantFrom(...indexes).map(claim) },
    {
      weight: 1,
      arbitrary: fc
        .constantFrom(...indexes)
        .map(claim)
        .map(redirect),
    },
    { weight: 2, arbitrary: call('fund', fc.constantFrom(...assets), amount) },
    {
      weight: 2,
      arbitrary: call('releaseERC20', fc.constantFrom(assets[0], second), fc.constant(BOB), amount),
    },
    { weight: 1, arbitrary: call('releaseETH', fc.constant(BOB), amount) },
    {
      weight: 2,
      arbitrary: fc.constantFrom(['releaseAllETH', BOB], ['releaseAllERC20', assets[0], BOB]),
    },
    { weight: 1, arbitrary: call('passDeadline') },
  );
  return fc.noBias(fc.tuple(...assets.map(funding), ...Array(14).fill(step)));
}

/**
 * What the chain shows of one asset. Payments are read from the recipients, so the contract does
 * not judge itself.
 */
async function observe({ list, distributor, balanceOf }, asset) {
  const entries = list.entries.filter(([, token]) => token === asset);
  const received = await Promise.all(entries.map(([, , recipient]) => balanceOf(asset, recipient)));
  const marks = await Promise.all(entries.map(([index]) => distributor.isPaid(index)));
  expect(received).toEqual(entries.map(([, , , amount], at) => (marks[at] ? amount : 0n)));
  const [held, released, reserved] = await Promise.all([
    balanceOf(asset, distributor),
    balanceOf(asset, BOB),
    distributor.reserved(asset),
  ]);
  return { paid: sum(received), held, released, reserved };
}

it('pays each entry at most once, loses nothing, and keeps what is owed from the admin', async () => {
  const { admin, provider, users } = world;
  const scene = await setUp();
  const { assets, list, distributor } = scene;
  const deadline = await distributor.deadline();
  const seen = { paid: 0, surplus: 0, takenBack: 0, refused: 0 };

  async function send([name, ...args]) {
    const data = distributor.interface.encodeFunctionData(name, args);
    const sender = name.startsWith('release') ? admin : users[0];
    // A fixed limit skips estimation, so that a call that reverts is mined too.
    const hash = await sender.sendUncheckedTransaction({
      to: distributor.target,
      data,
      gasLimit: 3_000_000,
    });
    await mined({ hash, provider }).catch((error) => {
      if (!error.message.endsWith('reverted')) throw error;
      seen.refused++;
    });
  }

  async function run(calls) {
    const books = new Map(
      assets.map((asset) => [asset, { funded: 0n, paid: 0n, held: 0n, released: 0n }]),
    );
    let late = false;
    for (const call of calls) {
      if (call[0] === 'fund') {
        await fund(world, distributor, call[1], call[2]);
        books.get(call[1]).funded += BigInt(call[2]);
      } else if (call[0] === 'passDeadline') {
        if (!late) await mineAt(world, deadline + 1n);
        late = true;
      } else await send(call);

      for (const [asset, before] of books) {
        const now = await observe(scene, asset);
        const total = list.totals.get(asset);
        expect(now.held + now.paid + now.released).toBe(before.funded);
        expect(now.reserved).toBe(late ? 0n : total - now.paid);
        if (now.paid > before.paid) seen.paid++;
        if (now.paid > 0n && before.paid === 0n) expect(before.held).toBeGreaterThanOrEqual(total);
        if (now.released > before.released) {
          seen[late ? 'takenBack' : 'surplus']++;
          if (!late) expect(now.held).toBeGreaterThanOrEqual(total - now.paid);
        }
        Object.assign(before, now);
      }
    }
  }

  const property = fc.asyncProperty(sequences(scene), async (calls) => {
    const snapshot = await provider.send('evm_snapshot', []);
    await run(calls).finally(() => provider.send('evm_revert', [snapshot]));
  });
  await fc.assert(property, { seed: SEED, numRuns: 15 });
  // A contract that refused everything would pass the property.
  for (const count of Object.values(seen)) expect(count).toBeGreaterThan(5);
});
