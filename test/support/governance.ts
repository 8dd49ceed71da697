import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ContractFactory, getCreateAddress, toQuantity, ZeroAddress } from 'ethers';
import { expect } from 'vitest';
import { mined } from './chain';
import { cli } from './cli';
import { artifact, deploy } from './contracts';
import { DAY, deployTimelock, passTime } from './safe';
import { strand } from './world';

/** The address of the contract that `signer` deploys after `skipped` other transactions. */
const laterAddress = async (signer, skipped) =>
  getCreateAddress({ from: signer.address, nonce: (await signer.getNonce()) + skipped });

function withVotes(w, governor, timelock, [no, yes]) {
  const proposals = async () =>
    (await governor.queryFilter('ProposalCreated')).map(({ args }) => args);
  async function vote(inFavour = true) {
    await w.provider.send('anvil_mine', [2]);
    await mined(
      governor.connect(w.admin).castVote((await proposals()).at(-1)[0], inFavour ? yes : no),
    );
    await w.provider.send('anvil_mine', [12]);
  }
  return { governor, timelock, admin: timelock ?? governor, proposals, vote };
}

/**
 * Each gives the Governor, the account that makes its calls as `admin`, and `vote`. The node's
 * first account has the votes.
 */
export const GOVERNORS = {
  plain: async (w) =>
    withVotes(w, await deploy(w.minter, 'OneVoteGovernor', w.admin), undefined, [0, 1]),
  storing: async (w) =>
    withVotes(w, await deploy(w.minter, 'StoringGovernor', w.admin), undefined, [0, 1]),
  async timelocked(w) {
    const proposer = await laterAddress(w.minter, 1);
    const timelock = await deployTimelock(
      w.minter,
      '@openzeppelin/contracts',
      [proposer],
      [ZeroAddress],
    );
    return withVotes(
      w,
      await deploy(w.minter, 'TimelockedGovernor', w.admin, timelock),
      timelock,
      [0, 1],
    );
  },
  async alpha(w) {
    const { timestamp } = await w.provider.getBlock('latest');
    const votes = await deploy(
      w.minter,
      '@uniswap/governance/build/Uni.json',
      w.admin,
      w.admin,
      timestamp + DAY,
    );
    await mined(votes.connect(w.admin).delegate(w.admin));
    const timelock = await deployCompoundTimelock(w, await laterAddress(w.minter, 1));
    const { abi, bytecode } = artifact('@uniswap/governance/build/GovernorAlpha.json');
    // A vote takes 10 blocks, in place of 40,320.
    const governor = await new ContractFactory(
      abi,
      bytecode.replaceAll('619d80', '61000a'),
      w.minter,
    ).deploy(timelock, votes);
    await mined(governor.deploymentTransaction());
    return withVotes(w, governor, timelock, [false, true]);
  },
};

export const deployCompoundTimelock = (w, admin) =>
  deploy(w.minter, '@uniswap/governance/build/Timelock.json', admin, 2 * DAY);

/** Gnosis's older multisig, which needs both the admin and Dave. */
export const deployMultisig = (w) =>
  deploy(
    w.minter,
    '@0x/contracts-multisig/lib/generated-artifacts/MultiSigWalletWithTimeLock.json',
    [w.admin, w.dave],
    2,
    0,
  );

/** The command sends nothing, because of a call that waits in an admin. Returns its error. */
export async function expectRival(w, args, options) {
  const block = await w.provider.getBlockNumber();
  const run = await cli(w.url, [...args, '--yes'], options);
  expect([run.code, run.stderr, await w.provider.getBlockNumber()]).toEqual([
    1,
    expect.stringContaining('may yet be executed'),
    block,
  ]);
  return run.stderr;
}

/** Alice and Bob strand a token in a contract of this admin. */
export async function strandedUnder(w, admin, name = 'DirectRescuer') {
  const [holder, token] = [await deploy(w.minter, name, admin), await w.erc20()];
  await strand(token, w.alice, holder, 30n);
  await strand(token, w.bob, holder, 20n);
  const balances = () =>
    Promise.all([w.alice, w.bob, holder, admin].map((who) => token.balanceOf(who)));
  return { holder, token, balances, refund: ['rescue', holder, '--refund'] };
}
export const [REFUNDED, UNTOUCHED] = [
  [30n, 20n, 0n, 0n],
  [0n, 0n, 50n, 0n],
];

export const readJson = (dir, name) => JSON.parse(readFileSync(join(dir, name), 'utf8'));

/**
 * Sends an export's stages as their senders would, with no help from the CLI. `after` is called
 * with each stage's name.
 */
export async function sendStages(w, { stages }, after = () => {}) {
  for (const { name, notBefore, calls } of stages) {
    if (notBefore) await passTime(w.provider, notBefore);
    for (const { from, to, value, data } of calls) {
      const sender = await w.provider.getSigner(from ?? w.admin.address);
      await mined(sender.sendTransaction({ to, value, data, gasLimit: toQuantity(5_000_000) }));
    }
    await after(name);
  }
}
