// A pool with hundreds of deposits and withdrawals, through an index.
import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { overlappingCli as cli, scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import { mineMany } from '../support/crowd';
import { startLongChain } from '../support/long-chain';
import { approved, ETHER, strand } from '../support/world';

const CALLS = 300;
const DEPOSITS = (CALLS * 2) / 3;

/**
 * Alice and the admin stake too. Alice and Bob send it its own token by mistake, and Carol another.
 */
async function busyPool({ before, between, stake = () => ['stake'] } = {}) {
  const chain = await startLongChain();
  const { admin, alice, bob, carol, minter } = chain;
  const [token, other] = [
    await deploy(minter, 'TestERC20', 'STK', 18),
    await deploy(minter, 'TestERC20', 'OTH', 18),
  ];
  const users = [admin, alice, ...chain.users.slice(5, 10)];
  await chain.wait(400);
  const pool = await deploy(admin, 'TallyingPool', token);
  for (const user of users) await approved(token, user, pool, 1000n * ETHER);
  await chain.wait(100);
  await before?.({ pool, other });
  await strand(token, bob, pool, 11n * ETHER);
  const calls = Array.from({ length: CALLS }, (_, n) => {
    const user = users[n % users.length];
    return n % 21 < 14
      ? [user, pool, ...stake(other), 2n * ETHER + BigInt(n)]
      : [user, pool, 'withdraw', ETHER];
  });
  await mineMany(chain, calls.slice(0, CALLS / 2));
  await chain.wait(100);
  await strand(token, alice, pool, 22n * ETHER);
  await strand(other, carol, pool, 33n * ETHER);
  await between?.({ pool, alice });
  await chain.wait(100);
  await mineMany(chain, calls.slice(CALLS / 2));
  await chain.wait(30);
  return { chain, pool, token, other };
}

const stuckIn = ({ contracts: [{ holdings }] }) =>
  Object.fromEntries(holdings.map(({ symbol, stuck }) => [symbol, BigInt(stuck) / ETHER]));
const receiptsOf = ({ seen }) =>
  seen.calls.filter(({ method }) => /Receipt|TransactionBy/.test(method)).length;

describe.concurrent('a busy pool', () => {
  it('is scanned whole with no receipt for each deposit, and its mistakes are refunded once', async () => {
    const { chain, pool, token, other } = await busyPool();
    const alchemy = await chain.endpoint('alchemy');
    const scanned = await cli(alchemy.url, ['scan', pool, '--json']);
    expect([scanned.code, stuckIn(scanned.json())]).toEqual([0, { STK: 33n, OTH: 33n }]);
    expect(receiptsOf(alchemy)).toBeLessThan(DEPOSITS);

    const answer = scratchFile(
      'answers.csv',
      `transaction,paid,checked\n*,0,${await chain.head()}\n`,
    );
    const refund = [
      'rescue',
      pool,
      '--refund',
      '--yes',
      '--include-unclear',
      '--overrides',
      answer,
    ];
    await cli(alchemy.url, refund, { dir: scratch() });
    await chain.wait(30);
    // The admin is a depositor too, and its refunds must not pass for its own withdrawals.
    const again = await cli(alchemy.url, ['scan', pool, '--json']);
    await cli(alchemy.url, refund, { dir: scratch() });

    expect(again.json().contracts[0].holdings).toMatchObject([
      { symbol: 'STK', stuck: '0', unclear: '0' },
    ]);
    expect([await token.balanceOf(chain.bob), await other.balanceOf(chain.carol)]).toEqual([
      11n * ETHER,
      33n * ETHER,
    ]);
    expect(await token.balanceOf(pool)).toBe(await pool.totalStaked());
  });

  it('is scanned the same through an explorer, and from the cache', async () => {
    const { chain, pool } = await busyPool();
    const [infura, { env }, dir] = [
      await chain.endpoint('infura'),
      await chain.explorer(),
      scratch(),
    ];

    for (const _ of ['afresh', 'from the cache']) {
      const { code, json } = await cli(infura.url, ['scan', pool, '--json'], { env, dir });
      expect([code, stuckIn(json())]).toEqual([0, { STK: 33n, OTH: 33n }]);
    }
    expect(receiptsOf(infura)).toBeLessThan(CALLS / 2);
  });

  it.each(['alchemy', 'open'])(
    "does not take a depositor's claim of her mistake for a withdrawal, on %s",
    async (plan) => {
      async function between({ pool, alice }) {
        await mined(pool.allowClaim(alice));
        await mined(pool.connect(alice).reclaim(22n * ETHER));
      }
      const { chain, pool } = await busyPool({ between });

      const { json } = await cli((await chain.endpoint(plan)).url, ['scan', pool, '--json']);

      expect(stuckIn(json())).toEqual({ STK: 11n, OTH: 33n });
    },
  );

  it('has a use for a token that it logged once, long before its latest calls', async () => {
    const { chain, pool } = await busyPool({
      before: ({ pool, other }) => mined(pool.announce(other)),
    });

    const { code, json } = await cli((await chain.endpoint('alchemy')).url, [
      'scan',
      pool,
      '--json',
    ]);

    expect([code, stuckIn(json())]).toEqual([0, { STK: 33n, OTH: 0n }]);
  });

  it('has a gap where its deposits name other tokens, until the config lists what it uses', async () => {
    const { chain, pool, token } = await busyPool({
      stake: () => ['stakeFor', `0x${'ab'.repeat(20)}`],
    });
    const { url } = await chain.endpoint('alchemy');
    const contracts = { pool: { address: pool.target, expects: [token.target] } };
    const config = scratchFile(
      'stuck-funds.json',
      JSON.stringify({ networks: { main: { url, contracts } } }),
    );

    const unanswered = await cli(url, ['scan', pool, '--json']);
    const answered = await cli(url, [
      'scan',
      'pool',
      '--json',
      '--config',
      config,
      '--network',
      'main',
    ]);

    expect([unanswered.code, unanswered.json().gaps]).toEqual([
      4,
      [expect.stringContaining('under expects')],
    ]);
    expect([answered.code, stuckIn(answered.json()).OTH]).toEqual([0, 33n]);
  });

  it('is not called whole where the index leaves out a deposit', async () => {
    const { chain, pool } = await busyPool();
    const [{ transactionHash }] = await pool.queryFilter('Staked');
    const alchemy = await chain.endpoint('alchemy', { faults: { omit: [transactionHash] } });

    const { code, json } = await cli(alchemy.url, ['scan', pool, '--json']);

    expect([code, json().gaps.join()]).toEqual([4, expect.stringContaining('the index lacks')]);
  });

  it('answers for one token without the history of the other', async () => {
    const { chain, pool, other } = await busyPool();

    const { json } = await cli((await chain.endpoint('alchemy')).url, [
      'scan',
      pool,
      '--json',
      '--token',
      other,
    ]);

    expect(stuckIn(json())).toEqual({ OTH: 33n });
  });
});
