// Every command gives the same answer to "is it still due?", with or without the cache.

import { cpSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { answered, withRefundWallets } from '../support/answers';
import { keyOf, mined } from '../support/chain';
import { cli, ok, scan, scratch } from '../support/cli';
import { deploy } from '../support/contracts';
import { startGateway } from '../support/gateway';
import { faulty } from '../support/refunds';
import { DAY, deploySafe, deployTimelock, passTime } from '../support/safe';
import { ETHER, strand, useChain } from '../support/world';

const w = useChain();
const SENT = 1000n * ETHER;
const refund = (holder) => ['rescue', holder, '--refund', '--yes'];

async function fundDistributor({ holder, dir }) {
  await cli(w.url, [...refund(holder), '--distributor', '--tree', 'list.json'], {
    dir,
    ...faulty('after', 4),
  });
}

/**
 * `begin` goes as far as it can without paying. `finish` gives the command that would pay, and its
 * options.
 */
const COMMANDS = {
  rescue: {
    begin: ({ holder, dir }) => scan(w.url, holder, [], { dir }),
    finish: ({ holder }) => [refund(holder)],
  },
  'resume, before a step in a timelock': {
    admin: () => deployTimelock(w.minter, '@openzeppelin/contracts', [w.admin], [w.admin]),
    async begin({ holder, dir }) {
      await ok(w.url, refund(holder), { dir });
      await passTime(w.provider, 2 * DAY);
    },
    finish: () => [['resume', '--yes']],
  },
  sign: {
    admin: () => deploySafe(w.minter, [w.admin, w.carol], 2),
    begin: ({ holder, dir, sent }) => ok(w.url, [...refund(holder), '--tx', sent.hash], { dir }),
    finish: ({ dir }) => [
      ['sign', readdirSync(dir).find((name) => name.startsWith('safe-')), '--yes'],
      { key: keyOf(3) },
    ],
  },
  "resume, before a distributor's payments": {
    begin: fundDistributor,
    finish: () => [['resume', '--yes']],
  },
  claim: {
    async begin(made) {
      await fundDistributor(made);
      rmSync(join(made.dir, 'state/journal'), { recursive: true });
    },
    finish: () => [['claim', 'list.json', '--yes'], { key: keyOf(9) }],
  },
};

const pay = (token, payer, amount) => mined(token.connect(payer).transfer(w.alice, amount));

/**
 * What happens to Alice in between, whether she is then paid, and the flags that every command is
 * given.
 */
const HISTORIES = [
  ['nothing', true, () => []],
  ["a stranger's payment of another amount", true, ({ token }) => pay(token, w.dave, SENT / 2n)],
  ["an admin's payment of all of it", false, ({ token }) => pay(token, w.admin, SENT)],
  ["an admin's payment of a little", false, ({ token }) => pay(token, w.admin, ETHER)],
  [
    "a stranger's payment of about the amount",
    false,
    ({ token }) => pay(token, w.dave, SENT - ETHER),
  ],
  [
    "an admin's payment of as much of another token",
    false,
    ({ other }) => pay(other, w.admin, 1000_000_000n),
  ],
  [
    "a refund wallet's payment of a part",
    false,
    async ({ token }) => {
      await pay(token, w.dave, SENT / 2n);
      return withRefundWallets(w, w.dave);
    },
  ],
  [
    'a payment that an answer says was no refund',
    true,
    async ({ token, sent }) => {
      await pay(token, w.admin, SENT / 2n);
      return answered(w, sent.hash, 0);
    },
  ],
  [
    'a payment after such an answer',
    false,
    async ({ token }) => {
      const flags = await answered(w, '*', 0);
      await pay(token, w.admin, SENT / 2n);
      return flags;
    },
  ],
  [
    'an answer that she was paid on another chain',
    false,
    ({ sent }) => answered(w, sent.hash, 1000),
  ],
];

describe.each(Object.keys(COMMANDS))('%s', (name) => {
  const { admin = () => w.admin, begin, finish } = COMMANDS[name];
  let made;
  let begun;

  async function startAgain() {
    await w.provider.send('evm_revert', [begun]);
    begun = await w.provider.send('evm_snapshot', []);
  }

  beforeAll(async () => {
    const holder = await deploy(w.minter, 'DirectRescuer', await admin());
    const token = await w.erc20();
    const other = await w.erc20('SIX', 6);
    for (const payer of [w.admin, w.dave])
      for (const each of [token, other]) await mined(each.mint(payer, 10n * SENT));
    const sent = await strand(token, w.alice, holder, SENT);
    await strand(token, w.bob, holder, 7n * ETHER);
    made = { holder, token, other, sent, dir: scratch() };
    await begin(made);
    begun = await w.provider.send('evm_snapshot', []);
  });

  it.each(HISTORIES)('after %s, pays her: %s', async (_, isPaid, happen) => {
    for (const hasCache of [true, false]) {
      await startAgain();
      const dir = scratch();
      cpSync(made.dir, dir, { recursive: true });
      if (!hasCache) rmSync(join(dir, 'state/cache'), { recursive: true });
      const happened = await happen(made);
      const flags = Array.isArray(happened) ? happened : [];
      if (name === 'rescue') {
        const { senders } = (await scan(w.url, made.holder, flags, { dir })).holding(made.token);
        expect(senders.some(({ address, hold }) => address === w.alice.address && !hold)).toBe(
          isPaid,
        );
      }
      const before = await made.token.balanceOf(w.alice);
      const [args, options] = finish({ ...made, dir });
      const { output } = await cli(w.url, [...args, ...flags], { dir, ...options });

      expect((await made.token.balanceOf(w.alice)) - before, output).toBe(isPaid ? SENT : 0n);
    }
  });
});

it('a call in a timelock that meets a question stays open, and an answer lets it through', async () => {
  const timelock = await deployTimelock(w.minter, '@openzeppelin/contracts', [w.admin], [w.admin]);
  const holder = await deploy(w.minter, 'DirectRescuer', timelock);
  const token = await w.erc20();
  const dir = scratch();
  const { hash } = await strand(token, w.alice, holder, SENT);
  await ok(w.url, refund(holder), { dir });
  await passTime(w.provider, 2 * DAY);
  await mined(token.mint(w.admin, ETHER));
  const wage = await pay(token, w.admin, ETHER);

  expect(await cli(w.url, ['resume', '--yes'], { dir })).toMatchObject({
    code: 1,
    stdout: expect.stringContaining(wage.hash),
  });
  await ok(w.url, [...refund(holder), ...(await answered(w, hash, 0))], { dir });
  expect(await token.balanceOf(w.alice)).toBe(SENT + ETHER);
});

it('looks a credit up once, however many assets it is in question for', async () => {
  const holder = await deploy(w.admin, 'DirectRescuer', w.admin);
  const tokens = [await w.erc20('A'), await w.erc20('B'), await w.erc20('C')];
  for (const token of tokens) await strand(token, w.alice, holder, SENT);
  const { hash } = await mined((await w.erc20('D')).mint(w.alice, SENT));
  const { url, seen } = await startGateway(w.url);
  await scan(url, holder);
  const lookups = seen.calls.filter(
    ({ method, params }) => method === 'eth_getTransactionByHash' && params[0] === hash,
  );
  expect(lookups).toHaveLength(1);
});
