import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { id } from 'ethers';
import { describe, expect, it } from 'vitest';
import { keyOf, mined } from '../support/chain';
import { cli, ok, scan, scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import {
  GOVERNORS,
  REFUNDED,
  readJson,
  sendStages,
  strandedUnder,
  UNTOUCHED,
} from '../support/governance';
import { DAY, passTime } from '../support/safe';
import { strand, useChain } from '../support/world';

const w = useChain({ args: ['--accounts', '20'] });

async function setUp(kind, name) {
  const [dao, dir] = [await GOVERNORS[kind](w), scratch()];
  const resume = () => cli(w.url, ['resume', '--yes'], { dir });
  async function finish() {
    await dao.vote();
    if (dao.timelock) {
      expect((await resume()).stdout).toContain('Ready at');
      await passTime(w.provider, 2 * DAY);
    }
    const run = await resume();
    expect(run.code, run.output).toBe(0);
  }
  return { ...dao, ...(await strandedUnder(w, dao.admin, name)), dir, resume, finish };
}

describe('a refund through a Governor', () => {
  it.each([
    ['timelocked', 'DirectRescuer'],
    ['plain', 'WalletRescuer'],
    ['alpha', 'WalletRescuer'],
  ])('goes from proposal to payment with this tool alone: %s, %s', async (kind, name) => {
    const { governor, holder, token, refund, dir, resume, finish, proposals, balances } =
      await setUp(kind, name);
    const { exit } = (await scan(w.url, holder)).holding(token);
    expect(exit).toMatchObject({
      verdict: 'admin',
      authority: expect.stringContaining('Governor'),
    });
    expect(JSON.stringify(exit.controller)).toContain(governor.target);

    expect((await ok(w.url, [...refund, '--yes', '--json'], { dir })).json().status).toBe(
      'waiting',
    );
    expect(await resume()).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('waits for its vote'),
    });
    // Another machine finds the proposal, and makes no second one.
    await ok(w.url, [...refund, '--yes']);
    expect((await proposals()).map((proposal) => proposal.at(-1))).toEqual([
      expect.stringContaining(w.alice.address),
    ]);
    expect(await balances()).toEqual(UNTOUCHED);

    await finish();
    expect(await balances()).toEqual(REFUNDED);
    await strand(token, w.carol, holder, 50n);
    expect((await scan(w.url, holder)).holding(token).senders).toMatchObject([
      { address: w.carol.address },
    ]);
  });

  it('is not proposed again after a defeat, unless the command is run again', async () => {
    const { refund, dir, resume, vote, finish, proposals, balances } = await setUp('timelocked');
    await ok(w.url, [...refund, '--yes'], { dir });
    await vote(false);
    expect(await resume()).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('was defeated'),
    });
    await resume();
    expect(await proposals()).toHaveLength(1);

    await ok(w.url, [...refund, '--yes'], { dir });
    await finish();
    expect([await balances(), (await proposals()).length]).toEqual([REFUNDED, 2]);
  });

  it.each(['timelocked', 'alpha'])(
    'leaves out the transfers that an open proposal refunds: %s',
    async (kind) => {
      const { holder, token, refund, proposals } = await setUp(kind);
      await ok(w.url, [...refund, '--yes']);
      await strand(token, w.carol, holder, 5n);
      const run = await cli(w.url, [...refund, '--dry-run', '--json']);
      const { steps, omissions } = run.json();
      expect([run.code, steps.flatMap(({ payments }) => payments.map(({ to }) => to))]).toEqual([
        1,
        [w.carol.address],
      ]);
      expect(omissions[0].why).toContain('refunds some of the same transfers');
      expect(await proposals()).toHaveLength(1);
    },
  );

  it('is refused while an open proposal sends the same funds elsewhere', async () => {
    const { holder, refund, proposals } = await setUp('plain');
    await ok(w.url, ['rescue', holder, '--to', w.treasury, '--yes']);
    expect((await cli(w.url, [...refund, '--yes'])).stderr).toContain('takes the same asset');
    expect(await proposals()).toHaveLength(1);
  });

  it('by a call that takes everything says so, and reports what it took beyond the plan', async () => {
    const { governor, dir, vote, resume, proposals, token } = await setUp('plain');
    const holder = await deploy(w.minter, 'CallerPayingExit');
    await mined(holder.transferOwnership(governor));
    const { hash } = await strand(token, w.carol, holder, 9n);
    expect(
      (await ok(w.url, ['rescue', holder, '--refund', '--tx', hash, '--yes'], { dir })).stderr,
    ).toContain('takes all');
    const [[, , targets, values, , calldatas, , , text]] = await proposals();
    expect(text).toContain('Do not execute it if more has arrived');
    await vote();
    await strand(token, w.dave, holder, 4n);
    await mined(governor.execute([...targets], [...values], [...calldatas], id(text)));
    expect(await resume()).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('more than was planned'),
    });
    expect([await token.balanceOf(w.carol), await token.balanceOf(governor)]).toEqual([9n, 4n]);
  });

  it('that someone else has executed is shown as done, before resume asks to go on', async () => {
    const { governor, refund, dir, vote, proposals } = await setUp('plain');
    await ok(w.url, [...refund, '--yes'], { dir });
    const [[, , targets, values, , calldatas, , , text]] = await proposals();
    await vote();
    await mined(governor.execute([...targets], [...values], [...calldatas], id(text)));

    const { stderr } = await cli(w.url, ['resume'], { dir });
    expect(stderr).toContain('done');
    expect(stderr).not.toContain('not paid yet');
  });

  it('by such a call is refused where deposits could arrive during the vote', async () => {
    const { governor, token, proposals, dir } = await setUp('plain');
    const holder = await deploy(w.minter, 'CallerPayingExit');
    await mined(holder.transferOwnership(governor));
    await strand(token, w.carol, holder, 9n);
    const contracts = { pool: { address: holder.target, expects: [token.target] } };
    scratchFile(
      'stuck-funds.config.json',
      JSON.stringify({ networks: { main: { url: w.url, contracts } } }),
      dir,
    );
    const run = await cli(w.url, ['rescue', 'pool', '--refund', '--include-unclear', '--yes'], {
      dir,
    });
    expect([run.stderr, await proposals()]).toEqual([
      expect.stringContaining('users may deposit'),
      [],
    ]);
  });

  it('is refused for a signer without the votes, whose dry run still lists the calls', async () => {
    const { refund, proposals } = await setUp('plain');
    const run = await cli(w.url, [...refund, '--yes'], { key: keyOf(4) });
    expect(run).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/cannot propose[\s\S]*--export/),
    });
    expect(
      (await cli(w.url, [...refund, '--dry-run', '--json'], { key: keyOf(4) })).json().steps,
    ).toHaveLength(2);
    expect(await proposals()).toEqual([]);
  });

  it('is not executed if a sender was paid during the vote', async () => {
    const { token, refund, dir, resume, vote, admin, holder, balances } = await setUp('plain');
    await ok(w.url, [...refund, '--yes'], { dir });
    await w.provider.send('anvil_impersonateAccount', [admin.target]);
    await w.provider.send('anvil_setBalance', [admin.target, '0xffffffffffffffff']);
    const data = holder.interface.encodeFunctionData('rescueERC20', [
      token.target,
      w.alice.address,
      30n,
    ]);
    await w.provider.send('eth_sendTransaction', [{ from: admin.target, to: holder.target, data }]);
    await mined(token.mint(holder, 30n));
    await vote();
    expect(await resume()).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('until it is cancelled'),
    });
    expect(await balances()).toEqual([30n, 0n, 50n, 0n]);
  });

  it('goes through a distributor when it has more actions than the Governor takes', async () => {
    const { holder, token, refund, dir, finish, proposals } = await setUp('alpha');
    const others = w.users.slice(2, 12);
    for (const sender of others) await strand(token, sender, holder, 7n);
    await ok(w.url, [...refund, '--yes'], { dir });
    expect(
      (await proposals())[0].targets.filter((target) => target === holder.target),
    ).toHaveLength(1);
    await finish();
    const paid = await Promise.all(
      [w.alice, w.bob, ...others, holder].map((who) => token.balanceOf(who)),
    );
    expect(paid).toEqual([30n, 20n, ...others.map(() => 7n), 0n]);
  });

  it.each([
    ['timelocked', 'timelock'],
    ['timelocked', 'governor'],
    ['alpha', 'timelock'],
  ])('can come from the treasury itself: %s, in the %s', async (kind, where) => {
    const { dir, finish, token, ...dao } = await setUp(kind);
    await strand(token, w.carol, dao[where], 9n);
    await ok(w.url, ['rescue', dao[where], '--refund', '--include-unclear', '--yes'], { dir });
    await finish();
    expect(await token.balanceOf(w.carol)).toBe(9n);
  });
});

describe('an exported proposal', () => {
  it.each(['timelocked', 'alpha'])(
    'needs no key, and pays when its stages are sent: %s',
    async (kind) => {
      const { refund, dir, vote, resume, proposals, balances } = await setUp(kind);
      await ok(w.url, [...refund, '--export', 'dao.json'], { dir, key: null });
      const file = readJson(dir, 'dao.json');
      expect(file).toMatchObject({ schema: 1, chainId: 31337 });
      expect(file.stages.map(({ name }) => name)).toEqual(['propose', 'queue', 'execute']);
      const text = readFileSync(join(dir, 'dao.md'), 'utf8');
      for (const part of ['## To whom', w.bob.address, '## How to check it'])
        expect(text).toContain(part);

      await resume();
      expect(await proposals()).toEqual([]);
      await sendStages(w, file, (name) => name === 'propose' && vote());
      expect(await balances()).toEqual(REFUNDED);
      expect((await resume()).code).toBe(0);
      expect(await balances()).toEqual(REFUNDED);
    },
  );

  it('is the same proposal whenever it is exported', async () => {
    const { refund } = await setUp('plain');
    const stages = [];
    for (const dir of [scratch(), scratch()]) {
      await w.provider.send('evm_mine', []);
      await ok(w.url, [...refund, '--export', 'dao.json'], { dir, key: null });
      stages.push(readJson(dir, 'dao.json').stages[0]);
    }
    expect(stages[1]).toEqual(stages[0]);
  });

  it('keeps the symbol of a token from being markup', async () => {
    const { admin, dir } = await setUp('plain');
    const [holder, token] = [
      await deploy(w.minter, 'DirectRescuer', admin),
      await w.erc20('<b>|*X*'),
    ];
    await strand(token, w.alice, holder, 1n);
    await ok(w.url, ['rescue', holder, '--refund', '--export', 'dao.json'], { dir, key: null });
    expect(readFileSync(join(dir, 'dao.md'), 'utf8').replace(/`[^`|]*`/g, '')).not.toMatch(
      /<b>|\*X\*/,
    );
  });
});
