// What a scan says before a long crawl, where it stops, and how little a ticket needs.
import { id, ZeroAddress } from 'ethers';
import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { scratch } from '../support/cli';
import { deploy } from '../support/contracts';
import { oldContract, refundable } from '../support/long-history';
import { hasPty, inTerminal } from '../support/pty';
import { deployTimelock } from '../support/safe';
import { ETHER } from '../support/world';

describe.concurrent('a long crawl', () => {
  it('is announced with about the calls that it takes', async () => {
    const { chain, holder, run, due } = await oldContract({ transfers: 2 });
    const { code, json, stderr, calls } = await run(
      await chain.endpoint('infura', { range: 25_000 }),
      ['scan', holder, '--json'],
    );
    const [, estimate] = /takes about ([\d,]+) calls\. With --explorer/.exec(stderr);

    expect([code, refundable(json()), stderr.match(/takes about/g).length]).toEqual([0, due(), 1]);
    expect(calls / Number(estimate.replace(',', ''))).toBeCloseTo(0.95, 0.4);
  });

  it('stops at --max-calls with a gap, and goes on from there until it is done', async () => {
    const { chain, holder, run, due } = await oldContract({ transfers: 2 });
    const [endpoint, dir] = [await chain.endpoint('infura', { range: 100_000 }), scratch()];
    const runs = [];
    while (runs.length < 8 && runs.at(-1)?.code !== 0)
      runs.push(await run(endpoint, ['scan', holder, '--json', '--max-calls', '250'], { dir }));

    expect(runs[0].json().gaps[0]).toContain('--max-calls allows 250 calls');
    expect([
      runs[0].code,
      runs.at(-1).code,
      Math.max(...runs.map(({ calls }) => calls)) <= 250,
    ]).toEqual([4, 0, true]);
    expect(refundable(runs.at(-1).json())).toEqual(due());
  });
});

it.runIf(hasPty)('on a terminal, a crawl that is declined gives way to old balances', async () => {
  const { chain, holder, list } = await oldContract({ transfers: 2 });
  const endpoint = await chain.endpoint('infura');
  const terminal = inTerminal(endpoint.url, ['scan', holder, '--token-list', list]);
  await terminal.answer('Make that many calls?', '\r');

  expect([await terminal.ended, endpoint.seen.calls.length < 1000]).toEqual([4, true]);
  expect(terminal.screen()).toMatch(/T1[\s\S]*only known tokens/);
});

describe.concurrent('a ticket', () => {
  it.each([
    ['a recent', 2],
    ['an old', 900],
  ])(
    'for %s transfer reads only from when the contract had none, and is refunded once',
    async (_, days) => {
      const { chain, holder, tokens, run, gains, mistake } = await oldContract({
        transfers: 2,
        tokens: 3,
      });
      const { hash } = await mistake(tokens[2], chain.dave, 7n * ETHER);
      await chain.wait(days);
      const endpoint = await chain.endpoint('infura');
      const runs = [await run(endpoint, ['scan', '--tx', hash, '--json'])];
      const refund = async () =>
        runs.push(await run(endpoint, ['rescue', holder, '--refund', '--tx', hash, '--yes']));

      expect(await gains(tokens[2], [chain.dave], refund)).toEqual([7n * ETHER]);
      await mistake(tokens[2], chain.bob, 7n * ETHER);
      await chain.wait(days);
      expect(await gains(tokens[2], [chain.dave], refund)).toEqual([0n]);
      expect(runs[0].json().transactions[0].transfers).toMatchObject([{ returnable: true }]);
      expect(runs[1].output).toContain('Nothing before block');
      expect(Math.max(runs[0].calls, runs[1].calls)).toBeLessThan(250);
    },
  );
});

describe.concurrent('role holders', () => {
  async function laterMover() {
    let list;
    const story = await oldContract({
      transfers: 1,
      async create({ minter }) {
        list = await deploy(minter, 'RoleList', minter);
        await mined(list.revokeRole(id('mover'), minter));
        return deploy(minter, 'ListGatedExit', list);
      },
    });
    const account = await deploy(story.chain.minter, 'OwnedAccount');
    await mined(list.grantRole(await list.DEFAULT_ADMIN_ROLE(), account));
    await mined(
      account.execute(
        list,
        0,
        list.interface.encodeFunctionData('grantRole', [id('mover'), story.chain.dave.address]),
      ),
    );
    await story.chain.wait(30);
    return story;
  }

  it('in another contract are found through an explorer, and are a gap where nothing lists them', async () => {
    const { chain, holder, run } = await laterMover();
    const endpoint = await chain.endpoint('alchemy');
    const listed = (
      await run(endpoint, ['scan', holder, '--json'], { explorer: await chain.explorer() })
    ).json();
    const unlisted = (await run(endpoint, ['scan', holder, '--json'])).json();

    expect([listed.complete, listed.contracts[0].holdings[0].exit.caller]).toEqual([
      true,
      chain.dave.address,
    ]);
    expect([unlisted.complete, unlisted.contracts[0].holdings[0].exit.verdict]).toEqual([
      false,
      'unknown',
    ]);
  });

  it('of a timelock are crawled for once, and are a gap where nothing lists them', async () => {
    const { chain, holder, run } = await oldContract({ transfers: 2 });
    const timelock = await deployTimelock(chain.minter, 'oz4', [chain.carol], [ZeroAddress]);
    await mined(holder.transferOwnership(timelock));
    await chain.wait(900);
    const [endpoint, dir] = [await chain.endpoint('infura', { range: 100_000 }), scratch()];
    const scans = [];
    for (const _ of [1, 2]) scans.push(await run(endpoint, ['scan', holder, '--json'], { dir }));
    const unlisted = (
      await run(await chain.endpoint('alchemy'), ['scan', holder, '--json'])
    ).json();

    for (const { json } of scans)
      expect(json().contracts[0].holdings[0].exit.authority).toContain(
        chain.carol.address.slice(0, 6),
      );
    expect([scans[1].code, scans[1].calls < 110]).toEqual([0, true]);
    expect(unlisted.gaps).toEqual([expect.stringContaining('may have more proposers')]);
  });
});
