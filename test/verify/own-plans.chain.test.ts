// Whatever the tool plans as a refund has to pass on another machine, and be signed there.
import { join } from 'node:path';
import { keccak256, ZeroAddress } from 'ethers';
import { beforeAll, describe, expect, it } from 'vitest';
import { shippedArtifact } from '../../src/chain/contracts/artifacts';
import { guardAddress } from '../../src/chain/contracts/refund-guard';
import { overridesOf } from '../support/answers';
import { keyOf, mined } from '../support/chain';
import { cli, ok, scratch } from '../support/cli';
import { deploy } from '../support/contracts';
import { strandMany } from '../support/crowd';
import {
  deployCompoundTimelock,
  deployMultisig,
  GOVERNORS,
  strandedUnder,
} from '../support/governance';
import { behindProxy } from '../support/proxies';
import {
  DAY,
  deploySafe,
  deployTimelock,
  executeBatch,
  passTime,
  setMultiSend,
} from '../support/safe';
import { expectPasses, verified } from '../support/verify';
import { ETHER, strand, strandCoin, strandNft, useChain } from '../support/world';

const w = useChain();
const asDave = { key: keyOf(4) };
const refunds = () => [
  [w.alice, 30n],
  [w.bob, 20n],
];

beforeAll(() => setMultiSend(w.provider, true));

const newSafe = () => deploySafe(w.minter, [w.admin, w.dave], 2);

async function ownedBy(safe, name, ...args) {
  const holder = await deploy(w.minter, name, ...args);
  if (holder.owner && (await holder.owner()) !== safe.target)
    await mined(holder.transferOwnership(safe));
  return holder;
}

async function stranded(holder, token) {
  const own = token ?? (await w.erc20());
  await strand(own, w.alice, holder, 30n);
  await strand(own, w.bob, holder, 20n);
  return own;
}

/** The first owner's run. */
async function fileToSign(holder, flags = [], dir = scratch()) {
  return (
    await ok(w.url, ['rescue', holder, '--refund', '--yes', '--json', ...flags], { dir })
  ).json().files[0].path;
}

const sign = (file, ...flags) => ok(w.url, ['sign', file, '--yes', ...flags], asDave);
const balancesOf = (token, ...accounts) =>
  Promise.all(accounts.map((account) => token.balanceOf(account)));

describe('a way out', () => {
  const WAYS = {
    DirectRescuer: (safe) => [safe],
    WalletRescuer: (safe) => [safe],
    PausedExit: (safe) => [safe],
    ApprovingExit: (safe) => [safe],
    ReleasableVault: (safe) => [safe, [], true],
    FixedPayeeExit: (safe) => [safe],
    ...Object.fromEntries(
      [
        'BackwardsExit',
        'ArrayExit',
        'StructExit',
        'EnumExit',
        'CallerPayingExit',
        'AnyCallExit',
        'SweepingHolder',
      ].map((name) => [name, () => []]),
    ),
  };

  it.each(Object.keys(WAYS))('of %s', async (name) => {
    const safe = await newSafe();
    const holder = await ownedBy(safe, name, ...WAYS[name](safe));
    const token = await stranded(holder);
    const file = await fileToSign(holder);

    await expectPasses(w.url, file, refunds());
    await sign(file);

    expect(await balancesOf(token, w.alice, w.bob, safe)).toEqual([30n, 20n, 0n]);
  });

  it.each(['BackwardsExit', 'ReleasableVault'])('for the coin and NFTs of %s', async (name) => {
    const safe = await newSafe();
    const holder = await ownedBy(safe, name, ...WAYS[name](safe));
    const [nft, items] = [await w.erc721(), await w.erc1155()];
    await strandCoin(w.alice, holder, ETHER);
    for (const [id, sender] of [w.alice, w.bob].entries()) await strandNft(nft, sender, holder, id);
    if (name === 'BackwardsExit') {
      await mined(items.mint(w.carol, 7, 5));
      await mined(items.connect(w.carol).safeTransferFrom(w.carol, holder, 7, 5, '0x'));
    }
    const file = await fileToSign(holder, ['--include-unclear']);

    const paid = [
      [w.alice, ETHER],
      [w.alice, 1],
      [w.bob, 1],
      ...(name === 'BackwardsExit' ? [[w.carol, 5]] : []),
    ];
    await expectPasses(w.url, file, paid, '--include-unclear');
    await sign(file);

    expect([await nft.ownerOf(0), await nft.ownerOf(1), await w.coin(holder)]).toEqual([
      w.alice.address,
      w.bob.address,
      0n,
    ]);
  });

  it.each([
    ['DirectRescuer', false],
    ['DirectRescuer', true],
    ['WalletRescuer', false],
  ])('of %s for a token that takes a fee (on top: %s)', async (name, isOnTop) => {
    const holder = await deploy(w.minter, name, await newSafe());
    const token = await deploy(w.minter, 'FeeToken', isOnTop);
    for (const sender of [w.alice, w.bob]) {
      await mined(token.mint(sender, 200n * ETHER));
      await mined(token.connect(sender).transfer(holder, 100n * ETHER));
    }
    const file = await fileToSign(holder);

    expect(await verified(w.url, file)).toMatchObject({
      code: 0,
      payments: [{ isDue: true }, { isDue: true }],
    });
    await sign(file);
    expect(await token.balanceOf(holder)).toBeLessThan(10n);
  });

  it('that takes everything, of which a part is put back', async () => {
    const holder = await ownedBy(await newSafe(), 'SweepingHolder');
    const token = await stranded(holder);
    const { hash } = await strand(token, w.carol, holder, 9n);
    const file = await fileToSign(holder, overridesOf({ transaction: hash, recipient: 'skip' }));

    const { warnings } = await expectPasses(w.url, file, refunds());

    expect(warnings).toEqual([expect.stringContaining('Call 1 takes all')]);
  });

  it('that has to be announced is signed in two files, and passes as an export', async () => {
    const [{ holder, refund, token }, dir, other] = [
      await strandedUnder(w, await newSafe(), 'AnnouncedExit'),
      scratch(),
      scratch(),
    ];
    await ok(w.url, [...refund, '--export', 'export.json'], { dir: other, key: null });
    await expectPasses(w.url, join(other, 'export.json'), refunds());

    await sign(await fileToSign(holder, [], dir));
    await passTime(w.provider, 6 * DAY);
    const [{ files }] = (await cli(w.url, ['resume', '--yes', '--json'], { dir })).json().plans;
    await sign(files[0].path);

    expect(await balancesOf(token, w.alice, w.bob)).toEqual([30n, 20n]);
  });

  it("that pays a key's wallet is signed, with a word that the wallet is to send it on", async () => {
    const holder = await ownedBy(await newSafe(), 'FixedPayeeExit', w.admin);
    const [token, dir] = [await stranded(holder), scratch()];
    const file = await fileToSign(holder, [], dir);

    expect(await verified(w.url, file)).toMatchObject({ code: 3, kinds: ['not-due'] });
    expect((await sign(file)).stdout).toContain('which is to send them on later');
    await ok(w.url, ['resume', '--yes'], { dir });

    expect(await balancesOf(token, w.alice, w.bob)).toEqual([30n, 20n]);
  });

  it.each([
    ['uups', 'Box'],
    ['transparent-5', 'PlainBox'],
    ['transparent-4', 'PlainBox'],
    ['beacon-5', 'PlainBox'],
    ['uups-4', 'BoxOnV44'],
  ])('through an upgrade of a %s proxy', async (kind, name) => {
    const { box, logic, implementation } = await behindProxy(w, kind, name, await newSafe());
    const token = await stranded(box);
    const file = await fileToSign(box, ['--via-upgrade']);

    await expectPasses(w.url, file, refunds());
    await sign(file);

    expect([await balancesOf(token, w.alice, w.bob), await implementation()]).toEqual([
      [30n, 20n],
      logic.target,
    ]);
  });

  it('of a Safe that holds the funds itself', async () => {
    const safe = await newSafe();
    await stranded(safe);
    const file = await fileToSign(safe, ['--include-unclear']);

    expect(await verified(w.url, file)).toMatchObject({
      code: 3,
      texts: expect.stringContaining('--include-unclear'),
    });
    await expectPasses(w.url, file, refunds(), '--include-unclear');
    expect((await sign(file)).stdout).toContain('is unclear');
  });
});

describe('an admin', () => {
  const AAVE_EXECUTOR =
    '@aave/governance-v2/artifacts/contracts/governance/Executor.sol/Executor.json';
  const under = (adminOf) => async () => strandedUnder(w, await adminOf());
  async function managed() {
    const manager = await deploy(
      w.minter,
      '@openzeppelin/contracts/build/contracts/AccessManager.json',
      w.admin,
    );
    const funds = await strandedUnder(w, manager, 'ManagedRescuer');
    const selectors = funds.holder.interface.fragments.flatMap(({ type, selector, inputs }) =>
      type === 'function' && inputs.length === 3 ? [selector] : [],
    );
    await mined(manager.connect(w.admin).grantRole(7, w.admin, DAY));
    await mined(manager.connect(w.admin).setTargetFunctionRole(funds.holder, selectors, 7));
    return funds;
  }
  const QUEUES = {
    "OpenZeppelin's timelock": under(() =>
      deployTimelock(w.minter, 'oz4', [w.admin], [ZeroAddress]),
    ),
    "Compound's timelock": under(() => deployCompoundTimelock(w, w.admin)),
    "Aave's executor": under(() =>
      deploy(w.minter, AAVE_EXECUTOR, w.admin, DAY, 9 * DAY, DAY, 9 * DAY, 1, 1, 1, 1),
    ),
    'the older multisig': under(() => deployMultisig(w)),
    'an AccessManager': managed,
    ...Object.fromEntries(
      Object.entries(GOVERNORS).map(([name, make]) => [
        `a ${name} Governor`,
        under(async () => (await make(w)).admin),
      ]),
    ),
  };
  const OTHERS = {
    'a key': under(() => w.admin),
    'a Safe': under(newSafe),
    'a Safe of Safes': under(async () => deploySafe(w.minter, [await newSafe(), w.carol], 2)),
    'a DSProxy': under(() => deploy(w.minter, 'DelegatingWallet', w.admin)),
    'a Safe behind a timelock': under(async () => {
      const safe = await newSafe();
      return deployTimelock(w.minter, 'oz4', [safe], [safe]);
    }),
  };

  it.each(Object.entries({ ...QUEUES, ...OTHERS }))('%s, as an export', async (_name, make) => {
    const [{ refund }, dir] = [await make(), scratch()];
    await ok(w.url, [...refund, '--export', 'export.json'], { dir });

    await expectPasses(w.url, join(dir, 'export.json'), refunds());
  });

  it.each(Object.entries(QUEUES))(
    '%s, by the transaction that put the calls in it',
    async (_name, make) => {
      const { refund } = await make();
      const { steps } = (await ok(w.url, [...refund, '--yes', '--json'])).json();
      const hashes = [...new Set(steps.map(({ transaction }) => transaction))];

      for (const [place, hash] of hashes.entries())
        await expectPasses(w.url, hash, hashes.length > 1 ? [refunds()[place]] : refunds());
    },
  );

  it('a proposal gives the command, which also works for the transaction that queued it, and not once it is executed', async () => {
    const { admin, vote, proposals } = await GOVERNORS.timelocked(w);
    const [{ refund }, dir] = [await strandedUnder(w, admin), scratch()];
    const stage = async (...args) =>
      (await cli(w.url, [...args, '--yes', '--json'], { dir })).json();
    const proposed = (await stage(...refund, '--fee', '10', '--fee-to', w.carol)).steps[0]
      .transaction;
    const [, ...flags] = /`stuck-funds verify (.*?)`/
      .exec((await proposals())[0].description)[1]
      .split(' ');
    const paid = [
      [w.alice, 27],
      [w.bob, 18],
      [w.carol, 5],
    ];

    await expectPasses(w.url, proposed, paid, ...flags);
    await vote();
    await expectPasses(
      w.url,
      (await stage('resume')).plans[0].steps[0].transaction,
      paid,
      ...flags,
    );
    await passTime(w.provider, DAY);
    await stage('resume');

    expect(await verified(w.url, proposed)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('proposes nothing'),
    });
  });
});

describe('what a verifier has to accept', () => {
  it('a treasury that pays, and keeps a fee', async () => {
    const [safe, token] = [await newSafe(), await w.erc20()];
    await mined(token.mint(safe, 1000n));
    await stranded(token, token);
    const fee = ['--fee', '10', '--fee-to', safe];
    const file = await fileToSign(token, ['--pay-from', safe, ...fee]);

    expect(await verified(w.url, file)).toMatchObject({
      code: 3,
      texts: expect.stringContaining(`--contract ${token.target}`),
    });
    expect(await verified(w.url, file, '--contract', token)).toMatchObject({
      code: 3,
      kinds: ['memo', 'memo'],
    });
    await expectPasses(
      w.url,
      file,
      [
        [w.alice, 27],
        [w.bob, 18],
      ],
      '--contract',
      token,
      ...fee,
    );

    expect((await sign(file)).stdout).toMatch(/keeps a fee of up to 10%[\s\S]*It pays from 0x/);
  });

  it('a redirect and a split, which `sign` shows before the report', async () => {
    const holder = await deploy(w.minter, 'DirectRescuer', await newSafe());
    const token = await w.erc20();
    const { hash } = await strand(token, w.alice, holder, 30n);
    const split = overridesOf({ transaction: hash, recipient: w.carol, amount: '10e-18' });
    const file = await fileToSign(holder, split);

    expect(await verified(w.url, file)).toMatchObject({
      code: 3,
      texts: expect.stringContaining(`in place of its sender, ${w.alice.address}`),
    });
    await expectPasses(
      w.url,
      file,
      [
        [w.carol, 10],
        [w.alice, 20],
      ],
      ...split,
    );

    const { stdout } = await sign(file);
    expect(stdout.slice(0, stdout.indexOf('It only refunds'))).toContain(`${w.carol.address} gets`);
  });

  it("a distributor's list, which follows from its memo unless it has a fee", async () => {
    const holder = await deploy(w.minter, 'DirectRescuer', await newSafe());
    const [tokens, dir] = [[await stranded(holder), await stranded(holder)], scratch()];
    const plain = await fileToSign(holder, ['--distributor']);
    await expectPasses(w.url, plain, [...refunds(), ...refunds()]);

    const fee = ['--fee', '10', '--fee-to', w.carol];
    const file = await fileToSign(holder, ['--distributor', '--tree', 'tree.json', ...fee], dir);
    const tree = ['--tree', join(dir, 'tree.json')];
    expect(await verified(w.url, file)).toMatchObject({
      code: 3,
      kinds: ['distributor', 'distributor'],
    });
    expect(await verified(w.url, file, ...tree)).toMatchObject({
      code: 3,
      kinds: ['not-due', 'not-due'],
    });
    expect(await verified(w.url, file, ...tree, ...fee)).toMatchObject({ code: 0 });

    await sign(file);
    await ok(w.url, ['resume', '--yes'], { dir });
    expect(await balancesOf(tokens[1], w.alice, w.bob, w.carol)).toEqual([27n, 18n, 5n]);
  });
});

it('verifies more calls than one simulation takes, and splits a batch that one transaction would not hold', async () => {
  const [safe, token, dir] = [await newSafe(), await w.erc20(), scratch()];
  const holder = await deploy(w.minter, 'WalletRescuer', safe);
  const senders = await strandMany(w, token, holder, 400);
  // Each of the Safe's transactions then installs the guard.
  await w.provider.send('anvil_setCode', [guardAddress(), '0x']);
  await w.provider.send('anvil_setNonce', [guardAddress(), '0x0']);
  const args = ['rescue', holder, '--refund', '--yes', '--json'];
  await expectPasses(w.url, (await ok(w.url, args)).json().files[0].path, senders);

  const { files } = (
    await ok(w.url, [...args, '--safe-batch', 'batch.json'], { dir, key: null })
  ).json();

  expect(files.map(({ path }) => path)).toEqual(
    ['batch.json', 'batch-2.json'].map((name) => join(dir, name)),
  );
  for (const { path } of files)
    expect((await executeBatch(safe, path, [w.admin, w.dave])).gasUsed).toBeLessThan(2n ** 24n);
  expect(await balancesOf(token, holder, safe, senders.at(-1)[0])).toEqual([
    0n,
    0n,
    senders.at(-1)[1],
  ]);
});

// Files and proposals of earlier releases name contracts with this code. If it changes, `verify`
// has to know both.
it.each([
  ['OneUseRescue', '0x29d5ecb23195f9424a6432dcfe87b573c98a0a733208e88d108e0ce93537829d'],
  ['RefundDistributor', '0x39d877de6f9e183734ca98f6b55fb90c69f6fb4ec75d7d81a96060e412e57393'],
])('knows the %s of every release', (name, hash) => {
  expect(keccak256(shippedArtifact(name).deployedBytecode)).toBe(hash);
});
