// A transfer is judged by the call that made it, whatever else its transaction did.
import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scan } from '../support/cli';
import { deploy } from '../support/contracts';
import { lacking, TRACING } from '../support/gateway';
import { callTo, deploySafe, executeCalls } from '../support/safe';
import { useChain } from '../support/world';

const w = useChain();
const parts = ({ stuck, owed, unclear }) => [stuck, owed, unclear].map(Number);
const refund = (url, holder) => cli(url, ['rescue', holder, '--refund', '--yes']);

async function payroll(...tokens) {
  const safe = await deploySafe(w.minter, [w.alice], 1);
  for (const token of tokens) await mined(token.mint(safe, 1000n));
  return { safe, run: (...calls) => executeCalls(safe, calls, [w.alice]) };
}

async function bundler(...tokens) {
  const entryPoint = await deploy(w.minter, 'TokenGasEntryPoint');
  const accounts = [];
  for (const owner of [w.alice, w.bob]) {
    const account = await deploy(owner, 'BundledAccount', entryPoint);
    for (const token of tokens) {
      await mined(token.mint(account, 1000n));
      await mined(
        account.execute(token, 0, callTo(token, 'approve', entryPoint.target, 1000n).data),
      );
    }
    accounts.push(account);
  }
  function run(calls, gasToken, fee) {
    const operations = calls.map(
      ({ to, data }) => callTo(accounts[0], 'execute', to, 0, data).data,
    );
    return mined(entryPoint.handle(accounts.slice(0, calls.length), operations, gasToken, fee));
  }
  return { accounts, run };
}

describe.each([
  ['with traces', async () => w.url],
  ["with only geth's traces", async () => (await lacking(w.url, /^trace_/)).url],
  ['without traces', async () => (await lacking(w.url, TRACING)).url],
])('%s', (_, endpoint) => {
  it("refunds the row of a payroll that pays the token's own contract", async () => {
    const token = await deploy(w.admin, 'LockingToken');
    const { safe, run } = await payroll(token);
    await run(
      callTo(token, 'transfer', w.bob.address, 100n),
      callTo(token, 'transfer', token.target, 250n),
    );

    await refund(await endpoint(), token);
    expect([await token.balanceOf(safe), await token.balanceOf(token)]).toEqual([900n, 0n]);
  });

  it("refunds the row that sends another token, beside one that pays in the holder's", async () => {
    const token = await deploy(w.admin, 'LockingToken');
    const usd = await w.erc20();
    const { safe, run } = await payroll(token, usd);
    await run(
      callTo(token, 'transfer', w.bob.address, 100n),
      callTo(usd, 'transfer', token.target, 250n),
    );

    await refund(await endpoint(), token);
    expect(await usd.balanceOf(safe)).toBe(1000n);
  });

  it('refunds an account that pays its gas in the token', async () => {
    const token = await deploy(w.admin, 'LockingToken');
    const { accounts, run } = await bundler(token);
    await run([callTo(token, 'transfer', token.target, 250n)], token, 3n);

    await refund(await endpoint(), token);
    expect([await token.balanceOf(accounts[0]), await token.balanceOf(token)]).toEqual([997n, 0n]);
  });

  it('keeps what was locked in the same batch, and refunds the transfer', async () => {
    const token = await deploy(w.admin, 'LockingToken');
    const { accounts, run } = await bundler(token);
    await run(
      [callTo(token, 'transfer', token.target, 100n), callTo(token, 'lock', 250n)],
      token,
      3n,
    );
    const url = await endpoint();

    expect(parts((await scan(url, token)).holding(token))).toEqual([100, 250, 0]);
    await refund(url, token);
    expect([await token.balanceOf(accounts[0]), await token.balanceOf(token)]).toEqual([
      997n,
      250n,
    ]);
  });

  it('calls a lock owed, and a transfer that the next call counts', async () => {
    const token = await deploy(w.admin, 'LockingToken');
    const { run } = await payroll(token);
    await run(callTo(token, 'transfer', w.bob.address, 250n), callTo(token, 'lock', 250n));
    await run(callTo(token, 'transfer', token.target, 40n), callTo(token, 'credit', 40n));

    expect(parts((await scan(await endpoint(), token)).holding(token))).toEqual([0, 290, 0]);
  });
});

it("refunds a mistake that was bundled with another account's deposit", async () => {
  const token = await deploy(w.admin, 'LockingToken');
  const usd = await w.erc20();
  const { accounts, run } = await bundler(token, usd);
  await run([callTo(usd, 'transfer', token.target, 100n), callTo(token, 'lock', 250n)], token, 0n);

  await ok(w.url, ['rescue', token, '--refund', '--yes']);
  expect([await usd.balanceOf(accounts[0]), await token.balanceOf(token)]).toEqual([1000n, 250n]);
});
