import { ZeroAddress } from 'ethers';
import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scan } from '../support/cli';
import { deploy } from '../support/contracts';
import { lacking, rpcError, startGateway } from '../support/gateway';
import { deploySafe } from '../support/safe';
import { approved, ETHER, strand, strandCoin, strandNft, useChain } from '../support/world';

const w = useChain();
const make = (name, ...args) => deploy(w.admin, name, ...args);
const verdict = ({ stuck, owed, unclear, evidence }) => [
  Number(stuck),
  Number(owed),
  Number(unclear),
  evidence,
];
const refund = (holder, ...flags) => cli(w.url, ['rescue', holder, '--refund', '--yes', ...flags]);

/**
 * The token is not stuck for this reason, and stays, while another token in the same contract goes
 * back.
 */
async function expectOnlyStrayReturned(holder, token, reason) {
  const [stray, before] = [await w.erc20(), await token.balanceOf(holder)];
  await strand(stray, w.dave, holder, 3n);
  const { holding } = await scan(w.url, holder);
  expect([holding(token), holding(stray)]).toMatchObject([
    { stuck: '0', evidence: null, reason: expect.stringContaining(reason) },
    { stuck: '3', evidence: 'foreign' },
  ]);
  await refund(holder);
  expect([await token.balanceOf(holder), await stray.balanceOf(w.dave)]).toEqual([before, 3n]);
  return holding(token);
}

describe('a tie', () => {
  it('of an approval keeps a pot, and what a gateway pulled in is owed', async () => {
    const [escrow, bridge, token] = [
      await make('BridgeEscrow'),
      await make('EscrowBridge'),
      await w.erc20(),
    ];
    await mined(escrow.trust(token, bridge));
    await strand(token, w.bob, escrow, 7n);
    await expectOnlyStrayReturned(escrow, token, 'approved');

    await approved(token, w.alice, bridge, 100n);
    await mined(bridge.connect(w.alice).bridge(token, escrow, 100n));
    expect(verdict((await scan(w.url, escrow)).holding(token))).toEqual([0, 100, 7, null]);
  });

  it('of a payout keeps what is left of a pot, and the rest of a collection', async () => {
    const [airdrop, token] = [await make('Dispenser'), await w.erc20()];
    await strand(token, w.treasury, airdrop, 1000n);
    await mined(airdrop.grant(w.alice, 10n));
    await mined(airdrop.connect(w.alice).draw(token, 10n, '0x'));
    await expectOnlyStrayReturned(airdrop, token, 'paid it out by itself');

    const nft = await w.erc721();
    for (const id of [1, 2]) await strandNft(nft, w.treasury, airdrop, id);
    expect((await scan(w.url, airdrop)).holding(nft, 2).evidence).toBe('foreign');
    await w.provider.send('anvil_impersonateAccount', [airdrop.target]);
    await w.provider.send('anvil_setBalance', [airdrop.target, '0xffffffffffffffff']);
    await mined(
      nft.connect(await w.provider.getSigner(airdrop.target)).transferFrom(airdrop, w.alice, 1),
    );
    expect(verdict((await scan(w.url, airdrop)).holding(nft, 2))).toEqual([0, 0, 1, null]);
  });

  it("of an admin's payments to outsiders makes it a treasury", async () => {
    const [holder, token] = [await make('PlainHolder'), await w.erc20()];
    await strand(token, w.treasury, holder, 1000n);
    await mined(holder.rescueERC20(token, w.alice, 10n));
    expect((await scan(w.url, holder)).holding(token).evidence).toBe('foreign');
    await mined(holder.rescueERC20(token, w.bob, 20n));
    await expectOnlyStrayReturned(holder, token, 'treasury');
  });

  it('of its own log keeps what it has promised', async () => {
    const [holder, token] = [await make('Announcer'), await w.erc20()];
    await mined(holder.announce(token, 1000n));
    await strand(token, w.treasury, holder, 1000n);
    await expectOnlyStrayReturned(holder, token, 'logs it');
  });
});

describe('a veto', () => {
  it('of a view keeps what a splitter has yet to pay for the first time', async () => {
    const [splitter, token] = [
      await make('oz4/build/contracts/PaymentSplitter.json', [w.carol, w.dave], [7, 3]),
      await w.erc20(),
    ];
    await strand(token, w.alice, splitter, 1000n);

    expect((await scan(w.url, splitter)).holding(token)).toMatchObject({
      stuck: '0',
      reason: expect.stringContaining('changes when it is taken out'),
    });
  });

  it('of a payout keeps what a user can claim, though no view shows it', async () => {
    const [holder, token] = [await make('Dividends'), await w.erc20()];
    await strand(token, w.alice, holder, 1000n);
    await mined(holder.issue(w.carol));

    expect((await scan(w.url, holder)).holding(token)).toMatchObject({
      stuck: '0',
      reason: expect.stringContaining('a user can draw on it'),
    });
  });
});

describe('a surplus', () => {
  async function staked(sameToken) {
    const token = await w.erc20();
    const pool = await make('StakingPool', token, sameToken ? token : await w.erc20());
    for (const user of [w.alice, w.bob]) {
      await approved(token, user, pool, 6000n);
      await mined(pool.connect(user).stake(6000n));
    }
    await strand(token, w.carol, pool, 700n);
    return { pool, token };
  }

  it("that the contract's own count leaves out goes back, and the plan says why", async () => {
    const { pool, token } = await staked(false);
    await mined(pool.connect(w.bob).unstake(1000n));
    expect(verdict((await scan(w.url, pool)).holding(token))).toEqual([700, 11_000, 0, 'surplus']);
    expect((await refund(pool, '--dry-run')).stdout).toMatch(/Evidence:\n.*\(surplus\).*own count/);

    const { evidence } = (await refund(pool, '--json')).json();
    expect(evidence).toMatchObject([{ token: token.target, evidence: 'surplus' }]);
    expect([await token.balanceOf(w.carol), await token.balanceOf(pool)]).toEqual([700n, 11_000n]);
  });

  it('is no surplus if it is a pot that users can draw on only later', async () => {
    const { pool, token } = await staked(true);
    await expectOnlyStrayReturned(pool, token, 'a user can draw on it');
  });

  async function inNoticePool(rate, ...users) {
    const token = await w.erc20();
    const pool = await make('NoticePool', token, rate);
    for (const user of users) {
      await approved(token, user, pool, 5000n);
      await mined(pool.connect(user).stake(5000n));
    }
    await strand(token, w.carol, pool, 300n);
    return { pool, token };
  }

  it('is no surplus if users earn it, though drawing on it takes several calls', async () => {
    const { pool, token } = await inNoticePool(10, w.alice);
    await expectOnlyStrayReturned(pool, token, 'grows with time');
  });

  it('is no surplus once the admin has credited it to its sender', async () => {
    const { pool, token } = await inNoticePool(0, w.alice);
    await mined(pool.credit(w.carol, 300n));
    await expectOnlyStrayReturned(pool, token, 'a user can draw on it');
  });

  it("outlasts an admin's own withdrawal, and one that the admin makes for a user", async () => {
    const { pool, token } = await inNoticePool(0, w.admin, w.alice);
    await mined(pool.unstake(1000n));
    await mined(pool.payOut(w.alice, 2000n));

    await ok(w.url, ['rescue', pool, '--refund', '--yes']);
    expect([await token.balanceOf(w.carol), await token.balanceOf(pool)]).toEqual([300n, 7000n]);
  });

  it('stays unclear where the endpoint cannot simulate a later time', async () => {
    const { pool, token } = await staked(false);
    const { url } = await startGateway(w.url, {
      answer: ({ method, params }, forward) =>
        method === 'eth_call' && params[3]
          ? rpcError('too many arguments, want at most 3', -32602)
          : forward(),
    });

    expect((await scan(url, pool)).holding(token)).toMatchObject({
      stuck: '0',
      unclear: '700',
      reason: expect.stringContaining('cannot simulate'),
    });
  });

  it('leaves out what a Safe sent, which is likely funding', async () => {
    const { pool, token } = await staked(false);
    const safe = await deploySafe(w.minter, [w.dave], 1);
    await mined(token.mint(safe, 50n));
    const approval = `0x${w.dave.address.slice(2).padStart(64, '0')}${'0'.repeat(64)}01`;
    const transfer = token.interface.encodeFunctionData('transfer', [pool.target, 50n]);
    await mined(
      safe
        .connect(w.dave)
        .execTransaction(token, 0, transfer, 0, 0, 0, 0, ZeroAddress, ZeroAddress, approval),
    );

    expect(verdict((await scan(w.url, pool)).holding(token))).toEqual([700, 12_000, 50, 'surplus']);
  });

  it('is also what lies in a contract that moves the token only between others', async () => {
    const token = await w.erc20();
    const till = await make('Till', token);
    await strand(token, w.carol, till, 40n);
    expect((await scan(w.url, till)).holding(token).evidence).toBe(null);
    await approved(token, w.alice, till, 40n);
    await mined(till.connect(w.alice).buy(w.bob, 40n));

    await ok(w.url, ['rescue', till, '--refund', '--yes']);
    expect(await token.balanceOf(w.carol)).toBe(40n);
  });
});

it('calls nothing stuck in a contract that signs as a wallet', async () => {
  const [wallet, token] = [await make('SigningWallet'), await w.erc20()];
  await strand(token, w.alice, wallet, 100n);

  expect((await scan(w.url, wallet)).holding(token)).toMatchObject({
    stuck: '0',
    reason: expect.stringContaining('smart account'),
  });
});

it('takes the coin for a deposit where receiving it stores or calls out, however little gas that takes', async () => {
  const holders = [];
  for (const name of ['CheapCoinBank', 'ForwardingCoinBank', 'LoggingCoinHolder', 'PlainHolder']) {
    holders.push(await make(name));
    await strandCoin(w.alice, holders.at(-1), 100n);
  }
  const { contracts } = (await ok(w.url, ['scan', ...holders, '--json'])).json();

  expect(contracts.map(({ holdings }) => verdict(holdings[0]))).toEqual([
    [0, 100, 0, null],
    [0, 99, 0, null],
    [0, 0, 100, null],
    [100, 0, 0, 'foreign'],
  ]);
});

it('takes the coin for no deposit where a trace shows that receiving it puts back what it stores', async () => {
  const holder = await make('GuardedCoinHolder');
  await strandCoin(w.alice, holder, 100n);
  const untraced = (await lacking(w.url, /^debug_/)).url;

  expect(verdict((await scan(untraced, holder)).holding(null))).toEqual([0, 100, 0, null]);
  await ok(w.url, ['rescue', holder, '--refund', '--yes']);
  expect(await w.coin(holder)).toBe(0n);
});

it("holds the refund of a rollup's deposit, whose sender may be an alias", async () => {
  const holder = await make('PlainHolder');
  const { hash } = await strandCoin(w.alice, holder, ETHER);
  await strandCoin(w.bob, holder, 2n * ETHER);
  const { url } = await startGateway(w.url, {
    async answer({ method, params }, forward) {
      const reply = await forward();
      return method === 'eth_getTransactionByHash' && params[0] === hash
        ? { result: { ...reply.result, type: '0x7e' } }
        : reply;
    },
  });
  const run = await cli(url, ['rescue', holder, '--refund', '--yes']);

  expect([run.code, await w.coin(holder)]).toEqual([1, ETHER]);
  expect(run.stdout).toContain('alias');
});
