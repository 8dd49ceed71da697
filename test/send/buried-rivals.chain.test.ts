// A waiting call holds a refund back however large the plan is, and however old, long or costly the
// call.
import { ZeroAddress, ZeroHash } from 'ethers';
import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok } from '../support/cli';
import { deploy } from '../support/contracts';
import { strandMany } from '../support/crowd';
import { rpcError, startGateway } from '../support/gateway';
import { deployMultisig, expectRival, GOVERNORS, strandedUnder } from '../support/governance';
import { DAY, deployTimelock } from '../support/safe';
import { ETHER, isolateTests, strand, useChain } from '../support/world';

const w = useChain();
// Anvil copies its whole state for each block, and some of these mine thousands.
isolateTests(w);

/** How the error reads when a simulation showed it, and not only the addresses in the call. */
const SIMULATED = /takes\s+the\s+same\s+asset/;

const newTimelock = () => deployTimelock(w.minter, 'oz4', [w.admin], [ZeroAddress]);
const callTo = (contract, name, ...args) => [
  contract.target,
  contract.interface.encodeFunctionData(name, args),
];

const schedule = (timelock, ...calls) =>
  mined(
    timelock.connect(w.admin).scheduleBatch(
      calls.map(([to]) => to),
      calls.map(() => 0),
      calls.map(([, data]) => data),
      ZeroHash,
      ZeroHash,
      DAY,
    ),
  );

const lastPayment = async (args) =>
  (await ok(w.url, [...args, '--dry-run', '--json'])).json().steps.at(-1).payments.at(-1);

describe('in a large plan', () => {
  it.each([[[]], [['--distributor', '--tree', 'list.json']]])(
    'the last of many senders is to be paid from the treasury %j',
    async (flags) => {
      const timelock = await newTimelock();
      const [holder, token] = [await deploy(w.minter, 'DirectRescuer', timelock), await w.erc20()];
      await strandMany(w, token, holder, 45);
      await mined(token.mint(timelock, 9n * ETHER));
      const refund = ['rescue', holder, '--refund', ...flags];
      await schedule(timelock, callTo(token, 'transfer', (await lastPayment(refund)).to, ETHER));
      expect(await expectRival(w, refund)).toMatch(SIMULATED);
    },
  );

  it('the last of many assets is to be swept', async () => {
    const timelock = await newTimelock();
    const holder = await deploy(w.minter, 'DirectRescuer', timelock);
    for (let n = 0; n < 22; n += 1) await strand(await w.erc20(`T${n}`), w.alice, holder, 5n);
    const refund = ['rescue', holder, '--refund'];
    await schedule(
      timelock,
      callTo(holder, 'rescueERC20', (await lastPayment(refund)).token, w.dave.address, 5n),
    );
    expect(await expectRival(w, refund)).toMatch(SIMULATED);
  });
});

describe('in an operation that', () => {
  it('prepares the payment late among its calls', async () => {
    const timelock = await newTimelock();
    const { token, refund } = await strandedUnder(w, timelock);
    const router = await deploy(w.minter, 'PayingRouter');
    await mined(token.mint(timelock, 99n));
    await schedule(
      timelock,
      ...Array.from({ length: 21 }, (_, n) => callTo(token, 'approve', w.dave.address, n)),
      callTo(token, 'approve', router.target, 30n),
      callTo(router, 'pay', token.target, w.alice.address, 30n),
    );
    expect(await expectRival(w, refund)).toMatch(SIMULATED);
  });

  it('puts more into the contract than it takes', async () => {
    const timelock = await newTimelock();
    const { holder, token, refund } = await strandedUnder(w, timelock);
    await schedule(
      timelock,
      callTo(holder, 'rescueERC20', token.target, w.dave.address, 30n),
      callTo(token, 'mint', holder.target, 99n),
    );
    expect(await expectRival(w, refund)).toMatch(SIMULATED);
  });

  it('books the payment for later, in another contract', async () => {
    const timelock = await newTimelock();
    const [{ token, refund }, bank] = [
      await strandedUnder(w, timelock),
      await deploy(w.minter, 'SilentBank'),
    ];
    await mined(token.mint(timelock, 30n));
    await schedule(
      timelock,
      callTo(token, 'approve', bank.target, 30n),
      callTo(bank, 'deposit', token.target, w.alice.address, 30n),
    );
    await expectRival(w, refund);
  });

  it('takes much gas', async () => {
    const timelock = await newTimelock();
    const { token, refund } = await strandedUnder(w, timelock);
    const multicall = await deploy(w.minter, 'PublicMulticall');
    await mined(token.mint(multicall, 999n));
    const payees = [
      ...Array.from({ length: 80 }, (_, n) => `0x${String(n + 1000).padStart(40, '7')}`),
      w.alice.address,
    ];
    const payments = payees.map((to) => callTo(token, 'transfer', to, 1n));
    await schedule(timelock, callTo(multicall, 'aggregate', payments));
    expect(await expectRival(w, refund)).toMatch(SIMULATED);
  });

  it('fails until the treasury is funded, and names a sender', async () => {
    const timelock = await newTimelock();
    const { token, refund } = await strandedUnder(w, timelock);
    await schedule(timelock, callTo(token, 'transfer', w.dave.address, 30n));
    expect((await ok(w.url, [...refund, '--dry-run', '--json'])).json().warnings).toEqual([]);
    await schedule(timelock, callTo(token, 'transfer', w.alice.address, 30n));
    await expectRival(w, refund);
  });

  it('asks something of the contract that fails for now, the plan warns', async () => {
    const timelock = await newTimelock();
    const { holder, refund } = await strandedUnder(w, timelock);
    await schedule(timelock, callTo(holder, 'rescueETH', w.dave.address, 1n));
    expect((await ok(w.url, [...refund, '--dry-run'])).stderr).toMatch(
      /could\s+not\s+be\s+simulated/,
    );
  });
});

it('calls that only name the same token or sender hold nothing back', async () => {
  const timelock = await newTimelock();
  const [holder, token] = [
    await deploy(w.minter, 'DirectRescuer', timelock),
    await deploy(w.minter, 'BlocklistToken'),
  ];
  await strand(token, w.alice, holder, 30n);
  await schedule(timelock, callTo(token, 'setBlocked', w.alice.address, false));
  await schedule(timelock, callTo(token, 'transfer', holder.target, 5000n));
  await schedule(
    timelock,
    callTo(holder, 'rescueERC20', (await w.erc20()).target, w.dave.address, 5n),
  );
  expect((await ok(w.url, ['rescue', holder, '--refund', '--yes', '--json'])).json().status).toBe(
    'waiting',
  );
});

describe('long after it was made', () => {
  const byHand = ({ holder, token }) =>
    callTo(holder, 'rescueERC20', token.target, w.alice.address, 30n);

  it('behind 200 transactions of a multisig', async () => {
    const wallet = (await deployMultisig(w)).connect(w.admin);
    const stranded = await strandedUnder(w, wallet);
    const [to, data] = byHand(stranded);
    await mined(wallet.submitTransaction(to, 0, data));
    for (let n = 0; n < 200; n += 1)
      await mined(wallet.submitTransaction(w.dave, 0, '0x', { gasLimit: 300_000 }));
    await expectRival(w, stranded.refund);
  });

  it('behind 40 proposals of GovernorAlpha, which was passed and never queued', async () => {
    const { governor, admin, vote } = await GOVERNORS.alpha(w);
    const stranded = await strandedUnder(w, admin);
    const propose = ([to, data]) =>
      mined(governor.connect(w.admin).propose([to], [0], [''], [data], ''));
    await propose(byHand(stranded));
    await vote();
    for (let n = 0; n < 40; n += 1) {
      await propose([w.dave.address, '0x']);
      await w.provider.send('anvil_mine', [14]);
    }
    await expectRival(w, stranded.refund);
  });

  it('in a multisig whose transaction the endpoint will not read', async () => {
    const wallet = (await deployMultisig(w)).connect(w.admin);
    const stranded = await strandedUnder(w, wallet);
    const [to, data] = byHand(stranded);
    await mined(wallet.submitTransaction(to, 0, data));
    const [, read] = callTo(wallet, 'transactions', 0);
    const { url } = await startGateway(w.url, {
      answer: (call, forward) =>
        call.params?.[0]?.data === read ? rpcError('out of gas') : forward(),
    });
    const run = await cli(url, [...stranded.refund, '--yes']);
    expect([run.code, run.stderr]).toEqual([1, expect.stringContaining('Not all that waits')]);
  });

  it("in OpenZeppelin's timelock and Governor, where nothing lapses", async () => {
    const [timelock, { governor, vote }] = [await newTimelock(), await GOVERNORS.plain(w)];
    const [first, second] = [await strandedUnder(w, timelock), await strandedUnder(w, governor)];
    await schedule(timelock, byHand(first));
    const [to, data] = byHand(second);
    await mined(governor.connect(w.admin).propose([to], [0], [data], ''));
    await vote();
    await w.provider.send('anvil_mine', [2000, DAY]);
    await expectRival(w, first.refund);
    await expectRival(w, second.refund);
  });
});
