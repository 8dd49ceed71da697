import { getCreateAddress, ZeroAddress } from 'ethers';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { deploy } from '../support/contracts';
import { ETHER } from '../support/world';
import {
  addressOf,
  attempt,
  balances,
  call,
  logged,
  RECEIVED,
  reentry,
  refusal,
  refusalName,
  runAs,
  TO_SEND,
  useErc777Chain,
} from './erc777-fixture';

const w = useErc777Chain();
const SUPPLY = 10_000n * ETHER;
const [START, SPAN] = [10n, 40n];
const SEEDS = { ours: 5760, oz4: 161_280 };

const lockMint = (token, { span = SPAN, failsafe = 0 } = {}) =>
  deploy(w.alice, 'LockMint', token, START, span, failsafe, 'Minted', 'MNT', w.admin, [], true);

/** Alice and each of `holders`, who get 1,000 tokens, have made the contract their operator. */
async function setUp({ kind = 'ours', holders = [], ...options } = {}) {
  const token = await w[kind]({ supply: SUPPLY, operators: [w.treasury] });
  const app = await lockMint(token, options);
  for (const holder of holders)
    await attempt(w, w.alice, call(token, 'transfer', holder, 1000n * ETHER));
  for (const holder of [w.alice, ...holders])
    await attempt(w, holder, call(token, 'authorizeOperator', app));
  return { token, app };
}

const now = async () => BigInt(await w.provider.getBlockNumber());
// biome-ignore lint/complexity/useMathMinMax: Math.min takes no bigint
const capped = (cap, value) => (value > cap ? cap : value);

it('gives the worked values of the formula, and stops at its caps', async () => {
  const math = await deploy(w.admin, 'LockMintMathHarness');
  const times = [0, 5760, 5769, 105_760, 167_040, 10 ** 9].map((age) =>
    math.timeMultiplier(age, 5760, 161_280),
  );
  expect(await Promise.all(times)).toEqual([10_000n, 10_000n, 10_001n, 22_400n, 30_000n, 30_000n]);
  const burns = [
    [20_000, 16_000],
    [0, 16_000],
    [20_000, 0],
    [10 ** 9, 16_000],
  ].map((ratios) => math.burnMultiplier(...ratios));
  expect(await Promise.all(burns)).toEqual([22_500n, 10_000n, 10_000n, 100_000n]);
  expect(await math.mintAmount(30n * ETHER, 150, 63_400, 25_000)).toBe(713_250_000_000_000n);
});

it('is deployed only with a bonus period and an ERC-777 token, and has no premine', async () => {
  const { token, app } = await setUp();
  expect([await app.token(), await app.totalSupply(), await app.reservesAreComplete()]).toEqual([
    token.target,
    0n,
    true,
  ]);
  expect(await refusalName(lockMint(token, { span: 0n }))).toBe('LockMintInvalidMaxTimeReward');
  for (const other of [await w.erc20(), w.bob, ZeroAddress]) {
    expect(await refusal(lockMint(other))).toEqual(['LockMintInvalidToken', addressOf(other)]);
  }
});

it('limits a lock to 100 tokens until the failsafe ends', async () => {
  const { app } = await setUp({ failsafe: 6, holders: [w.bob] });
  const end = await app.failsafeEndBlock();
  expect(end).toBe(BigInt((await mined(app.deploymentTransaction())).blockNumber + 6));
  expect(await refusalName(app.lock(w.alice, 100n * ETHER + 1n))).toBe('LockMintFailsafeExceeded');
  await mined(app.lock(w.alice, 100n * ETHER));
  const large = () => attempt(w, w.bob, call(app, 'lock', w.bob, 100n * ETHER + 1n));
  expect(await large()).toMatchObject({ block: end - 1n, passed: false });
  expect(await large()).toMatchObject({ block: end, passed: true });
});

it('refuses calls that are out of turn or empty', async () => {
  const { app } = await setUp();
  expect(await refusalName(app.unlock())).toBe('LockMintNotLocked');
  expect(await refusalName(app.burnToAddress(w.alice, 1))).toBe('LockMintNotLocked');
  expect(await refusalName(app.mintToAddress(w.alice, w.alice, 1))).toBe('LockMintNotLocked');
  expect(await refusalName(app.lock(w.bob, 0))).toBe('LockMintZeroAmount');
  expect(await refusalName(app.lock(ZeroAddress, 1))).toBe('LockMintInvalidMinter');
  const { blockNumber } = await mined(app.lock(w.bob, ETHER));
  await w.mine(3);
  const mint = (target, block) => app.connect(w.bob).mintToAddress(w.alice, target, block);
  expect(await refusalName(app.lock(w.bob, 1))).toBe('LockMintAlreadyLocked');
  expect(await refusalName(app.burnToAddress(w.alice, 0))).toBe('LockMintZeroAmount');
  expect(await refusalName(app.mintToAddress(w.alice, w.alice, blockNumber + 1))).toBe(
    'LockMintUnauthorizedMinter',
  );
  expect(await refusalName(mint(w.bob, blockNumber))).toBe('LockMintNothingToMint');
  expect(await refusalName(mint(w.bob, blockNumber + 5))).toBe('LockMintFutureBlock');
  expect(await refusalName(mint(app, blockNumber + 1))).toBe('ERC20InvalidReceiver');
  expect(await refusalName(mint(await w.bare(), blockNumber + 1))).toBe(
    'ERC777RecipientWithoutHook',
  );
  await mined(mint(w.alice, blockNumber + 2));
  await w.mine(1);
  expect(await refusalName(mint(w.bob, blockNumber + 2))).toBe('LockMintNothingToMint');
  expect(await refusalName(app.transfer(app, 1))).toBe('ERC20InvalidReceiver');
  expect(await app.balanceOf(w.alice)).toBe((2n * ETHER) / 10n ** 8n);
});

it('allows nothing else in the block of a lock or a mint', async () => {
  const holder = await w.bare();
  const { app } = await setUp({ holders: [holder] });
  const [lock, unlock] = [call(app, 'lock', holder, ETHER), call(app, 'unlock')];
  const mint = (block) => call(app, 'mintToAddress', holder, w.bob, block);
  expect(await refusalName(runAs(holder, lock, unlock))).toBe('LockMintSameBlock');
  expect(await refusalName(runAs(holder, lock, mint(1)))).toBe('LockMintSameBlock');
  const { blockNumber } = await mined(runAs(holder, lock));
  await w.mine(3);
  expect(await refusalName(runAs(holder, mint(blockNumber + 1), mint(blockNumber + 2)))).toBe(
    'LockMintSameBlock',
  );
  expect(await refusalName(runAs(holder, mint(blockNumber + 1), unlock))).toBe('LockMintSameBlock');
});

it('does not let a minter keep a holder from unlocking', async () => {
  const [holder, minter] = [await w.bare(), await w.bare()];
  const { token, app } = await setUp({ holders: [holder] });
  const lock = call(app, 'lock', minter, ETHER);
  const { blockNumber } = await mined(runAs(holder, lock));
  await w.mine(1);
  const asHolder = ([target, data]) => call(holder, 'run', [target], [data]);
  const calls = [
    call(app, 'mintToAddress', holder, w.bob, blockNumber + 1),
    asHolder(call(app, 'unlock')),
  ];
  expect(await refusalName(runAs(minter, ...calls, asHolder(lock)))).toBe('LockMintSameBlock');
  await mined(runAs(minter, ...calls));
  expect(await token.balanceOf(holder)).toBe(1000n * ETHER);
});

it('refuses a token that delivers less than was asked for', async () => {
  const token = await deploy(w.alice, 'ERC777LossyToken');
  const app = await lockMint(token);
  await mined(token.authorizeOperator(app));
  expect(await refusal(app.lock(w.alice, 10))).toEqual(['LockMintInexactTransfer', 9n, 10n]);
});

it('lets its owner release a surplus, and nothing that is locked', async () => {
  const token = await w.ours();
  const future = getCreateAddress({ from: w.alice.address, nonce: (await w.nonce(w.alice)) + 1 });
  await mined(token.transfer(future, 7));
  const app = await lockMint(token);
  await mined(token.authorizeOperator(app));
  await mined(app.lock(w.alice, 100));
  const owner = app.connect(w.admin);
  expect([await app.reserved(token), await app.reserved(app), await app.releasable(token)]).toEqual(
    [100n, 0n, 7n],
  );
  expect(await refusalName(app.releaseAllERC20(token, w.bob))).toBe('ReleasableUnauthorized');
  expect(await refusalName(owner.releaseERC20(token, w.bob, 8))).toBe(
    'ReleasableInsufficientSurplus',
  );
  await mined(owner.releaseAllERC20(token, w.bob));
  await mined(app.unlock());
  expect(await balances(token, w.alice, w.bob, app)).toEqual([993n, 7n, 0n]);
});

describe.each(['ours', 'oz4'])('locking the ERC-777 of kind %s', (kind) => {
  it('logs a lock and an unlock, and pays back a contract that has no hook', async () => {
    const holder = await w.bare();
    const { token, app } = await setUp({ kind, holders: [holder] });
    expect(await logged(runAs(holder, call(app, 'lock', w.bob, 5)))).toContainEqual([
      'Locked',
      holder.target,
      w.bob.address,
      5n,
    ]);
    await w.mine(1);
    expect(await logged(runAs(holder, call(app, 'unlock')))).toContainEqual([
      'Unlocked',
      holder.target,
      5n,
    ]);
    expect(await balances(token, holder, app)).toEqual([1000n * ETHER, 0n]);
  });

  it('refuses every other way in, faked hook calls, and default operators', async () => {
    const { token, app } = await setUp({ kind });
    const other = await w[kind]();
    await mined(token.approve(w.alice, 1));
    const ways = [
      () => token.send(app, 1, '0x'),
      () => token.transfer(app, 1),
      () => token.transferFrom(w.alice, app, 1),
      () => token.connect(w.treasury).operatorSend(w.alice, app, 1, '0x', '0x'),
      () => other.transfer(app, 1),
      () => app.tokensReceived(app, w.alice, app, 1, '0x', '0x'),
    ];
    for (const way of ways) expect(await refusalName(way())).toBe('LockMintUnexpectedTokens');
    expect([
      await token.isOperatorFor(w.treasury, w.alice),
      await token.isOperatorFor(w.treasury, app),
    ]).toEqual([true, false]);
  });

  it('cannot be re-entered through either hook of either token', async () => {
    const holder = await w.hooked();
    const { token, app } = await setUp({ kind, holders: [holder] });
    const [lock, unlock] = [call(app, 'lock', holder, 100n * ETHER), call(app, 'unlock')];
    const mint = async () => call(app, 'mintToAddress', holder, holder, await now());
    const during = async (outer, hook, inner) => {
      await mined(holder.arm(hook, ...inner));
      return reentry(runAs(holder, outer));
    };
    expect(await during(lock, TO_SEND, lock)).toBe('ReleasableReentrantCall');
    await w.mine(1);
    expect(await during(await mint(), RECEIVED, await mint())).toBe('ReleasableReentrantCall');
    expect(await during(call(app, 'burnToAddress', holder, 1), TO_SEND, unlock)).toBe(
      'ReleasableReentrantCall',
    );
    expect(await during(unlock, RECEIVED, unlock)).toBe('ReleasableReentrantCall');
    expect(await during(lock, TO_SEND, call(token, 'transfer', app, 1))).toBe(
      'LockMintUnexpectedTokens',
    );
    expect([await token.balanceOf(app), await app.reserved(token)]).toEqual([
      100n * ETHER,
      100n * ETHER,
    ]);
  });

  it('keeps its books, and mints by the formula, over a random sequence', async () => {
    const holders = [w.bob, w.carol, await w.hooked()];
    const { token, app } = await setUp({ kind, holders });
    const model = new Map(
      holders.map((holder) => [holder, { amount: 0n, burned: 0n, balance: 0n }]),
    );
    const total = (field) =>
      [...model.values()].reduce((sum, held) => sum + (held.amount ? held[field] : 0n), 0n);
    const ratio = (burned, locked) => (locked ? (burned * 10n ** 10n) / locked : 0n);
    function reward(held, block, through) {
      const [own, global] = [
        ratio(held.burned, held.amount),
        ratio(total('burned'), total('amount')),
      ];
      const age = held.amount ? block - held.lockBlock : 0n;
      const time =
        age < START ? 10_000n : capped(30_000n, 10_000n + ((age - START) * 20_000n) / SPAN);
      const burn = own && global ? capped(100_000n, 10_000n + (own * 10_000n) / global) : 10_000n;
      const blocks = held.amount ? through - held.mintedThrough : 0n;
      return [
        (((held.amount * blocks * burn) / 10_000n) * time) / 10_000n / 10n ** 8n,
        time,
        burn,
        own,
        global,
      ];
    }

    /** Each makes one call, checks its outcome against the model, and gives whether it passed. */
    const actions = {
      async lock(actor, _other, size) {
        const [held, amount] = [model.get(actor), size * 7n * ETHER + size];
        const { passed, block } = await attempt(w, actor, call(app, 'lock', actor, amount));
        expect(passed).toBe(!held.amount);
        if (passed) Object.assign(held, { amount, lockBlock: block, mintedThrough: block });
        return passed;
      },
      async unlock(actor) {
        const { passed } = await attempt(w, actor, call(app, 'unlock'));
        expect(passed).toBe(model.get(actor).amount > 0n);
        model.get(actor).amount = 0n;
        return passed;
      },
      async mint(actor, other, size) {
        await w.mine(size);
        const [held, through] = [model.get(actor), await now()];
        const { passed, block } = await attempt(
          w,
          actor,
          call(app, 'mintToAddress', actor, other, through),
        );
        expect(passed).toBe(held.amount > 0n);
        model.get(other).balance += reward(held, block, through)[0];
        held.mintedThrough = through;
        return passed;
      },
      async burn(actor, other, size) {
        const [burner, target] = [model.get(actor), model.get(other)];
        const amount = burner.balance / size;
        const { passed } = await attempt(w, actor, call(app, 'burnToAddress', other, amount));
        expect(passed).toBe(amount > 0n && target.amount > 0n);
        if (passed)
          [burner.balance, target.burned] = [burner.balance - amount, target.burned + amount];
        return passed;
      },
      async release(actor) {
        const { passed } = await attempt(w, w.admin, call(app, 'releaseERC20', token, actor, 1));
        expect(passed).toBe(false);
        return passed;
      },
    };
    const holder = fc.constantFrom(...holders);
    const name = fc.constantFrom(
      'lock',
      'lock',
      'mint',
      'mint',
      'burn',
      'burn',
      'unlock',
      'release',
    );
    const step = fc.tuple(name, holder, holder, fc.bigInt({ min: 1n, max: 9n }));
    const passed = new Set();
    for (const [action, actor, other, size] of fc.sample(step, {
      seed: SEEDS[kind],
      numRuns: 50,
      unbiased: true,
    })) {
      if (await actions[action](actor, other, size)) passed.add(action);
      const [position, ...books] = await Promise.all([
        app.getPosition(other),
        token.balanceOf(app),
        app.reserved(token),
        app.globalLockedAmount(),
        app.globalBurnedAmount(),
      ]);
      expect(books).toEqual([total('amount'), total('amount'), total('amount'), total('burned')]);
      const [held, [lock, balance, ...rest]] = [model.get(other), position];
      expect([lock.amount, lock.burned, balance]).toEqual([held.amount, held.burned, held.balance]);
      expect(rest.slice(0, -1)).toEqual(reward(held, position.blockNumber, position.blockNumber));
    }
    expect([...passed].sort()).toEqual(['burn', 'lock', 'mint', 'unlock']);

    for (const actor of holders) await actions.unlock(actor);
    expect(await balances(token, app, ...holders)).toEqual([
      0n,
      ...holders.map(() => 1000n * ETHER),
    ]);
  });
});
