// Calls that wait in an admin, and that would pay what a new plan pays.
import { ZeroAddress, ZeroHash } from 'ethers';
import { expect, it } from 'vitest';
import { keyOf, mined } from '../support/chain';
import { ok } from '../support/cli';
import { deploy } from '../support/contracts';
import {
  deployCompoundTimelock,
  deployMultisig,
  expectRival,
  GOVERNORS,
  strandedUnder,
} from '../support/governance';
import { DAY, deploySafe, deployTimelock, passTime } from '../support/safe';
import { ETHER, strand, strandCoin, useChain } from '../support/world';

const w = useChain();

const expectRefused = (args, options) => expectRival(w, args, options);

const propose = (governor, contract, name, ...args) =>
  mined(
    governor
      .connect(w.admin)
      .propose([contract], [0], [contract.interface.encodeFunctionData(name, args)], name),
  );

it("one admin does not pay what waits in another's timelock", async () => {
  const timelock = await deployTimelock(w.minter, 'oz4', [w.dave], [ZeroAddress]);
  const [holder, token] = [await deploy(w.admin, 'TwoAdminsExit', timelock), await w.erc20()];
  await strand(token, w.alice, holder, 5n);
  await ok(w.url, ['rescue', holder, '--refund', '--yes'], { key: keyOf(4) });
  await expectRefused(['rescue', holder, '--refund']);
});

it("a treasury's payment of the coin, which has no memo, is not proposed twice", async () => {
  const { governor } = await GOVERNORS.plain(w);
  const refund = ['rescue', governor, '--refund', '--include-unclear'];
  await strandCoin(w.alice, governor, ETHER);
  await ok(w.url, [...refund, '--yes']);
  await strandCoin(w.bob, governor, ETHER);
  await expectRefused(refund);
});

it("a proposal to pay a sender from the DAO's own funds holds the refund back, and other proposals do not", async () => {
  const { governor } = await GOVERNORS.plain(w);
  const { holder, token, refund } = await strandedUnder(w, governor);
  const other = await w.erc20();
  await mined(token.mint(governor, 99n));
  await strand(other, w.carol, holder, 1n);
  await propose(governor, token, 'transfer', w.dave.address, 30n);
  await propose(governor, holder, 'rescueERC20', other.target, w.carol.address, 1n);
  await ok(w.url, [...refund, '--token', token, '--dry-run']);
  await propose(governor, token, 'transfer', w.alice.address, 29n);
  await expectRefused([...refund, '--token', token]);
});

it('a Safe does not queue a file beside the same refunds', async () => {
  const safe = await deploySafe(w.minter, [w.admin, w.treasury], 2);
  const timelock = await deployTimelock(w.minter, 'oz4', [safe, w.dave], [ZeroAddress]);
  const { refund } = await strandedUnder(w, timelock);
  const { files } = (await ok(w.url, [...refund, '--yes', '--json'])).json();
  await ok(w.url, [...refund, '--fee', '10', '--fee-to', w.carol, '--yes'], { key: keyOf(4) });
  await expectRefused(['sign', files[0].path], { key: keyOf(5) });
});

it("a second owner confirms the call that queues in Compound's timelock, and submits no other", async () => {
  const wallet = await deployMultisig(w);
  const { refund } = await strandedUnder(w, await deployCompoundTimelock(w, wallet));
  await ok(w.url, [...refund, '--yes']);
  await passTime(w.provider, 600);
  await ok(w.url, [...refund, '--yes'], { key: keyOf(4) });
  expect([await wallet.transactionCount(), await wallet.getTransactionCount(false, true)]).toEqual([
    2n,
    2n,
  ]);
});

it('a batch that a multisig is to schedule holds the refund back', async () => {
  const wallet = await deployMultisig(w);
  const timelock = await deployTimelock(w.minter, 'oz4', [wallet], [ZeroAddress]);
  const { holder, token, refund } = await strandedUnder(w, timelock);
  const call = holder.interface.encodeFunctionData('rescueERC20', [
    token.target,
    w.alice.address,
    30n,
  ]);
  const batch = timelock.interface.encodeFunctionData('scheduleBatch', [
    [holder.target],
    [0],
    [call],
    ZeroHash,
    ZeroHash,
    DAY,
  ]);
  await mined(wallet.connect(w.admin).submitTransaction(timelock, 0, batch));
  await expectRefused(refund);
});

it('so does a proposal whose second call works only after its first', async () => {
  const { governor } = await GOVERNORS.plain(w);
  const { holder, token, refund } = await strandedUnder(w, governor, 'ApprovingExit');
  const calls = [
    holder.interface.encodeFunctionData('permit', [token.target, governor.target, 9n]),
    token.interface.encodeFunctionData('transferFrom', [holder.target, w.dave.address, 9n]),
  ];
  await mined(governor.connect(w.admin).propose([holder, token], [0, 0], calls, 'by hand'));
  await expectRefused(refund);
});
