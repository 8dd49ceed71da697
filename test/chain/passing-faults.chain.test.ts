// An endpoint's fault is never taken for a contract's answer.
import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import { rpcError, startGateway } from '../support/gateway';
import { deployMultisig, strandedUnder } from '../support/governance';
import { approved, ETHER, strand, strandCoin, useChain } from '../support/world';

const w = useChain();
const ABORTED = rpcError('execution aborted (timeout = 5s)');

/** A gateway that gives this reply to the calls that match, so many times. */
async function failing(matches, reply, times = Number.POSITIVE_INFINITY) {
  let left = times;
  const answer = (call, forward) => (matches(call) && left-- > 0 ? reply : forward());
  return (await startGateway(w.url, { answer })).url;
}
const callWith =
  (test) =>
  ({ method, params }) =>
    method === 'eth_call' && test(params[0], params);

describe('a payment of the coin that the endpoint fails to simulate', () => {
  const isPayment = callWith(({ from }) => from?.endsWith('fee5'));

  it.each([
    ['is tried again', rpcError('internal error'), 1, 0],
    ['is a gap if that cannot be', ABORTED, 9, 4],
  ])('%s', async (_, reply, times, code) => {
    const holder = await deploy(w.admin, 'PlainHolder');
    await strandCoin(w.alice, holder, ETHER);
    const run = await cli(await failing(isPayment, reply, times), ['scan', holder, '--json']);
    expect([run.code, run.json().contracts[0].holdings[0]]).toMatchObject([
      code,
      { stuck: `${code ? 0 : ETHER}`, owed: '0' },
    ]);
  });
});

it.each([
  ['state overrides', 3],
  ['a later time', 4],
])('a fault in the test for %s is a gap, and the next audit looks again', async (_, params) => {
  const [token, dir] = [await w.erc20(), scratch()];
  const pool = await deploy(w.admin, 'CreditingPool', token);
  await approved(token, w.dave, pool, 1000n);
  await mined(pool.connect(w.dave).stake(1000n));
  await strand(token, w.alice, pool, 50n);
  const url = await failing(
    callWith(({ to }, all) => to?.endsWith('c0de') && all.length === params),
    rpcError('internal error'),
  );
  expect([
    (await cli(url, ['audit', pool], { dir })).code,
    (await cli(w.url, ['audit', pool], { dir })).code,
  ]).toEqual([4, 3]);
});

it('a refund whose memo cannot be read from a multisig is not paid again', async () => {
  const wallet = await deployMultisig(w);
  const { holder, token, refund } = await strandedUnder(w, wallet);
  const { hash } = await strand(token, w.carol, holder, 30n);
  const redirect = [
    '--tx',
    hash,
    '--overrides',
    scratchFile('o.csv', `${hash},${w.treasury.address}`),
  ];
  const [{ to, data }] = (await ok(w.url, [...refund, ...redirect, '--dry-run', '--json'])).json()
    .steps;
  await mined(wallet.connect(w.admin).submitTransaction(to, 0, data));
  await mined(wallet.connect(w.dave).confirmTransaction(0));
  await mined(wallet.connect(w.dave).executeTransaction(0, { gasLimit: 500_000 }));
  expect(await token.balanceOf(w.treasury)).toBe(30n);

  const read = wallet.interface.encodeFunctionData('transactions', [0]);
  const url = await failing(
    callWith(({ data }) => data === read),
    ABORTED,
  );
  const run = await cli(url, [...refund, '--include-unclear', '--dry-run', '--json']);
  expect([run.code, run.json().steps ?? [], run.output]).toEqual([
    1,
    [],
    expect.stringContaining('may have been paid already'),
  ]);
});

it.each(['eth_getStorageAt', 'eth_call'])(
  'a null result of %s is a gap, and no alarm',
  async (name) => {
    const [holder, token] = [await deploy(w.admin, 'PlainHolder'), await w.erc20()];
    await strand(token, w.alice, holder, 5n);
    const run = await cli(await failing(({ method }) => method === name, { result: null }), [
      'scan',
      holder,
    ]);
    expect(run.code).toBe(4);
    expect(run.output).not.toMatch(/ANYONE|unexpected/);
  },
);

it('an inflow that cannot be read may be a deposit, so nothing of that token is called stuck', async () => {
  const [bank, token] = [await deploy(w.admin, 'SilentBank'), await w.erc20()];
  await approved(token, w.dave, bank, 100n);
  const { hash } = await mined(bank.connect(w.dave).deposit(token, w.dave, 100n));
  await strand(token, w.alice, bank, 5n);
  const url = await failing(({ params }) => params?.[0] === hash, ABORTED);
  const run = await cli(url, ['scan', bank, '--json']);
  expect([run.code, run.json().contracts[0].holdings[0].stuck]).toEqual([4, '0']);
});
