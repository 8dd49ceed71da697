// Each command that a scan suggests is pasted into a shell. It has to succeed, and take nothing but
// mistakes.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ZeroAddress } from 'ethers';
import { expect, it } from 'vitest';
import { mined } from '../support/chain';
import { BIN, environment, scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import { ok } from '../support/executable';
import { behindProxy } from '../support/proxies';
import {
  callTo,
  DAY,
  deploySafe,
  deployTimelock,
  executeBatch,
  executeCalls,
  passTime,
} from '../support/safe';
import { approved, strand, strandNft, useChain } from '../support/world';

const w = useChain();

interface Scenario {
  /** The arguments of the scan. */
  scan: unknown[];
  /** What a person would put in place of each placeholder. The advice has these and no others. */
  knows?: Record<string, string>;
  /** What the admins do once the command has run. */
  afterwards?(dir: string): Promise<unknown>;
  /** A token, an account, and what it gains. */
  gains: [
    token: { balanceOf(account: unknown): Promise<bigint> },
    account: unknown,
    gain: bigint,
  ][];
}

/** Alice's mistake of 30 goes back to her, and nothing else of that token leaves. */
const refunded = (token, holder): Scenario['gains'] => [
  [token, w.alice, 30n],
  [token, holder, -30n],
];

async function mistakeIn(holder) {
  const token = await w.erc20();
  const { hash } = await strand(token, w.alice, holder, 30n);
  return { token, hash, scan: [holder], gains: refunded(token, holder) };
}

/** Bob has a stake of 500, and Carol has funded a pot of 9,000 by plain transfer. */
async function fundedPool() {
  const staked = await w.erc20();
  const reward = await w.erc20();
  const pool = await deploy(w.admin, 'StakingPool', staked, reward);
  await approved(staked, w.bob, pool, 500n);
  await mined(pool.connect(w.bob).stake(500n));
  await strand(reward, w.carol, pool, 9000n);
  return { pool, staked, reward };
}

const vestingWallet = () =>
  deploy(w.admin, 'oz4/build/contracts/VestingWallet.json', w.dave, 4_000_000_000, 1000);

const SCENARIOS: Record<string, () => Promise<Scenario>> = {
  async 'a pool with deposits and a pot'() {
    const { pool, staked, reward } = await fundedPool();
    await strand(staked, w.alice, pool, 30n);
    return { scan: [pool], gains: [...refunded(staked, pool), [reward, pool, 0n]] };
  },

  async 'a pot, with a mistake in its token'() {
    const { pool, staked, reward } = await fundedPool();
    const { hash } = await strand(reward, w.alice, pool, 30n);
    return {
      scan: [pool],
      knows: { '<hash>': hash },
      gains: [...refunded(reward, pool), [staked, pool, 0n]],
    };
  },

  async 'a ticket about that mistake'() {
    const { pool, reward } = await fundedPool();
    const { hash } = await strand(reward, w.alice, pool, 30n);
    return { scan: ['--tx', hash], gains: refunded(reward, pool) };
  },

  async 'named tokens, of which one is all owed'() {
    const { pool, staked } = await fundedPool();
    const { token, gains } = await mistakeIn(pool);
    return { scan: [pool, '--token', token, staked], gains: [...gains, [staked, pool, 0n]] };
  },

  async 'a vesting wallet with a grant, and no way out'() {
    const vesting = await vestingWallet();
    const { token, hash } = await mistakeIn(vesting);
    await strand(token, w.carol, vesting, 9000n);
    await mined(token.mint(w.admin, 10_000n));
    return {
      scan: [vesting],
      knows: { '<hash>': hash, '<account>': w.admin.address },
      gains: [...refunded(token, w.admin), [token, vesting, 0n]],
    };
  },

  async 'a token with a way out, and an NFT with none'() {
    const holder = await deploy(w.admin, 'StrictHolder');
    await strandNft(await w.erc721(), w.bob, holder, 7);
    return mistakeIn(holder);
  },

  async 'a refund that is held, since an exchange sent the funds'() {
    const holder = await deploy(w.admin, 'PlainHolder');
    const exchange = w.users[6];
    await w.provider.send('anvil_setNonce', [exchange.address, '0x100000']);
    const token = await w.erc20();
    const { hash } = await strand(token, exchange, holder, 30n);
    const file = scratchFile('refunds.csv', `transaction,recipient\n${hash},${w.alice.address}\n`);
    return { scan: [holder], knows: { '<file>': file }, gains: refunded(token, holder) };
  },

  async 'a way out that pays only a treasury'() {
    const holder = await deploy(w.admin, 'FixedPayeeExit', w.treasury);
    const { token, scan } = await mistakeIn(holder);
    return { scan, gains: [[token, w.treasury, 30n]] };
  },

  async 'a Safe as the admin'() {
    const owners = [w.carol, w.dave];
    const safe = await deploySafe(w.minter, owners, 2);
    const mistake = await mistakeIn(await deploy(w.minter, 'DirectRescuer', safe));
    return {
      ...mistake,
      afterwards: (dir) => executeBatch(safe, join(dir, 'refunds.json'), owners),
    };
  },

  async 'a timelock as the admin'() {
    const timelock = await deployTimelock(w.minter, 'oz4', [w.admin], [ZeroAddress]);
    const mistake = await mistakeIn(await deploy(w.minter, 'DirectRescuer', timelock));
    async function afterwards(dir) {
      await passTime(w.provider, DAY);
      await ok(w.url, ['resume', '--yes'], { dir });
    }
    return { ...mistake, afterwards };
  },

  async 'a proxy with deposits, and no function that moves funds'() {
    const { box } = await behindProxy(w, 'uups', 'Box');
    const staked = await w.erc20();
    await approved(staked, w.bob, box, 500n);
    await mined(box.connect(w.bob).deposit(staked, 500n));
    const { scan, gains } = await mistakeIn(box);
    return { scan, gains: [...gains, [staked, box, 0n]] };
  },

  async 'a token that was sent to its own contract'() {
    const token = await w.erc20();
    await strand(token, w.alice, token, 30n);
    await mined(token.mint(w.admin, 1000n));
    return {
      scan: [token],
      knows: { '<account>': w.admin.address },
      gains: refunded(token, w.admin),
    };
  },

  async 'a ticket with two tokens, of which one has no way out'() {
    const holder = await deploy(w.admin, 'StrictHolder');
    const safe = await deploySafe(w.minter, [w.alice], 1);
    const token = await w.erc20();
    const nft = await w.erc721();
    await mined(token.mint(safe, 30n));
    await mined(nft.mint(safe, 7));
    const calls = [
      callTo(token, 'transfer', holder.target, 30n),
      callTo(nft, 'transferFrom', safe.target, holder.target, 7),
    ];
    const { hash } = await executeCalls(safe, calls, [w.alice]);
    return { scan: ['--tx', hash], gains: [[token, safe, 30n]] };
  },
};

/** Each with the lines that continue it. */
const commandsIn = (report: string): string[] =>
  report.match(/stuck-funds rescue (.*\\\n)*.*/g) ?? [];

function paste(command: string, dir: string) {
  const script = `stuck-funds() { "$0" "$BIN" "$@" --yes; }\n${command}`;
  const env = environment(w.url, { dir, env: { BIN } });
  return promisify(execFile)('bash', ['-c', script, process.execPath], { cwd: dir, env });
}

it.each(Object.keys(SCENARIOS))('suggests what is safe to paste, and works: %s', async (name) => {
  const { scan, knows = {}, afterwards, gains } = await SCENARIOS[name]();
  const balances = () => Promise.all(gains.map(([token, account]) => token.balanceOf(account)));
  const before = await balances();
  const dir = scratch();

  const commands = commandsIn((await ok(w.url, ['scan', ...scan], { dir })).stdout);
  expect(commands).toHaveLength(1);
  expect(new Set(commands[0].match(/<\w+>/g))).toEqual(new Set(Object.keys(knows)));
  await paste(
    commands[0].replaceAll(/<\w+>/g, (placeholder) => knows[placeholder]),
    dir,
  );
  await afterwards?.(dir);

  const after = await balances();
  expect(after.map((balance, place) => balance - before[place])).toEqual(
    gains.map(([, , gain]) => gain),
  );
});

it('never has a plan advise --include-unclear for more than one transfer', async () => {
  const { pool, staked } = await fundedPool();
  await strand(staked, w.alice, pool, 30n);
  const { omissions } = (
    await ok(w.url, ['rescue', pool, '--refund', '--dry-run', '--json'])
  ).json();
  expect(omissions.flatMap(({ next }) => next ?? [])).toEqual([
    expect.stringContaining('--refund --tx <hash> --include-unclear'),
  ]);
});
