import { appendFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseUnits, Transaction, Wallet } from 'ethers';
import { afterEach, describe, expect, it } from 'vitest';
import { keyOf, mined } from '../support/chain';
import { cli, ok, scratch } from '../support/cli';
import { deploy } from '../support/contracts';
import * as executable from '../support/executable';
import { rpcError, startGateway } from '../support/gateway';
import { faulty, strandedFor } from '../support/refunds';
import { ETHER, strand, useChain } from '../support/world';

const w = useChain();
const rpc = (method, ...params) => w.provider.send(method, params);
afterEach(() => rpc('evm_setAutomine', true));

const RESUME = ['resume', '--yes'];
const journalOf = (dir) =>
  join(dir, 'state/journal/31337', readdirSync(join(dir, 'state/journal/31337')).at(-1));
const pending = async () =>
  Object.values((await rpc('txpool_content')).pending).flatMap(Object.values);
const untilPending = () => expect.poll(pending, { timeout: 30_000 }).toHaveLength(1);

/** A gateway that does something else with the nth broadcast. */
function onBroadcast(nth, act) {
  let broadcasts = 0;
  return startGateway(w.url, {
    answer: (call, forward) =>
      call.method === 'eth_sendRawTransaction' && ++broadcasts === nth
        ? act(Transaction.from(call.params[0]), forward)
        : forward(),
  });
}

describe('a broadcast that goes wrong', () => {
  it.each([
    [
      'its reply is lost',
      (_tx, forward) => forward().then(() => Promise.reject(new Error('hang up'))),
    ],
    [
      'it lands, and the endpoint reports an error',
      (_tx, forward) => forward().then(() => rpcError('internal hiccup')),
    ],
    ['the endpoint accepts it and drops it', (tx) => ({ result: tx.hash })],
    [
      'an unrelated transaction takes its nonce',
      (tx, forward) =>
        mined(w.admin.sendTransaction({ to: w.dave, nonce: tx.nonce })).then(() => forward()),
    ],
    [
      'a wallet replaces it with the same call',
      ({ to, data, value, nonce }, forward) =>
        mined(w.admin.sendTransaction({ to, data, value, nonce, gasLimit: 500_000 })).then(() =>
          forward(),
        ),
    ],
  ])('pays once when %s', async (_name, act) => {
    for (const coin of [false, true]) {
      const { args, expectPaidOnce } = await strandedFor(w, 'WalletRescuer', { coin });
      await ok((await onBroadcast(2, act)).url, args);
      await expectPaidOnce();
    }
  });

  it('sees that another call with its nonce made the payment', async () => {
    for (const coin of [false, true]) {
      const { args, expectPaidOnce } = await strandedFor(w, 'DirectRescuer', { coin });
      const act = ({ to, data, nonce }, forward) =>
        mined(w.admin.sendTransaction({ to, data: `${data}00`, nonce })).then(() => forward());
      expect((await ok((await onBroadcast(2, act)).url, args)).stdout).toContain(
        'paid outside this plan',
      );
      await expectPaidOnce();
    }
  });

  it('does not broadcast an old signed payment that has since been made from elsewhere', async () => {
    const { args, holder, token, amounts, gains } = await strandedFor(w, 'DirectRescuer');
    const dir = scratch();
    await cli(w.url, args, { dir, ...faulty('after', 1) });
    await rpc('anvil_impersonateAccount', holder.target);
    await rpc('anvil_setBalance', holder.target, '0xffffffffffffff');
    const data = token.interface.encodeFunctionData('transfer', [w.alice.address, amounts[0]]);
    await rpc('eth_sendTransaction', { from: holder.target, to: token.target, data });

    await ok(w.url, RESUME, { dir });
    expect(await gains()).toEqual(amounts);
  });
});

describe('a pending transaction', () => {
  async function stalled(...flags) {
    const [vault, token, dir] = [await w.vault(), await w.erc20(), scratch()];
    await strand(token, w.alice, vault, 100n * ETHER);
    await rpc('evm_setAutomine', false);
    const args = ['release', vault, '--token', token, '--amount', '1', '--to', w.dave, '--yes'];
    const running = executable.cli(w.url, [...args, ...flags], { dir });
    await untilPending();
    return { args, running, dir, paid: () => token.balanceOf(w.dave) };
  }

  it('keeps a second run out, says on Ctrl-C what is under way, and is finished by the same command', async () => {
    const { args, running, dir, paid } = await stalled();
    expect(await cli(w.url, args, { dir })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('another run is sending'),
    });
    // With a state folder of its own, it is the pending transaction that stops it.
    expect(await cli(w.url, args)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('another transaction under way'),
    });

    running.child.kill('SIGINT');
    const { code, stderr } = await running;
    expect(code).toBe(1);
    expect(stderr).toMatch(
      new RegExp(`under way[^]*${(await pending())[0].hash}[^]*stuck-funds resume`),
    );
    expect((await cli(w.url, ['deploy', 'ReleasableVault', '--yes'], { dir })).stderr).toContain(
      'an earlier plan is unfinished',
    );
    expect((await cli(w.url, [...RESUME, '--abandon'], { dir })).stderr).toContain(
      'may still land',
    );

    await rpc('evm_mine');
    await ok(w.url, args, { dir });
    expect([await paid(), await pending()]).toEqual([ETHER, []]);
  });

  it('is replaced, with the same nonce, by resume --speed-up', async () => {
    const { running, dir, paid } = await stalled('--timeout', '1');
    expect((await running).stderr).toContain('still pending');
    const [slow] = await pending();
    const resuming = executable.ok(w.url, [...RESUME, '--speed-up'], { dir });
    await expect
      .poll(async () => (await pending())[0].hash, { timeout: 30_000 })
      .not.toBe(slow.hash);
    const [fast] = await pending();
    await rpc('evm_mine');
    await resuming;

    expect(fast.nonce).toBe(slow.nonce);
    expect(BigInt(fast.maxFeePerGas) * 10n).toBeGreaterThanOrEqual(BigInt(slow.maxFeePerGas) * 11n);
    expect(await paid()).toBe(ETHER);
  });

  it('is signed again at a higher fee when the base fee has passed it', async () => {
    const { running, dir, paid } = await stalled('--timeout', '1');
    await running;
    await rpc('anvil_dropAllTransactions');
    await rpc('anvil_setNextBlockBaseFeePerGas', '0x174876e800');
    await rpc('evm_mine');
    await rpc('evm_setAutomine', true);
    expect((await cli(w.url, [...RESUME, '--gas-price', '50gwei'], { dir })).stderr).toContain(
      'more than --gas-price allows',
    );
    await ok(w.url, RESUME, { dir });
    expect(await paid()).toBe(ETHER);
    await rpc('anvil_setNextBlockBaseFeePerGas', '0x3b9aca00');
    await rpc('evm_mine');
  });

  it('waits for its confirmations, through a reorg', async () => {
    const { running, paid } = await stalled('--confirmations', '3');
    await rpc('evm_mine');
    await rpc('anvil_reorg', 1, []);
    expect(await paid()).toBe(0n);
    await untilPending();
    await rpc('anvil_mine', 2);
    expect(running.child.exitCode).toBe(null);
    await rpc('evm_mine');
    expect([(await running).code, await paid()]).toEqual([0, ETHER]);
  });
});

describe('the journal', () => {
  it('finishes a plan that a reorg took back, even after it had ended', async () => {
    const { args, gains, expectPaidOnce } = await strandedFor(w, 'WalletRescuer');
    const dir = scratch();
    await ok(w.url, args, { dir });
    await rpc('anvil_reorg', 2, []);
    expect(await gains()).toEqual([3n * ETHER, 0n, 0n]);
    await ok(w.url, RESUME, { dir });
    await expectPaidOnce();
    expect((await ok(w.url, RESUME, { dir })).stdout).toContain('No plan is unfinished');
  });

  it('sends nothing that a full disk kept it from recording', async () => {
    const { args, expectPaidOnce } = await strandedFor(w, 'WalletRescuer');
    const [dir, nonce] = [scratch(), await w.nonce()];
    expect(await cli(w.url, args, { dir, ...faulty('full', 3) })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('The disk is full'),
    });
    expect(await w.nonce()).toBe(nonce + 1);
    expect(
      (await ok(w.url, ['resume', '--dry-run', '--json'], { dir, key: null }))
        .json()
        .plans[0].steps.map(({ status }) => status),
    ).toEqual(['done', 'planned', 'planned', 'planned']);
    await ok(w.url, RESUME, { dir });
    await expectPaidOnce();
    expect(readFileSync(journalOf(dir), 'utf8')).not.toContain(keyOf(0).slice(2));
  });

  it('refuses to send past damage in its middle, or a later format', async () => {
    const { args } = await strandedFor(w, 'DirectRescuer');
    const dir = scratch();
    await cli(w.url, args, { dir, ...faulty('after', 3) });
    const [text, nonce] = [readFileSync(journalOf(dir), 'utf8'), await w.nonce()];

    writeFileSync(journalOf(dir), text.replace('"type":"signed"', '"type":"sig'));
    expect((await cli(w.url, args, { dir })).stderr).toContain('is damaged at line 2');
    writeFileSync(journalOf(dir), text.replace('"version":4', '"version":5'));
    expect((await cli(w.url, args, { dir })).stderr).toContain('written by a later stuck-funds');
    expect(await w.nonce()).toBe(nonce);
    writeFileSync(journalOf(dir), text);
    appendFileSync(journalOf(dir), '\0\0\0\n');
    await ok(w.url, RESUME, { dir });
    expect(await w.nonce()).toBe(nonce + 2);
  });

  it('lets runs that start together pay once, in one state folder or two', async () => {
    for (const shared of [scratch(), undefined]) {
      const { args, expectPaidOnce } = await strandedFor(w, 'DirectRescuer');
      const dirs = [shared ?? scratch(), shared ?? scratch()];
      await Promise.all(dirs.map((dir) => executable.cli(w.url, args, { dir })));
      for (const dir of dirs) await cli(w.url, args, { dir });
      await expectPaidOnce();
    }
  });
});

describe('fees', () => {
  it('keeps to the cap, and sends a legacy transaction when asked', async () => {
    const deployWith = async (...flags) =>
      w.provider.getTransaction(
        (await ok(w.url, ['deploy', 'ReleasableVault', '--yes', '--json', ...flags])).json()
          .steps[0].transaction,
      );
    expect(await deployWith('--gas-price', '1.25gwei', '--priority-gas-price', '7')).toMatchObject({
      type: 2,
      maxPriorityFeePerGas: 7n,
    });
    expect((await deployWith('--gas-price', '1.25gwei')).maxFeePerGas).toBeLessThanOrEqual(
      parseUnits('1.25', 'gwei'),
    );
    expect(await deployWith('--legacy')).toMatchObject({ type: 0, chainId: 31337n });
  });

  it('checks for the whole plan that there is gas money, before it sends any of it', async () => {
    const [poor, token] = [Wallet.createRandom(), await w.erc20()];
    const holder = await deploy(w.minter, 'DirectRescuer', poor);
    for (const sender of [w.alice, w.bob, w.carol]) await strand(token, sender, holder, 5n);
    await mined(w.minter.sendTransaction({ to: poor, value: 150_000n * 10n ** 9n }));
    const run = await cli(w.url, ['rescue', holder, '--refund', '--yes'], { key: poor.privateKey });
    expect([run.code, await w.nonce(poor)]).toEqual([1, 0]);
    expect(run.stderr).toContain('too little to pay for gas');
  });

  it('splits a batch that would pass the gas cap of one transaction', async () => {
    const [vault, items] = [await w.vault(), await w.erc1155()];
    const ids = Array.from({ length: 260 }, (_, id) => id);
    for (const id of ids) await mined(items.mint(vault, id, 1, { gasLimit: 200_000 }));
    const { steps } = (
      await ok(w.url, ['rescue', vault, '--to', w.dave, '--yes', '--json'])
    ).json();

    expect(steps.length).toBeGreaterThan(1);
    expect(steps.length).toBeLessThan(6);
    for (const { transaction } of steps)
      expect((await w.provider.getTransaction(transaction)).gasLimit).toBeLessThanOrEqual(
        16_777_216n,
      );
    expect(
      new Set(
        await items.balanceOfBatch(
          ids.map(() => w.dave),
          ids,
        ),
      ),
    ).toEqual(new Set([1n]));
  });
});
