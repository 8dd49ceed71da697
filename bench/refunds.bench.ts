import { expect, it } from 'vitest';
import { deploy } from '../test/support/contracts';
import { strandMany } from '../test/support/crowd';
import { cli } from '../test/support/executable';
import { startGateway } from '../test/support/gateway';
import { deploySafe, setMultiSend } from '../test/support/safe';
import { useChain } from '../test/support/world';
import { figure, MEASURING_MEMORY, megabytesOf, timed } from './measure';

const w = useChain();
const env = MEASURING_MEMORY;

async function measure(what, holder, flags) {
  let largest = 0;
  const refuse = (body) => {
    largest = Math.max(largest, JSON.stringify(body).length);
  };
  const { url, seen } = await startGateway(w.url, { refuse });
  const { ms, result } = await timed(() =>
    cli(url, ['rescue', holder, '--refund', '--json', ...flags], { env }),
  );
  const [megabytes, { length }] = [megabytesOf(result), result.json().steps];
  const calls = seen.calls.length;
  figure(
    what,
    `${Math.round(ms)} ms, ${length} steps, ${calls} calls, ${megabytes} MB`,
    megabytes,
    300,
  );
  figure(`${what}, largest request`, `${largest} bytes`, largest, 1_000_000);
  return { ms, calls };
}

async function crowded(senders) {
  const [holder, token] = [await deploy(w.minter, 'DirectRescuer', w.admin), await w.erc20()];
  await strandMany(w, token, holder, senders);
  return { holder, token };
}

it('many senders', async () => {
  const times = { planned: [], distributed: [] };
  for (const senders of [500, 5000]) {
    const { holder, token } = await crowded(senders);
    times.planned.push((await measure(`${senders} refunds, planned`, holder, ['--dry-run'])).ms);
    let ms = 0;
    // One distributor takes 3,000.
    for (let run = 1; run <= Math.ceil(senders / 3000); run += 1)
      ms += (
        await measure(`${senders} refunds, distributor ${run}`, holder, ['--distributor', '--yes'])
      ).ms;
    times.distributed.push(ms);
    expect(await token.balanceOf(holder)).toBe(0n);
  }
  for (const [what, [few, many]] of Object.entries(times))
    figure(`growth in time, ${what}`, (many / few).toFixed(1), many / few, 12);
});

it('refunds one by one', async () => {
  const { holder, token } = await crowded(200);
  const { calls } = await measure('200 refunds, sent one by one', holder, ['--yes']);
  expect(await token.balanceOf(holder)).toBe(0n);
  figure('calls for a refund', (calls / 200).toFixed(1), calls / 200, 15);
});

it('refunds one by one, with a block each second', async () => {
  const { holder, token } = await crowded(30);
  await w.provider.send('evm_setIntervalMining', [1]);
  const { calls } = await measure('30 refunds, a block each second', holder, ['--yes']);
  expect(await token.balanceOf(holder)).toBe(0n);
  figure('calls for a refund, a block each second', (calls / 30).toFixed(1));
});

it('verifying', async () => {
  await w.provider.send('evm_setAutomine', [true]);
  await setMultiSend(w.provider, true);
  const holder = await deploy(
    w.minter,
    'DirectRescuer',
    await deploySafe(w.minter, [w.admin, w.dave], 2),
  );
  const token = await w.erc20();
  // Each transfer has a block of its own, so each date costs a call.
  await strandMany(w, token, holder, 300, { inOneBlock: 1 });
  async function callsOf(args) {
    const { url, seen } = await startGateway(w.url);
    const { ms, result } = await timed(() => cli(url, [...args, '--json']));
    expect(result.code, JSON.stringify(result.json().findings)).toBe(0);
    return { ms, calls: seen.calls.length, report: result.json() };
  }
  const planned = await callsOf(['rescue', holder, '--refund', '--dry-run']);
  const written = await callsOf(['rescue', holder, '--refund', '--yes']);
  const { ms, calls, report } = await callsOf(['verify', written.report.files[0].path]);
  expect(report.payments).toHaveLength(300);
  const text = `${Math.round(ms)} ms, ${calls} calls, where planning takes ${planned.calls}`;
  figure('300 refunds, verified', text, calls / planned.calls, 1.5);
});
