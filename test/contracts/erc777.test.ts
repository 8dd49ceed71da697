import { Contract, concat, id, MaxUint256, Wallet, ZeroAddress } from 'ethers';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { mined } from '../support/chain';
import { artifact } from '../support/contracts';
import { ERC1820 } from '../support/erc1820';
import {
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

describe('the standard', () => {
  it('has its selectors, and registers as both kinds of token', async () => {
    const selectors = {
      name: '06fdde03',
      symbol: '95d89b41',
      totalSupply: '18160ddd',
      balanceOf: '70a08231',
      granularity: '556f0dc7',
      defaultOperators: '06e48538',
      authorizeOperator: '959b8c3f',
      revokeOperator: 'fad8b32a',
      isOperatorFor: 'd95b6371',
      send: '9bd9bbc6',
      operatorSend: '62ad1b83',
      burn: 'fe9d9303',
      operatorBurn: 'fc673c4f',
    };
    const token = await w.ours();
    for (const [name, selector] of Object.entries(selectors)) {
      expect(token.interface.getFunction(name).selector, name).toBe(`0x${selector}`);
    }
    const registry = new Contract(
      ERC1820,
      artifact('@openzeppelin/contracts/build/contracts/IERC1820Registry.json').abi,
      w.provider,
    );
    for (const name of ['ERC777Token', 'ERC20Token']) {
      expect(await registry.getInterfaceImplementer(token, id(name))).toBe(token.target);
    }
    expect([await token.name(), await token.symbol(), await token.decimals()]).toEqual([
      'Seven',
      'SVN',
      18n,
    ]);
  });

  it('calls tokensToSend before the balances change, and tokensReceived after', async () => {
    const [token, from, to] = [await w.ours(), await w.hooked(), await w.hooked()];
    await mined(token.send(from, 10, '0x'));
    const events = await logged(
      runAs(from, call(token, 'operatorSend', from, to, 4, '0xaa', '0xbb')),
    );
    const values = [from.target, from.target, to.target, 4n, '0xaa', '0xbb'];
    const encoded = from.interface
      .getAbiCoder()
      .encode(from.interface.getFunction('tokensToSend').inputs, values);
    expect(events).toEqual([
      ['Hooked', concat([TO_SEND, encoded]), 10n, 0n],
      ['Sent', ...values],
      ['Transfer', from.target, to.target, 4n],
      ['Hooked', concat([RECEIVED, encoded]), 6n, 4n],
    ]);
  });

  it('refuses a send, but not a transfer, to a contract with no hook', async () => {
    const [token, bare] = [await w.ours(), await w.bare()];
    expect(await refusal(token.send(bare, 1, '0x'))).toEqual([
      'ERC777RecipientWithoutHook',
      bare.target,
    ]);
    await mined(token.transfer(bare, 2));
    expect(await token.balanceOf(bare)).toBe(2n);
  });

  it('takes an EIP-7702 account for a wallet', async () => {
    const [token, { address }] = [await w.ours(), new Wallet(id('7702'))];
    await w.provider.send('anvil_setCode', [address, concat(['0xef0100', token.target])]);
    await mined(token.send(address, 3, '0x'));
    expect(await token.balanceOf(address)).toBe(3n);
  });

  it('takes address zero neither for the caller nor for a mint, even from a default operator', async () => {
    const token = (await w.ours({ operators: [w.bob] })).connect(w.bob);
    expect(await refusalName(token.operatorSend(ZeroAddress, w.bob, 1, '0x', '0x'))).toBe(
      'ERC20InvalidSender',
    );
    expect(await refusalName(token.operatorBurn(ZeroAddress, 1, '0x', '0x'))).toBe(
      'ERC20InvalidSender',
    );
    expect(await refusalName(token.operatorSend(w.alice, ZeroAddress, 1, '0x', '0x'))).toBe(
      'ERC20InvalidReceiver',
    );
  });

  it('holds every movement to the granularity', async () => {
    expect(await refusalName(w.ours({ granularity: 0n }))).toBe('ERC777InvalidGranularity');
    expect(await refusal(w.ours({ granularity: 7n }))).toEqual([
      'ERC777IndivisibleAmount',
      1000n,
      7n,
    ]);
    const token = await w.ours({ granularity: 10n });
    await mined(token.approve(w.alice, 99));
    const moves = [
      (amount) => token.send(w.bob, amount, '0x'),
      (amount) => token.operatorSend(w.alice, w.bob, amount, '0x', '0x'),
      (amount) => token.transfer(w.bob, amount),
      (amount) => token.transferFrom(w.alice, w.bob, amount),
      (amount) => token.burn(amount, '0x'),
      (amount) => token.operatorBurn(w.alice, amount, '0x', '0x'),
    ];
    for (const move of moves) {
      expect(await refusal(move(15))).toEqual(['ERC777IndivisibleAmount', 15n, 10n]);
      await mined(move(20));
    }
    expect([await token.granularity(), ...(await balances(token, w.alice, w.bob))]).toEqual([
      10n,
      880n,
      80n,
    ]);
  });

  it('says so when the chain has no registry', async () => {
    const snapshot = await w.provider.send('evm_snapshot', []);
    onTestFinished(() => w.provider.send('evm_revert', [snapshot]));
    await w.provider.send('anvil_setCode', [ERC1820, '0x']);
    expect(await refusal(w.ours())).toEqual(['ERC777RegistryMissing', ERC1820]);
  });
});

it('revokes all operators of one holder, naming each once, and lets them be authorized again', async () => {
  const [standing, revoked, first, dropped, last] = w.users.slice(1).map(({ address }) => address);
  const token = await w.ours({ operators: [standing, revoked, standing] });
  for (const operator of [dropped, first, first, last])
    await mined(token.authorizeOperator(operator));
  for (const operator of [revoked, dropped]) await mined(token.revokeOperator(operator));
  const rights = () =>
    Promise.all(
      [w.alice, standing, revoked, first, dropped, last].map((who) =>
        token.isOperatorFor(who, w.alice),
      ),
    );

  expect(await logged(token.revokeAllOperators())).toEqual(
    [first, last, standing].map((operator) => ['RevokedOperator', operator, w.alice.address]),
  );
  expect(await rights()).toEqual([true, false, false, false, false, false]);
  expect(await logged(token.revokeAllOperators())).toEqual([]);
  expect([...(await token.defaultOperators())]).toEqual([standing, revoked]);
  expect(await token.isOperatorFor(standing, w.admin)).toBe(true);
  for (const operator of [standing, first]) await mined(token.authorizeOperator(operator));
  expect(await rights()).toEqual([true, true, false, true, false, false]);
});

describe('re-entry', () => {
  it('cannot spend a balance twice from tokensToSend', async () => {
    const [token, holder] = [await w.ours(), await w.hooked()];
    await mined(token.send(holder, 10, '0x'));
    await mined(holder.arm(TO_SEND, ...call(token, 'transfer', w.carol, 6)));
    for (const spend of [call(token, 'send', w.bob, 5, '0x'), call(token, 'burn', 5, '0x')]) {
      expect(await refusal(runAs(holder, spend))).toEqual([
        'ERC20InsufficientBalance',
        holder.target,
        4n,
        5n,
      ]);
    }
    expect(await reentry(runAs(holder, call(token, 'send', w.bob, 4, '0x')))).toBe('passes');
    expect(await balances(token, holder, w.bob, w.carol)).toEqual([0n, 4n, 6n]);
  });

  it('cannot spend an allowance twice from tokensReceived, but can pass tokens on', async () => {
    const [token, spender] = [await w.ours(), await w.hooked()];
    const pull = call(token, 'transferFrom', w.alice, spender, 10);
    await mined(token.approve(spender, 10));
    await mined(spender.arm(RECEIVED, ...pull));
    expect(await reentry(runAs(spender, pull))).toBe('ERC20InsufficientAllowance');
    await mined(spender.arm(RECEIVED, ...call(token, 'send', w.bob, 15, '0x')));
    expect(await reentry(token.send(spender, 5, '0x'))).toBe('passes');
    expect(await balances(token, w.alice, spender, w.bob)).toEqual([985n, 0n, 15n]);
  });
});

describe('ERC777Token', () => {
  it('mints to an admin that has no hook, and fails if the hook of one that has reverts', async () => {
    const [bare, hooked] = [await w.bare(), await w.hooked()];
    expect(await (await w.ours({ admin: bare })).balanceOf(bare)).toBe(1000n);
    await w.registerHook(w.treasury, 'ERC777TokensRecipient', hooked);
    // This hook reads `balanceOf`, which a token that is still being constructed cannot answer.
    await expect(w.ours({ admin: w.treasury })).rejects.toThrow(/revert/);
    await w.registerHook(w.treasury, 'ERC777TokensRecipient', { target: ZeroAddress });
    const events = await logged((await w.ours({ admin: w.treasury })).deploymentTransaction());
    expect(events.slice(-2)).toEqual([
      ['Minted', w.alice.address, w.treasury.address, 1000n, '0x', '0x'],
      ['Transfer', ZeroAddress, w.treasury.address, 1000n],
    ]);
  });

  it('refuses its own tokens, and its owner hands back others', async () => {
    const [token, other] = [await w.ours(), await w.erc20()];
    expect(await refusal(token.send(token, 1, '0x'))).toEqual([
      'ERC20InvalidReceiver',
      token.target,
    ]);
    expect(await refusal(token.transfer(token, 1))).toEqual(['ERC20InvalidReceiver', token.target]);
    await mined(other.mint(token, 5));
    expect(await refusalName(token.connect(w.bob).releaseAllERC20(other, w.bob))).toBe(
      'ReleasableUnauthorized',
    );
    await mined(token.releaseAllERC20(other, w.bob));
    expect([await other.balanceOf(w.bob), await token.reservesAreComplete()]).toEqual([5n, true]);
  });

  it("gives its owner no way to a holder's balance", async () => {
    expect(await refusalName(w.ours({ operators: [w.alice] }))).toBe(
      'ERC777TokenOwnerIsDefaultOperator',
    );
    expect(await refusalName(w.ours({ operators: [ZeroAddress] }))).toBe('ERC777InvalidOperator');
    const token = await w.ours({ operators: [w.carol] });
    await mined(token.send(w.bob, 5, '0x'));
    expect(await refusalName(token.operatorSend(w.bob, w.alice, 5, '0x', '0x'))).toBe(
      'ERC777UnauthorizedOperator',
    );
    expect(await refusalName(token.operatorBurn(w.bob, 5, '0x', '0x'))).toBe(
      'ERC777UnauthorizedOperator',
    );
    await mined(token.transferOwnership(w.carol));
    expect(await refusalName(token.connect(w.carol).acceptOwnership())).toBe(
      'ERC777TokenOwnerIsDefaultOperator',
    );
  });
});

describe("beside OpenZeppelin 4's ERC-777", () => {
  /**
   * Each step is `{ actor, name, args }`, and perhaps a second such call that the actor's hook
   * makes.
   */
  function steps(actors, seed) {
    const actor = fc.constantFrom(...actors);
    const account = fc.oneof({ arbitrary: actor, weight: 12 }, fc.constant(ZeroAddress));
    const amount = fc.constantFrom(0, 1, 7, 20, 45, 120, 400);
    const data = fc.constantFrom(
      '0x',
      '0x',
      '0x01',
      '0xc0ffee',
      `0x${'ab'.repeat(40)}`,
      TO_SEND,
      RECEIVED,
    );
    const anyCall = fc.oneof(
      ...Object.entries({
        send: [account, amount, data],
        operatorSend: [account, account, amount, data, data],
        burn: [amount, data],
        operatorBurn: [account, amount, data, data],
        authorizeOperator: [account],
        revokeOperator: [account],
        transfer: [account, amount],
        transferFrom: [account, account, amount],
        approve: [account, fc.oneof(amount, fc.constant(MaxUint256))],
      }).map(([name, args]) => fc.tuple(fc.constant(name), ...args)),
    );
    const inner = fc.option(fc.tuple(fc.constantFrom(TO_SEND, RECEIVED), anyCall), { freq: 2 });
    return fc.sample(fc.tuple(actor, anyCall, inner), { seed, numRuns: 160, unbiased: true });
  }

  it.each([777, 1820])(
    'gives the same outcomes, events, hook calls and balances (seed %i)',
    async (seed) => {
      const [hooked, bare] = [await w.hooked(), await w.bare()];
      const actors = [w.alice, w.bob, w.dave, hooked, bare];
      for (const name of ['ERC777TokensSender', 'ERC777TokensRecipient'])
        await w.registerHook(w.dave, name, hooked);
      const sequence = steps(actors, seed);
      const reentered = hooked.interface.getEvent('Reentered').topicHash;

      /**
       * Both tokens are played from one snapshot, so they have one address and their logs compare
       * byte for byte.
       */
      async function play(create) {
        const snapshot = await w.provider.send('evm_snapshot', []);
        const token = await create({ supply: 2000n, operators: [w.bob] });
        const trace = [];
        const record = async (actor, [name, ...args]) => {
          const { passed, logs } = await attempt(w, actor, call(token, name, ...args));
          // The two word their refusals differently, so only the outcome of an inner call is kept.
          const kept = ({ address, topics, data }) => [
            address,
            topics,
            topics[0] === reentered ? data.slice(0, 66) : data,
          ];
          trace.push({ name, passed, logs: logs.map(kept) });
        };
        for (const actor of actors.slice(1)) await record(w.alice, ['transfer', actor, 300]);
        for (const actor of actors) {
          await record(actor, ['approve', hooked, 200]);
          await record(actor, ['approve', w.alice, MaxUint256]);
        }
        for (const [actor, outer, inner] of sequence) {
          if (inner && actor === hooked) {
            await attempt(w, w.admin, call(hooked, 'arm', inner[0], ...call(token, ...inner[1])));
          }
          await record(actor, outer);
        }
        const pairs = actors.flatMap((one) => actors.map((other) => [one, other]));
        const state = await Promise.all([
          token.totalSupply(),
          balances(token, ...actors),
          ...pairs.flatMap((pair) => [token.isOperatorFor(...pair), token.allowance(...pair)]),
        ]);
        await w.provider.send('evm_revert', [snapshot]);
        return { trace, state };
      }

      const ours = await play(w.ours);
      expect(ours).toEqual(await play(w.oz4));
      const random = ours.trace.slice(-sequence.length);
      expect(new Set(random.filter(({ passed }) => passed).map(({ name }) => name)).size).toBe(9);
      expect(random.filter(({ passed }) => !passed).length).toBeGreaterThan(10);
      expect(random.some(({ logs }) => logs.some(([, [topic]]) => topic === reentered))).toBe(true);
    },
  );
});
