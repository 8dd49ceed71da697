import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { ok, scan, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import { lacking, rpcError, startGateway, TRACING } from '../support/gateway';
import { approved, strand, strandNft, useChain } from '../support/world';

const w = useChain();
const split = ({ stuck, owed, unclear }) => [stuck, owed, unclear].map(Number);
const takeAll = (url, holder, to = w.treasury) =>
  ok(url, ['rescue', holder, '--to', to, '--include-unclear', '--yes']);

async function deposit(bank, token, user, amount) {
  await approved(token, user, bank, amount);
  await mined(bank.connect(user).deposit(token, user, amount));
}

const callOf = (contract, name, ...args) => contract.interface.encodeFunctionData(name, args);

describe.each(['with', 'without'])('%s traces', (traces) => {
  const endpoint = async () => (traces === 'with' ? w.url : (await lacking(w.url, TRACING)).url);

  it('never moves a silent deposit, made directly or by a router, an account or a hook', async () => {
    const [url, bank, { alice }] = [await endpoint(), await deploy(w.admin, 'SilentBank'), w];
    const [router, account] = [
      await deploy(alice, 'PayingRouter'),
      await deploy(alice, 'OwnedAccount'),
    ];
    const [direct, routed, batched, stray] = [
      await w.erc20(),
      await w.erc20(),
      await w.erc20(),
      await w.erc20(),
    ];
    const [hooked, nft] = [await deploy(w.minter, 'CallingToken'), await w.erc721()];
    await deposit(bank, direct, alice, 100n);
    await approved(routed, alice, router, 100n);
    await mined(router.depositTo(bank, routed, 100n));
    await mined(batched.mint(account, 100n));
    const calls = [
      callOf(batched, 'approve', bank.target, 100n),
      callOf(bank, 'deposit', batched.target, alice.address, 100n),
    ];
    await mined(account.executeBatch([batched, bank], calls));
    await mined(hooked.mint(alice, 100n));
    await mined(hooked.connect(alice).transferAndCall(bank, 100n, '0x'));
    await mined(nft.mint(alice, 1));
    await mined(nft.connect(alice)['safeTransferFrom(address,address,uint256)'](alice, bank, 1));
    await strandNft(nft, w.bob, bank, 2);
    for (const token of [direct, stray]) await strand(token, w.bob, bank, 7n);

    const { holding } = await scan(url, bank);
    const deposits = [direct, routed, batched, hooked];
    expect(deposits.map((token) => split(holding(token)))).toEqual([
      [0, 100, 7],
      ...Array(3).fill([0, 100, 0]),
    ]);
    expect([holding(stray), holding(nft, 1), holding(nft, 2)].map(split)).toEqual([
      [7, 0, 0],
      [0, 1, 0],
      [0, 0, 1],
    ]);

    for (const _ of [1, 2]) await takeAll(url, bank);
    expect(await Promise.all([...deposits, stray].map((token) => token.balanceOf(bank)))).toEqual([
      ...Array(4).fill(100n),
      0n,
    ]);
    expect([await nft.ownerOf(1), await nft.ownerOf(2)]).toEqual([bank.target, w.treasury.address]);
  });

  it('tells a deposit that is sent first and booked after from a mistake made the same way', async () => {
    const [bank, { alice }] = [await deploy(w.admin, 'PushBank'), w];
    const [router, account] = [
      await deploy(alice, 'PayingRouter'),
      await deploy(alice, 'OwnedAccount'),
    ];
    const tokens = [await w.erc20(), await w.erc20(), await w.erc20(), await w.erc20()];
    const [routed, batched, misrouted, missent] = tokens;
    for (const token of [routed, misrouted]) await approved(token, alice, router, 100n);
    for (const token of [batched, missent]) await mined(token.mint(account, 100n));
    const transfer = callOf(batched, 'transfer', bank.target, 100n);
    await mined(router.pushTo(bank, routed, 100n));
    await mined(
      account.executeBatch(
        [batched, bank],
        [transfer, callOf(bank, 'credit', batched.target, alice.address, 100n)],
      ),
    );
    await mined(router.pay(misrouted, bank, 100n));
    await mined(account.execute(missent, 0, transfer));

    const { holding } = await scan(await endpoint(), bank);
    expect(tokens.map((token) => split(holding(token)))).toEqual([
      ...Array(2).fill([0, 100, 0]),
      [0, 0, 100],
      [100, 0, 0],
    ]);
  });
});

it('leaves a transaction unclear when it can be neither traced nor replayed', async () => {
  const [bank, router, token] = [
    await deploy(w.admin, 'PushBank'),
    await deploy(w.alice, 'PayingRouter'),
    await w.erc20(),
  ];
  await approved(token, w.alice, router, 100n);
  const { blockNumber } = await mined(router.pushTo(bank, token, 100n));
  const { url } = await startGateway(w.url, {
    answer: ({ method, params }, forward) =>
      TRACING.test(method) || (method === 'eth_call' && Number(params[1]) < blockNumber)
        ? rpcError('missing trie node')
        : forward(),
  });

  expect(split((await scan(url, bank)).holding(token))).toEqual([0, 0, 100]);
});

it('leaves funding alone: rewards, what an admin sent, and what the config expects', async () => {
  const tokens = [
    await w.erc20(),
    await w.erc20(),
    await w.erc20(),
    await w.erc20(),
    await w.erc20(),
  ];
  const [staked, reward, fromAdmin, expected, stray] = tokens;
  const staking = await deploy(w.admin, 'LoggingStaking', staked, reward);
  await approved(staked, w.alice, staking, 100n);
  await mined(staking.connect(w.alice).stake(100n));
  await strand(fromAdmin, w.admin, staking, 100n);
  for (const token of [reward, expected, stray]) await strand(token, w.bob, staking, 100n);
  const contracts = { staking: { address: staking.target, expects: [expected.target] } };
  const config = [
    '--config',
    scratchFile('config.json', JSON.stringify({ networks: { local: { url: w.url, contracts } } })),
  ];

  const { holding } = await scan(w.url, staking, config);
  expect(tokens.map((token) => split(holding(token)))).toEqual([
    [0, 100, 0],
    ...Array(3).fill([0, 0, 100]),
    [100, 0, 0],
  ]);
  await ok(w.url, ['rescue', staking, '--to', w.treasury, '--yes', ...config]);
  expect(await Promise.all(tokens.map((token) => token.balanceOf(staking)))).toEqual([
    100n,
    100n,
    100n,
    100n,
    0n,
  ]);
});

it('calls nothing in a wallet or a vesting contract stuck', async () => {
  const token = await w.erc20();
  const vesting = await deploy(w.admin, 'oz4/build/contracts/VestingWallet.json', w.carol, 0, 1000);
  for (const holder of [vesting, w.dave]) await strand(token, w.alice, holder, 100n);
  const { contracts } = (
    await ok(w.url, ['scan', vesting, w.dave, '--token', token, '--json'])
  ).json();

  expect(contracts.map(({ holdings }) => split(holdings[0]))).toEqual(Array(2).fill([0, 0, 100]));
});

it('believes what a Releasable reserves, and takes only the surplus', async () => {
  const [harness, token] = [
    await deploy(w.admin, 'ReleasableHarness', w.admin, [], true),
    await w.erc20(),
  ];
  await mined(harness.deposit(token, 100n));
  await strand(token, w.bob, harness, 7n);

  expect(split((await scan(w.url, harness)).holding(token))).toEqual([7, 100, 0]);
  await takeAll(w.url, harness);
  expect(await token.balanceOf(harness)).toBe(100n);
});

it("calls a contract's own token stuck, unless the contract minted it to itself", async () => {
  const token = await w.erc20();
  await strand(token, w.alice, token, 7n);
  await mined(token.mint(token, 100n));

  expect(split((await scan(w.url, token)).holding(token))).toEqual([7, 0, 100]);
});

it.each(['admin', 'carol'])(
  'does not take a rescue to the depositor %s for a withdrawal',
  async (name) => {
    const [bank, token, equal] = [
      await deploy(w.admin, 'SilentBank'),
      await w.erc20(),
      await w.erc20(),
    ];
    for (const held of [token, equal]) await deposit(bank, held, w[name], 100n);
    await strand(token, w.bob, bank, 30n);
    await strand(equal, w.bob, bank, 100n);

    for (const _ of [1, 2]) await takeAll(w.url, bank, w[name]);
    expect([await token.balanceOf(bank), await equal.balanceOf(bank)]).toEqual([100n, 100n]);
  },
);
