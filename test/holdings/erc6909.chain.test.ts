import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scan, scratch } from '../support/cli';
import { deploy } from '../support/contracts';
import { oldContract } from '../support/long-history';
import { deploySafe, executeBatch } from '../support/safe';
import { expectPasses } from '../support/verify';
import { strand, useChain } from '../support/world';

const w = useChain();
const ID = 7n;
const refund = (holder, ...flags) => cli(w.url, ['rescue', holder, '--refund', '--yes', ...flags]);
const balances = (token, ...accounts) =>
  Promise.all(accounts.map((account) => token.balanceOf(account, ID)));

async function mistake(token, sender, holder, amount, id = ID) {
  await mined(token.mint(sender, id, amount));
  return mined(token.connect(sender).transfer(holder, id, amount));
}

async function setUp(name = 'MultiTokenHolder', ...args) {
  return {
    holder: await deploy(w.admin, name, ...args),
    token: await deploy(w.minter, 'TestERC6909'),
  };
}

it('is found by its logs, and each id goes back once, leaving the others and what was minted', async () => {
  const { holder, token } = await setUp();
  await mistake(token, w.alice, holder, 500n);
  await mistake(token, w.bob, holder, 30n);
  await mistake(token, w.bob, holder, 4n, 0n);
  await mined(token.mint(holder, ID, 1000n));

  const { holding, complete } = await scan(w.url, holder);
  expect([complete, holding(token, ID)]).toMatchObject([
    true,
    {
      standard: 'erc6909',
      balance: '1530',
      stuck: '530',
      unclear: '1000',
      exit: { verdict: 'admin' },
    },
  ]);
  const dir = scratch();
  for (const _run of [1, 2]) await cli(w.url, ['rescue', holder, '--refund', '--yes'], { dir });
  await refund(holder);
  expect(await balances(token, w.alice, w.bob, holder)).toEqual([500n, 30n, 1000n]);
  expect(await token.balanceOf(w.bob, 0n)).toBe(4n);
});

it('is answered for by its transaction, and released by its id', async () => {
  const { holder, token } = await setUp();
  const { hash } = await mistake(token, w.alice, holder, 500n);

  const [{ transfers }] = (await ok(w.url, ['scan', '--tx', hash, '--json'])).json().transactions;
  expect(transfers).toMatchObject([{ tokenId: '7', outstanding: '500', returnable: true }]);
  await ok(w.url, [
    'release',
    holder,
    '--token',
    token,
    '--id',
    '7',
    '--amount',
    '20',
    '--to',
    w.carol,
    '--yes',
  ]);
  expect(await balances(token, w.carol, holder)).toEqual([20n, 480n]);
});

it('stays where it is a deposit, or where an operator may spend it', async () => {
  const { holder, token } = await setUp();
  await mined(token.mint(w.alice, ID, 90n));
  await mined(token.connect(w.alice).setOperator(holder, true));
  await mined(holder.connect(w.alice).deposit(token, ID, 90n));
  const pot = await deploy(w.minter, 'TestERC6909');
  await mined(holder.trust(pot, w.dave));
  await mistake(pot, w.bob, holder, 5n);

  const { holding } = await scan(w.url, holder);
  expect([holding(token).owed, holding(pot).reason]).toEqual([
    '90',
    expect.stringContaining('approved'),
  ]);
  await refund(holder);
  expect([await balances(token, holder), await balances(pot, holder)]).toEqual([[90n], [5n]]);
});

it("counts an admin's payment of the same id, and no other", async () => {
  const { holder, token } = await setUp();
  await mistake(token, w.alice, holder, 500n);
  await mistake(token, w.bob, holder, 30n);
  await mistake(token, w.admin, w.alice, 500n);
  await mistake(token, w.admin, w.bob, 30n, 8n);

  await refund(holder);
  expect(await balances(token, w.alice, w.bob, holder)).toEqual([500n, 30n, 500n]);
});

it("goes back in a Safe's batch that verifies", async () => {
  const { holder, token } = await setUp();
  const safe = await deploySafe(w.minter, [w.dave], 1);
  await mined(holder.transferOwnership(safe));
  await mistake(token, w.alice, holder, 500n);
  const batch = join(scratch(), 'batch.json');

  await ok(w.url, ['rescue', holder, '--refund', '--safe-batch', batch]);
  await expectPasses(w.url, batch, [[w.alice, 500n]]);
  await executeBatch(safe, batch, [w.dave]);
  expect(await balances(token, w.alice)).toEqual([500n]);
});

it('is paid from a treasury where there is no way out', async () => {
  const { holder, token } = await setUp('PlainHolder');
  await mistake(token, w.alice, holder, 500n);
  await mined(token.mint(w.admin, ID, 2000n));

  expect((await scan(w.url, holder)).holding(token).exit.verdict).toBe('none-found');
  for (const _run of [1, 2]) await refund(holder, '--pay-from', w.admin);
  expect(await balances(token, w.alice, w.admin)).toEqual([500n, 1500n]);
});

it('is found though a released version has cached the history without it', async () => {
  const { holder, token } = await setUp();
  await strand(await w.erc20(), w.bob, holder, 3n);
  await mistake(token, w.alice, holder, 500n);
  const dir = scratch();
  await scan(w.url, holder, [], { dir });
  const path = join(dir, 'state/cache/31337', `${holder.target.toLowerCase()}.jsonl`);
  const [summary, rows] = readFileSync(path, 'utf8')
    .split('\n')
    .map((line) => JSON.parse(line));
  const older = [{ ...summary, version: 4 }, rows.filter((row) => !row.includes('erc6909'))];
  const text = older.map((line) => `${JSON.stringify(line)}\n`).join('');
  writeFileSync(path, text + JSON.stringify(createHash('sha256').update(text).digest('hex')));

  expect((await scan(w.url, holder, [], { dir })).holding(token).stuck).toBe('500');
});

describe('on a long chain, which an explorer lists', () => {
  it('is refunded by its transaction, unless an admin has paid it and it was spent since', async () => {
    const create = ({ admin }) => deploy(admin, 'MultiTokenHolder');
    const { chain, holder, run } = await oldContract({ transfers: 0, create });
    const token = await deploy(chain.minter, 'TestERC6909');
    const sent = [
      await mistake(token, chain.alice, holder, 500n),
      await mistake(token, chain.bob, holder, 30n),
    ];
    await mistake(token, chain.admin, chain.bob, 30n);
    await mined(token.connect(chain.bob).transfer(chain.carol, ID, 30n));
    await chain.wait(30);
    const endpoint = await chain.endpoint('alchemy');
    const options = { explorer: await chain.explorer() };

    const named = await run(endpoint, ['scan', holder, '--token', token, '--json'], options);
    expect(named.json().gaps).toEqual([expect.stringContaining('ERC-6909')]);
    for (const { hash } of sent)
      await run(endpoint, ['rescue', holder, '--refund', '--tx', hash, '--yes'], options);
    expect(await balances(token, chain.alice, chain.bob, holder)).toEqual([500n, 0n, 30n]);
  });
});
