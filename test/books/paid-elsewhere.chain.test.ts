// Refunds that an admin makes by hand out of another contract, and payments that only resemble
// them.
import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import { lacking, TRACING } from '../support/gateway';
import { GOVERNORS } from '../support/governance';
import { approveCall, callsInBatch, callTo, deploySafe, executeCalls } from '../support/safe';
import { ETHER, strand, strandCoin, useChain } from '../support/world';

const w = useChain();
const newSafe = (...more) => deploySafe(w.minter, [w.admin, ...more], 1);
const rescuer = (admin = w.admin) => deploy(w.admin, 'DirectRescuer', admin);
const vault = (admin) => deploy(w.admin, 'ReleasableVault', admin, [], true);
const refund = (url, holder, ...flags) =>
  cli(url, ['rescue', holder, '--refund', '--yes', ...flags]);

async function batchFor(url, contract, ...flags) {
  const dir = scratch();
  await ok(url, ['rescue', contract, '--refund', '--safe-batch', 'batch.json', ...flags], { dir });
  return callsInBatch(`${dir}/batch.json`);
}

async function inOneBlock(...sends) {
  await w.provider.send('evm_setAutomine', [false]);
  for (const send of sends) await send();
  await w.provider.send('evm_mine', []);
  await w.provider.send('evm_setAutomine', [true]);
}

/** The ways in which a Safe can be made to call, other than by a transaction to it. */
const THROUGH = {
  async relayer(safe, call) {
    const relayer = await deploy(w.dave, 'OwnedAccount');
    await mined(relayer.execute(safe, 0, (await approveCall(safe, call, [w.admin])).data));
  },
  async module(safe, { to, data }) {
    const module = await deploy(w.dave, 'OwnedAccount');
    await executeCalls(safe, [callTo(safe, 'enableModule', module.target)], [w.admin]);
    await mined(
      module.execute(safe, 0, callTo(safe, 'execTransactionFromModule', to, 0, data, 0).data),
    );
  },
};

describe('a token is not refunded again', () => {
  async function world(holder, admin = w.admin, mistakes = [70n]) {
    const [other, token] = [await rescuer(admin), await w.erc20()];
    for (const funded of [other, w.admin]) await mined(token.mint(funded, 1000n));
    for (const amount of mistakes) await strand(token, w.alice, holder, amount);
    async function expectTotal(total) {
      const { output } = await refund(w.url, holder);
      expect(await token.balanceOf(w.alice), output).toBe(total);
    }
    return {
      other,
      token,
      expectTotal,
      payment: callTo(other, 'rescueERC20', token.target, w.alice.address, 70n),
    };
  }

  it.each([
    ['the same contract', ({ other, token }) => other.rescueERC20(token, w.alice, 70n)],
    ["the admin's wallet", ({ token }) => token.connect(w.admin).transfer(w.alice, 70n)],
    ['the holder', ({ token }, holder) => holder.rescueERC20(token, w.alice, 70n)],
  ])('if the second of two equal mistakes was refunded from %s', async (_, paySecond) => {
    const holder = await rescuer();
    const made = await world(holder, w.admin, [70n, 70n]);
    await mined(w.admin.sendTransaction(made.payment));
    await mined(paySecond(made, holder));
    await made.expectTotal(140n);
  });

  it.each(Object.keys(THROUGH))('if a Safe had it paid through a %s', async (way) => {
    const safe = await newSafe();
    const { payment, expectTotal } = await world(await rescuer(safe), safe);
    await THROUGH[way](safe, payment);
    await expectTotal(70n);
  });

  it("if its sender is one of the Safe's signers", async () => {
    const safe = await newSafe(w.alice);
    const { payment, expectTotal } = await world(await vault(safe), safe);
    await executeCalls(safe, [payment], [w.admin]);
    await expectTotal(70n);
  });

  it("if it was added to a batch with the memo of the sender's earlier mistake here", async () => {
    const safe = await newSafe();
    const holder = await rescuer(safe);
    const { token, payment, expectTotal } = await world(holder, safe, [300n]);
    const calls = await batchFor(w.url, holder);
    await strand(token, w.alice, holder, 70n);
    await executeCalls(safe, [...calls, payment], [w.admin]);
    await expectTotal(370n);
  });

  it.each([30n, 70n])(
    'by an override, if mistakes of 70 and %s were paid together after a payment of 70',
    async (second) => {
      const holder = await rescuer();
      const { other, token } = await world(holder, w.admin, []);
      const sent = [
        await strand(token, w.alice, holder, 70n),
        await strand(token, w.alice, holder, second),
      ];
      const overrides = Object.fromEntries(sent.map(({ hash }) => [hash, w.carol.address]));
      for (const amount of [70n, 70n + second])
        await mined(other.rescueERC20(token, w.carol, amount));
      const { output } = await refund(
        w.url,
        holder,
        '--overrides',
        scratchFile('o.json', JSON.stringify(overrides)),
      );
      expect(await token.balanceOf(w.carol), output).toBe(140n + second);
    },
  );

  it('if a sweep was passed on whole after a payment equal to one of its lots, and others get theirs in full', async () => {
    const holder = await rescuer();
    const { token, payment, expectTotal } = await world(holder, w.admin, [70n, 30n]);
    await mined(w.admin.sendTransaction(payment));
    await strand(token, w.bob, holder, 500n);
    await mined(holder.rescueERC20(token, w.admin, 100n));
    await mined(token.connect(w.admin).transfer(w.alice, 100n));
    await expectTotal(170n);
    expect(await token.balanceOf(w.bob)).toBe(500n);
  });
});

describe.each([
  ['trace_filter', /^(ots|debug)_/],
  ['ots_ calls', /^(trace|debug)_/],
  ['old balances', TRACING],
])('the native coin, by %s,', (source, missing) => {
  /** Alice has sent one ether to each of two contracts, and the other has plenty more. */
  async function world(admin = w.admin, make = rescuer) {
    const [holder, other] = [await make(admin), await rescuer(admin)];
    for (const contract of [holder, other]) await strandCoin(w.alice, contract, ETHER);
    await strandCoin(w.admin, other, 9n * ETHER);
    const { url } = await lacking(w.url, missing);
    async function expectGain(gain) {
      const before = await w.coin(w.alice);
      const { output } = await refund(url, holder);
      expect((await w.coin(w.alice)) - before, output).toBe(gain);
      return output;
    }
    const batchOf = (...what) => batchFor(url, ...what);
    return {
      holder,
      other,
      url,
      expectGain,
      batchOf,
      payment: callTo(other, 'rescueETH', w.alice.address, ETHER),
    };
  }

  describe('is held', () => {
    it.each([ETHER, (ETHER * 9n) / 10n, ETHER / 10n])(
      'after a payment of %s for 1 ether',
      async (amount) => {
        const { other, expectGain } = await world();
        const { hash } = await mined(other.rescueETH(w.alice, amount));
        expect(await expectGain(0n)).toContain(hash);
      },
    );

    it("after a stranger's payment of as much", async () => {
      const { other, payment, expectGain } = await world();
      await mined(other.transferOwnership(w.bob));
      await mined(w.bob.sendTransaction(payment));
      expect(await expectGain(0n)).toContain('about the amount');
    });

    it('after two payments for two equal mistakes', async () => {
      const { holder, payment, expectGain } = await world();
      await strandCoin(w.alice, holder, ETHER);
      for (const _ of [1, 2]) await mined(w.admin.sendTransaction(payment));
      await expectGain(0n);
    });

    it('after a payment by a constructor', async () => {
      const { expectGain } = await world();
      await deploy(w.admin, 'OneOffPayer', w.alice, { value: ETHER });
      await expectGain(0n);
    });

    // A module leaves the Safe's nonce as it was, so old state does not show when it acted.
    it.each(source === 'old balances' ? ['relayer'] : ['relayer', 'module'])(
      'if a Safe paid through a %s',
      async (way) => {
        const safe = await newSafe();
        const { payment, expectGain } = await world(safe);
        await THROUGH[way](safe, payment);
        await expectGain(0n);
      },
    );

    it("if its sender is one of the Safe's signers", async () => {
      const safe = await newSafe(w.alice);
      const { payment, expectGain } = await world(safe, vault);
      await executeCalls(safe, [payment], [w.admin]);
      await expectGain(0n);
    });

    it.each(['another contract', 'the Safe'])(
      "if %s paid in the batch of another sender's refund",
      async (payer) => {
        const safe = await newSafe();
        const { holder, payment, expectGain } = await world(safe);
        await strandCoin(w.minter, safe, 5n * ETHER);
        await strandCoin(w.bob, holder, 3n * ETHER);
        const own =
          payer === 'the Safe' ? { to: w.alice.address, value: ETHER, data: '0x' } : payment;
        await executeCalls(
          safe,
          [callTo(holder, 'rescueETH', w.bob.address, 3n * ETHER), own],
          [w.admin],
        );
        await expectGain(0n);
      },
    );

    it("if the payment was added to a batch with the memo of the sender's token", async () => {
      const [safe, token] = [await newSafe(), await w.erc20()];
      const { holder, payment, expectGain, batchOf } = await world(safe);
      await strand(token, w.alice, holder, 70n);
      await executeCalls(safe, [...(await batchOf(holder, '--token', token)), payment], [w.admin]);
      await expectGain(0n);
    });

    it('after a call that does not name the sender, in a block in which the sender acts too', async () => {
      const [{ expectGain }, queue, token] = [
        await world(),
        await deploy(w.admin, 'PayoutQueue'),
        await w.erc20(),
      ];
      await mined(queue.queue(w.alice, { value: ETHER }));
      await inOneBlock(
        () => queue.payNext(),
        () => token.connect(w.alice).approve(w.dave, 1n),
      );
      await expectGain(0n);
    });

    it("if the admin's coin took two hops", async () => {
      const made = await world();
      await mined((await deploy(w.admin, 'TwoHopSender')).pay(w.alice, { value: ETHER }));
      await made.expectGain(0n);
    });

    it("if a batch sender paid it in a batch with the memo of the sender's earlier mistake", async () => {
      const [safe, disperser] = [await newSafe(), await deploy(w.minter, 'Disperser')];
      const made = await world(safe);
      const calls = await made.batchOf(made.holder);
      await strandCoin(w.minter, safe, 5n * ETHER);
      await strandCoin(w.alice, made.holder, 3n * ETHER);
      const byHand = { ...callTo(disperser, 'disperseCoin', w.alice.address), value: 3n * ETHER };
      await executeCalls(safe, [...calls, byHand], [w.admin]);
      await made.expectGain(0n);
    });
  });

  it("is not taken for paid by a batch with another contract's memo and a larger payment by the Safe", async () => {
    const safe = await newSafe();
    const { holder, other, url, batchOf } = await world(safe);
    await strandCoin(w.minter, safe, 5n * ETHER);
    await executeCalls(
      safe,
      [{ to: w.dave.address, value: 2n * ETHER, data: '0x' }, ...(await batchOf(other))],
      [w.admin],
    );
    const { output } = await refund(url, holder);

    expect(await w.coin(holder), output).toBe(0n);
  });

  describe('is refunded', () => {
    it("if a memo shows that the payment was the other contract's own refund", async () => {
      const { other, url, expectGain } = await world();
      await ok(url, ['rescue', other, '--refund', '--yes']);
      await expectGain(ETHER);
    });

    it('if the batch with that memo also paid someone from the Safe', async () => {
      const safe = await newSafe();
      const { other, expectGain, batchOf } = await world(safe);
      await strandCoin(w.minter, safe, ETHER);
      const salary = { to: w.dave.address, value: ETHER / 100n, data: '0x' };
      await executeCalls(safe, [salary, ...(await batchOf(other))], [w.admin]);
      await expectGain(ETHER);
    });

    it('if that memo was in a proposal that was executed by its number', async () => {
      const { governor, admin, proposals, vote } = await GOVERNORS.storing(w);
      const [{ holder, other, url }, dir] = [await world(admin), scratch()];
      await ok(url, ['rescue', other, '--refund', '--yes']);
      await vote();
      await mined(governor['execute(uint256)']((await proposals()).at(-1)[0]));
      await ok(url, ['rescue', holder, '--refund', '--yes'], { dir });
      await vote();
      await ok(url, ['resume', '--yes'], { dir });
      expect(await w.coin(holder)).toBe(0n);
    });

    it("if another contract's payment is under a tenth, or a stranger's is far from what is due", async () => {
      const { other, expectGain } = await world();
      await mined(other.rescueETH(w.alice, ETHER / 20n));
      await mined(other.transferOwnership(w.bob));
      await mined(other.connect(w.bob).rescueETH(w.alice, ETHER / 2n));
      await expectGain(ETHER);
    });

    it("if a stranger's contract paid half in the block of some other call by the admin", async () => {
      const [{ other, expectGain }, token] = [await world(), await w.erc20()];
      await mined(other.transferOwnership(w.bob));
      await inOneBlock(
        () => w.admin.sendTransaction(callTo(token, 'approve', w.dave.address, 1n)),
        () => other.connect(w.bob).rescueETH(w.alice, ETHER / 2n),
      );
      await expectGain(ETHER);
    });
  });
});
