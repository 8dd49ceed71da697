import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { concat, toQuantity } from 'ethers';
import { beforeEach, describe, expect, it } from 'vitest';
import { keyOf, mined } from '../support/chain';
import { cli, ok, scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import * as executable from '../support/executable';
import {
  deployCompoundTimelock,
  REFUNDED,
  readJson,
  strandedUnder,
  UNTOUCHED,
} from '../support/governance';
import { walletAt } from '../support/ledger-device';
import { serveLedger } from '../support/ledger-speculos';
import {
  DAY,
  deployOldSafe,
  deploySafe,
  deployTimelock,
  executeBatch,
  passTime,
  setMultiSend,
} from '../support/safe';
import { startSafeService } from '../support/safe-service';
import { ETHER, strand, useChain } from '../support/world';

const w = useChain();
/** The owners are the node's accounts 6, 7 and 8. Each has a machine of their own. */
const owners = () => w.users.slice(5, 8);
const owner = (n) => ({ key: keyOf(5 + n) });

beforeEach(() => setMultiSend(w.provider, true));

/** The first owner's run. Gives the file that it wrote. */
async function begin(args, options = {}) {
  const { files } = (
    await ok(w.url, [...args, '--yes', '--json'], { ...owner(1), ...options })
  ).json();
  return files[0].path;
}

async function begun(threshold = 2, name = 'DirectRescuer') {
  const [safe, dir] = [await deploySafe(w.minter, owners(), threshold), scratch()];
  const funds = await strandedUnder(w, safe, name);
  return { ...funds, safe, dir, file: await begin(funds.refund, { dir }) };
}

const sign = (file, n, ...flags) => cli(w.url, ['sign', file, '--yes', ...flags], owner(n));

/** Has the Safe use its nonce for a call. */
function executeOther(safe, to = w.dave.address, data = '0x') {
  const batch = scratchFile(
    'other.json',
    JSON.stringify({ transactions: [{ to, value: '0', data }] }),
  );
  return executeBatch(safe, batch, owners().slice(0, 2));
}

describe('a file that owners pass on', () => {
  it('is signed by each, executed by the last, and never again', async () => {
    const { file, balances, safe, dir } = await begun(3, 'WalletRescuer');
    const shown = await executable.ok(w.url, ['sign', file, '--dry-run'], { key: null });
    for (const text of [w.alice.address, w.bob.address, safe.target])
      expect(shown.output).toContain(text);

    expect((await sign(file, 1, '--json')).json().missingSignatures).toBe(2);
    expect((await sign(file, 2, '--json')).json().missingSignatures).toBe(1);
    expect(await balances()).toEqual(UNTOUCHED);
    await executable.ok(w.url, ['sign', file, '--yes'], owner(3));
    expect([await balances(), await safe.nonce()]).toEqual([REFUNDED, 1n]);

    expect(await sign(file, 3)).toMatchObject({ code: 0 });
    await ok(w.url, ['resume', '--yes'], { dir, ...owner(1) });
    expect([await balances(), await safe.nonce()]).toEqual([REFUNDED, 1n]);
  });

  it('works for a Safe from before 1.3, whose hashes name no chain, on a chain with no MultiSend', async () => {
    await setMultiSend(w.provider, false);
    const safe = await deployOldSafe(w.minter, owners(), 2);
    const { refund, balances } = await strandedUnder(w, safe);
    expect(await sign(await begin(refund), 2)).toMatchObject({ code: 0 });
    expect([await balances(), await safe.nonce()]).toEqual([REFUNDED, 2n]);
  });

  it('works where an owner is a Safe', async () => {
    const inner = await deploySafe(w.minter, owners().slice(1), 2);
    const { refund, balances } = await strandedUnder(
      w,
      await deploySafe(w.minter, [owners()[0], inner], 2),
    );
    const file = await begin(refund);
    await sign(file, 2);
    expect(await balances()).toEqual(UNTOUCHED);
    expect(await sign(file, 3)).toMatchObject({ code: 0 });
    expect(await balances()).toEqual(REFUNDED);
  });

  it.each([
    ['TimelockController', (safe) => deployTimelock(w.minter, 'oz4', [safe], [safe])],
    ["Compound's timelock", (safe) => deployCompoundTimelock(w, safe)],
  ])('queues in %s, and a second file executes', async (_name, timelockOf) => {
    const [timelock, dir] = [await timelockOf(await deploySafe(w.minter, owners(), 2)), scratch()];
    const { refund, balances } = await strandedUnder(w, timelock);
    const queued = await sign(await begin(refund, { dir }), 2);
    expect(queued).toMatchObject({ code: 0, output: expect.stringContaining('in a queue') });
    await passTime(w.provider, 4 * DAY);
    const [{ files }] = (
      await cli(w.url, ['resume', '--yes', '--json'], { dir, ...owner(1) })
    ).json().plans;
    expect(await sign(files[0].path, 3)).toMatchObject({ code: 0 });
    expect(await balances()).toEqual(REFUNDED);
    await ok(w.url, ['resume', '--yes'], { dir, ...owner(1) });
  });

  it('can begin as an export, and be executed by someone who is no owner', async () => {
    const [{ refund, balances }, dir] = [
      await strandedUnder(w, await deploySafe(w.minter, owners(), 2)),
      scratch(),
    ];
    await ok(w.url, [...refund, '--export', 'safe.json'], { dir, key: null });
    const file = join(dir, 'safe.json');
    expect(await cli(w.url, ['sign', file, '--yes'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('not an owner'),
    });
    for (const n of [1, 2]) await sign(file, n, '--sign-only');
    expect(await balances()).toEqual(UNTOUCHED);
    await ok(w.url, ['sign', file, '--yes']);
    expect(await balances()).toEqual(REFUNDED);
  });

  it('is signed on a Ledger, which shows the hashes that the terminal does', async () => {
    const { flags, device } = await serveLedger();
    await w.provider.send('anvil_setBalance', [walletAt().address, toQuantity(ETHER)]);
    const [safe, dir] = [
      await deploySafe(w.minter, [walletAt().address, owners()[1]], 2),
      scratch(),
    ];
    const { refund, balances } = await strandedUnder(w, safe);
    const run = await ok(w.url, [...refund, '--yes', '--json', ...flags], { dir, key: null });
    const [{ domainHash, messageHash }] = device.screens;
    for (const hash of [domainHash, messageHash])
      expect(run.stderr.toLowerCase()).toContain(hash.slice(2));
    await sign(run.json().files[0].path, 2);
    expect(await balances()).toEqual(REFUNDED);
  });

  it('keeps its lots from a second plan, which takes the next nonce', async () => {
    const { file, dir, refund, token, holder, balances } = await begun();
    await strand(token, w.carol, holder, 5n);
    const second = await begin(refund, { dir });
    await sign(second, 2);
    expect(await token.balanceOf(w.carol)).toBe(0n);
    for (const next of [file, second]) expect(await sign(next, 2)).toMatchObject({ code: 0 });
    expect([await balances(), await token.balanceOf(w.carol)]).toEqual([REFUNDED, 5n]);
  });
});

describe('sign refuses a file', () => {
  async function expectRefused({ file, balances }, text, expected = UNTOUCHED) {
    const run = await sign(file, 2);
    expect(run).toMatchObject({ code: 1, stderr: expect.stringContaining(text) });
    expect(await balances()).toEqual(expected);
  }
  const edit = (file, change) => writeFileSync(file, change(JSON.stringify(readJson('', file))));
  const digits = ({ address }) => address.slice(2).toLowerCase();

  it('whose nonce was used for something else, and the refunds are offered again', async () => {
    const funds = await begun();
    await executeOther(funds.safe);
    await expectRefused(funds, 'for something else');
    await sign(await begin(funds.refund, { dir: funds.dir }), 2);
    expect(await funds.balances()).toEqual(REFUNDED);
  });

  it('whose calls are not those of its plan', async () => {
    const funds = await begun();
    edit(funds.file, (text) => text.replace(digits(w.bob), digits(w.dave)));
    await expectRefused(funds, 'its plan does not list');
  });

  it('that names another sender throughout', async () => {
    const funds = await begun();
    edit(funds.file, (text) => text.replaceAll(new RegExp(digits(w.bob), 'gi'), digits(w.dave)));
    await expectRefused(funds, 'should not be signed');
  });

  it('that delegates to other code', async () => {
    const funds = await begun();
    edit(funds.file, (text) =>
      text.replace(/0x9641d764fc13c8B624c04430C7356C1C7C8102e2/i, funds.token.target),
    );
    await expectRefused(funds, 'delegatecall');
  });

  it('whose sender has been refunded meanwhile', async () => {
    const funds = await begun();
    await mined(funds.token.mint(owners()[0], 30n));
    await mined(funds.token.connect(owners()[0]).transfer(w.alice, 30n));
    await expectRefused(funds, 'should not be signed', [30n, 0n, 50n, 0n]);
  });
});

describe('--safe-service', () => {
  async function setUp(options) {
    const [safe, dir] = [await deploySafe(w.minter, owners(), 2), scratch()];
    const [funds, service] = [await strandedUnder(w, safe), await startSafeService(safe, options)];
    const propose = (n, more = {}) =>
      cli(w.url, [...funds.refund, '--yes', '--safe-service', service.url], {
        ...owner(n),
        ...more,
      });
    return { ...funds, safe, dir, service, propose };
  }

  it("proposes once, whichever owners ask, what Safe's app can then execute", async () => {
    const { safe, service, propose, balances, dir } = await setUp();
    expect(await propose(1, { dir })).toMatchObject({ code: 0 });
    await propose(2);
    expect([service.queue.length, await balances()]).toEqual([1, UNTOUCHED]);

    const [{ fields, signatures }] = service.queue;
    const sorted = Object.entries(signatures).toSorted(([a], [b]) =>
      BigInt(a) < BigInt(b) ? -1 : 1,
    );
    await mined(
      safe.execTransaction(
        ...fields.slice(0, -1),
        concat(sorted.map(([, signature]) => signature)),
      ),
    );
    expect(await balances()).toEqual(REFUNDED);
    await ok(w.url, ['resume', '--yes'], { dir, ...owner(1) });
  });

  it('proposes nothing beside a waiting transaction with the same refunds', async () => {
    const { service, propose, token, holder } = await setUp();
    await propose(1);
    await strand(token, w.carol, holder, 5n);
    expect(await propose(2)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('same refunds'),
    });
    expect(service.queue).toHaveLength(1);
  });

  it('sends its key, and keeps it from output and disk', async () => {
    const key = 'the-secret-of-the-service';
    const { service, propose, dir } = await setUp({ key });
    expect(await propose(1, { dir })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('SAFE_API_KEY'),
    });
    const { output } = await propose(1, { dir, env: { SAFE_API_KEY: key } });
    const [saved] = readdirSync(join(dir, 'state/proposed'));
    expect(output + JSON.stringify(readJson(join(dir, 'state/proposed'), saved))).not.toContain(
      key,
    );
    expect(service.queue).toHaveLength(1);
  });

  it('counts a proposal as out when the reply is lost', async () => {
    const { service, propose, dir, refund } = await setUp();
    service.fail = 502;
    expect(await propose(1, { dir })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('adds no second one'),
    });
    const { steps } = (
      await cli(w.url, [...refund, '--dry-run', '--json'], { dir, ...owner(1) })
    ).json();
    expect(steps).toEqual([]);
  });
});

it('the last owner executes a file that takes the whole balance and puts a part back', async () => {
  const [safe, holder, token] = [
    await deploySafe(w.minter, owners(), 2),
    await deploy(w.minter, 'SweepingHolder'),
    await w.erc20(),
  ];
  await mined(holder.transferOwnership(safe));
  await strand(token, w.alice, holder, 30n);
  await strand(token, w.carol, holder, 5n);
  const { hash } = await strand(token, w.bob, holder, 20n);
  const file = await begin([
    'rescue',
    holder,
    '--refund',
    '--overrides',
    scratchFile('o.csv', `${hash},skip`),
  ]);
  const { code } = await sign(file, 2);
  expect([code, await token.balanceOf(w.alice), await token.balanceOf(holder)]).toEqual([
    0,
    30n,
    20n,
  ]);
});
