import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { mined } from '../test/support/chain';
import { scratch } from '../test/support/cli';
import { deploy } from '../test/support/contracts';
import { cli } from '../test/support/executable';
import { oldContract, refundable } from '../test/support/long-history';
import { ETHER } from '../test/support/world';
import { figure } from './measure';

const HISTORY = { transfers: 30, tokens: 8, payments: 3, nfts: 2 };
const report = (what, { calls }, most) => figure(what, `${calls} calls`, calls, most);

it('four years of history', async () => {
  const { chain, holder, tokens, list, run, due, mistake } = await oldContract({ ...HISTORY, cli });
  const [alchemy, infura] = [await chain.endpoint('alchemy'), await chain.endpoint('infura')];
  for (const [what, endpoint, explorer, most] of [
    ['a full scan, any range', await chain.endpoint('open')],
    ['a full scan, 10 blocks and the transfers API', alchemy, undefined, 400],
    ['a full scan, 10,000 blocks and an explorer', infura, await chain.explorer(), 400],
    ['a full scan, 10,000 blocks alone', infura],
  ]) {
    const scanned = await run(endpoint, ['scan', holder, '--json'], { explorer });
    expect([scanned.code, refundable(scanned.json())]).toEqual([0, due()]);
    report(what, scanned, most);
  }

  const searched = await run(await chain.endpoint('quicknode'), [
    'scan',
    holder,
    '--token-list',
    list,
    '--json',
  ]);
  expect(refundable(searched.json())).toEqual(due([...tokens.slice(0, 3), null]));
  report('a full scan, 5 blocks and old state', searched, 2500);

  const quick = await run(alchemy, ['scan', holder, '--quick', '--json']);
  expect(quick.json().contracts[0].holdings).toHaveLength(11);
  report('scan --quick, 10 blocks and the transfers API', quick, 100);

  const before = infura.seen.calls.length;
  const created = (await chain.head()) - 1461 * 7200;
  const args = ['bench/peer.mjs', infura.url, holder.target, `${created}`, '10000'];
  expect((await promisify(execFile)(process.execPath, args, { env: {} })).stdout).toContain(' 8');
  report('the viem script, 10,000 blocks', { calls: infura.seen.calls.length - before });

  const dir = scratch();
  await run(alchemy, ['audit', holder, '--accept'], { dir });
  const { hash } = await mistake(
    await deploy(chain.minter, 'TestERC20', 'NEW', 18),
    chain.dave,
    ETHER,
  );
  await chain.wait(1);
  const audit = await run(alchemy, ['audit', holder, '--json'], { dir });
  expect(audit.json()).toMatchObject({ complete: true, findings: [{ amount: `${ETHER}` }] });
  report('a daily audit, 10 blocks and the transfers API', audit, 400);

  const answer = await run(infura, ['scan', '--tx', hash, '--json']);
  const refund = await run(infura, ['rescue', holder, '--refund', '--tx', hash, '--yes', '--json']);
  expect([answer.json().transactions[0].transfers[0].returnable, refund.json().status]).toEqual([
    true,
    'done',
  ]);
  report("a ticket's answer, 10,000 blocks alone", answer, 250);
  report("a ticket's refund, 10,000 blocks alone", refund, 250);
});

it("a widely held token's own contract", async () => {
  async function create({ admin, wait }) {
    const token = await deploy(admin, 'BusyToken');
    for (let done = 0; done < 20_000; done += 500)
      await mined(token.credit(2n ** 150n + BigInt(done), 500, { gasLimit: 5_000_000 }));
    await wait(1);
    return token;
  }
  const { chain, holder, run, due } = await oldContract({ ...HISTORY, payments: 0, create, cli });
  const scanned = await run(await chain.endpoint('infura'), ['scan', holder, '--json'], {
    explorer: await chain.explorer(),
  });
  expect([scanned.code, refundable(scanned.json())]).toEqual([0, due()]);
  report("a token's own contract, 10,000 blocks and an explorer", scanned, 500);
});
