import { Wallet, ZeroAddress, ZeroHash } from 'ethers';
import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok, scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import * as executable from '../support/executable';
import { closedUrl, lacking, rpcError, startGateway, TRACING } from '../support/gateway';
import { deployCompoundTimelock, deployMultisig, GOVERNORS } from '../support/governance';
import { DAY, deployTimelock, passTime } from '../support/safe';
import { ETHER, strand, strandCoin, strandNft, useChain } from '../support/world';

const w = useChain();
const other = useChain({ args: ['--chain-id', '1337'] });

const txFlags = (receipts) => receipts.flatMap(({ hash }) => ['--tx', hash]);
const ask = async (...receipts) =>
  (await ok(w.url, ['scan', '--json', ...txFlags(receipts)])).json().transactions;
const statesIn = (transactions) =>
  transactions.map(({ hash, transfers }) => [hash, ...transfers.map(({ state }) => state)]);
const states = async (...receipts) =>
  (await ask(...receipts)).map(({ transfers }) => transfers[0].state);

function configured(networks, defaultNetwork) {
  const dir = scratch();
  scratchFile('stuck-funds.config.json', JSON.stringify({ defaultNetwork, networks }), dir);
  return { dir };
}

it("a payment by hand that fits transfers to several of the config's contracts refunds no ticket", async () => {
  const token = await w.erc20('USD', 0);
  const vaults = [await w.vault(), await w.vault(), await w.vault()];
  await mined(token.mint(w.alice, 300n));
  await mined(token.mint(w.admin, 140n));
  const hers = [];
  for (const vault of vaults) hers.push(await mined(token.connect(w.alice).transfer(vault, 100n)));
  const his = await strand(token, w.bob, vaults[0], 40n);
  await mined(token.connect(w.admin).transfer(w.alice, 100n));
  await mined(token.connect(w.admin).transfer(w.bob, 40n));
  const contracts = Object.fromEntries(
    vaults.map(({ target }, place) => [`vault${place}`, target]),
  );
  const config = configured({ home: { url: w.url, contracts } });
  const statesOf = async (...args) => {
    const { transactions } = (await ok(undefined, ['scan', '--json', ...args], config)).json();
    return transactions.map(({ transfers }) => transfers[0].state);
  };

  for (const { hash } of hers) expect(await statesOf('--tx', hash)).toEqual(['held']);
  expect(await statesOf('vault1', '--sender', w.alice)).toEqual(['held']);
  expect(await statesOf(...txFlags([hers[0], his]))).toEqual(['held', 'refunded']);

  const block = await w.provider.getBlockNumber();
  const rows = hers.map(({ hash }, place) => `${hash},${place === 0 ? 100 : 0},${block}`);
  const answers = [
    '--overrides',
    scratchFile('answers.csv', ['transaction,paid,checked', ...rows].join('\n')),
  ];
  expect(await statesOf('--tx', hers[0].hash, ...answers)).toEqual(['refunded']);
  expect(await statesOf('--tx', hers[1].hash, ...answers)).toEqual(['due']);
});

describe('scan --sender', () => {
  it('lists all that the address has sent, though none of it is left, and no one else', async () => {
    const vault = await w.vault();
    const token = await w.erc20();
    const refunded = [
      await strand(token, w.alice, vault, 40n),
      await strandCoin(w.alice, vault, ETHER),
      await strandNft(await w.erc721(), w.alice, vault, 1n),
    ];
    await ok(w.url, ['rescue', vault, '--refund', '--yes']);
    const swept = await strand(await w.erc20(), w.alice, vault, 9n);
    await ok(w.url, ['rescue', vault, '--to', w.treasury, '--yes']);
    const due = await strand(await w.erc20(), w.alice, vault, 55n);
    await strand(await w.erc20(), w.bob, vault, 60n);

    const run = await executable.ok(w.url, ['scan', vault, '--sender', w.alice, '--json']);
    expect(statesIn(run.json().transactions)).toEqual([
      ...refunded.map(({ hash }) => [hash, 'refunded']),
      [swept.hash, 'gone'],
      [due.hash, 'due'],
    ]);
    const narrowed = await ok(w.url, [
      'scan',
      vault,
      '--sender',
      w.alice,
      '--json',
      '--token',
      token,
    ]);
    expect(statesIn(narrowed.json().transactions)).toEqual([[refunded[0].hash, 'refunded']]);
    expect((await ok(w.url, ['scan', vault, '--sender', w.carol])).stdout).toContain(
      'No transfer from that address',
    );
  });

  it("looks in the config's contracts on every network, and tells of one that it cannot reach", async () => {
    const [here, there] = await Promise.all([w.vault(), other.vault()]);
    const first = await strand(await w.erc20(), w.dave, here, 5n);
    const second = await strand(await other.erc20(), other.dave, there, 6n);
    const networks = {
      home: { url: w.url, contracts: { vault: here.target } },
      away: { url: other.url, contracts: { vault: there.target } },
    };
    const search = (config, ...flags) =>
      cli(undefined, ['scan', '--sender', w.dave, '--json', ...flags], config);

    expect((await search(configured(networks, 'home'))).json()).toMatchObject({
      complete: true,
      transactions: [
        { hash: first.hash, chainId: 31337 },
        { hash: second.hash, chainId: 1337, network: 'away' },
      ],
    });
    expect(
      (await search(configured(networks), '--network', 'away')).json().transactions,
    ).toHaveLength(1);
    const cutOff = await search(
      configured({ ...networks, away: { ...networks.away, url: await closedUrl() } }),
    );
    expect([cutOff.code, cutOff.json().gaps]).toEqual([
      4,
      [expect.stringContaining('away: It was not scanned')],
    ]);
    expect((await cli(w.url, ['scan', '--sender', w.dave])).code).toBe(2);
  });

  it('is not complete where the coin that is there has no known senders', async () => {
    const vault = await w.vault();
    await strandCoin(w.carol, vault, ETHER);
    await w.provider.send('anvil_mine', [5]);
    const head = await w.provider.getBlockNumber();
    const untraced = await lacking(w.url, TRACING);
    const pruned = await startGateway(untraced.url, {
      answer: ({ params }, forward) =>
        Number(params?.[1] || head) < head ? rpcError('missing trie node') : forward(),
    });
    const run = await cli(pruned.url, ['scan', vault, '--sender', w.carol]);

    expect([run.code, run.stdout]).toEqual([4, expect.stringContaining('in what could be read')]);
  });
});

describe('a refund that waits', () => {
  async function strandedUnder(admin) {
    const holder = await deploy(w.minter, 'DirectRescuer', admin);
    const token = await w.erc20();
    return {
      holder,
      token,
      hers: await strand(token, w.alice, holder, 30n),
      his: await strand(token, w.bob, holder, 20n),
    };
  }
  const timelock = () =>
    deployTimelock(w.minter, '@openzeppelin/contracts', [w.admin], [ZeroAddress]);

  it.each([
    ['a timelock', timelock],
    ["Compound's timelock", () => deployCompoundTimelock(w, w.admin)],
    ['a multisig', () => deployMultisig(w)],
    ['a proposal', async () => (await GOVERNORS.timelocked(w)).admin],
  ])('is seen in %s by a machine with no journal, and holds no other', async (_, deployAdmin) => {
    const { holder, hers, his } = await strandedUnder(await deployAdmin());
    await ok(w.url, ['rescue', holder, '--refund', '--tx', hers.hash, '--yes']);
    const [[waiting], [due]] = (await ask(hers, his)).map(({ transfers }) => transfers);

    expect([waiting.state, due.state]).toEqual(['waiting', 'due']);
    expect(waiting.answer).toMatch(/Its refund is under way: .* has yet to be executed\.$/);
  });

  it('names the recipient of a redirect, and is refunded once that is executed', async () => {
    const { holder, hers } = await strandedUnder(await timelock());
    const dir = scratch();
    await ok(w.url, ['rescue', holder, '--tx', hers.hash, '--to', w.carol, '--yes'], { dir });
    expect((await ask(hers))[0].transfers[0].answer).toContain(
      `A refund of it to ${w.carol.address} is under way`,
    );

    await passTime(w.provider, DAY);
    await ok(w.url, ['resume', '--yes'], { dir });
    expect(await states(hers)).toEqual(['refunded']);
  });

  it('is seen without a memo, where it holds the other senders until it is cancelled', async () => {
    const lock = (await timelock()).connect(w.admin);
    const { holder, token, hers, his } = await strandedUnder(lock);
    const plan = await ok(w.url, [
      'rescue',
      holder,
      '--refund',
      '--tx',
      hers.hash,
      '--dry-run',
      '--json',
    ]);
    const call = [holder, 0, plan.json().steps[0].data.split('737475636b')[0], ZeroHash, ZeroHash];
    await mined(lock.schedule(...call, DAY));
    expect(await states(hers, his)).toEqual(['waiting', 'held']);

    await mined(lock.cancel(await lock.hashOperation(...call)));
    expect([await states(hers, his), await token.balanceOf(holder)]).toEqual([['due', 'due'], 50n]);
  });

  it('is not called due where the queue cannot be read', async () => {
    const lock = await timelock();
    const { hers } = await strandedUnder(lock);
    const scheduled = lock.interface.getEvent('CallScheduled').topicHash;
    const blind = await startGateway(w.url, {
      answer: (call, forward) =>
        JSON.stringify(call).includes(scheduled) ? rpcError('no', -32601) : forward(),
    });
    const run = await cli(blind.url, ['scan', '--tx', hers.hash, '--json']);

    expect([run.code, run.json().transactions[0].transfers[0].state]).toEqual([4, 'held']);
  });
});

describe('the outcome of a transaction', () => {
  it('is told in a sentence for each kind', async () => {
    const vault = await w.vault();
    const token = await w.erc20('USD', 0);
    const typo = Wallet.createRandom().address;
    const bank = await deploy(w.admin, 'SilentBank');
    const failing = await token.connect(w.alice).transfer(vault, 5n, { gasLimit: 100_000 });
    await mined(failing).catch(() => {});
    const receipts = [
      failing,
      await mined(token.connect(w.alice).approve(vault, 5n)),
      await strand(token, w.alice, typo, 7n),
      await strandCoin(w.alice, '0x000000000000000000000000000000000000dEaD', ETHER),
      await mined(token.mint(w.bob, 5n)),
      await strand(token, w.alice, vault, 8n),
    ];
    const answers = (await ask(...receipts)).map(({ outcome, answer }) => `${outcome}: ${answer}`);

    expect(answers).toEqual([
      'reverted: It failed, so the funds never left the sender. Only the fee for gas was spent.',
      expect.stringContaining(
        `approval: It was an approval, which moves no funds. ${w.alice.address} set what ${vault.target}`,
      ),
      expect.stringMatching(
        new RegExp(
          `^no-code: ${w.alice.address} sent 7 USD .* to ${typo}, which is not a contract`,
        ),
      ),
      expect.stringMatching(/^no-code: .* sent 1 ETH .* a burn address/),
      expect.stringMatching(/^nothing: It succeeded, but left nothing in a contract/),
      'arrived: The funds arrived in a contract.',
    ]);
    const elsewhere = (await ok(w.url, ['scan', bank, '--tx', receipts[5].hash, '--json'])).json()
      .transactions[0];
    expect(elsewhere).toMatchObject({
      outcome: 'nothing',
      answer: expect.stringContaining(vault.target),
    });
  });

  it("says so if the address is one of the config's contracts on another network", async () => {
    const address = Wallet.createRandom().address;
    const { hash } = await strandCoin(w.alice, address, ETHER);
    const config = configured(
      { home: { url: w.url }, away: { url: other.url, contracts: { vault: address } } },
      'home',
    );

    expect((await ok(undefined, ['scan', '--tx', hash], config)).stdout).toContain(
      'a contract on away',
    );
  });
});

describe('a hash that is not on the default network', () => {
  const networks = () => ({ home: { url: w.url }, away: { url: other.url } });

  it('is answered from the one that has it, with a command that pays it there', async () => {
    const token = await other.erc20();
    const there = await strand(token, other.alice, await other.vault(), 6n);
    const here = await strand(await w.erc20(), w.alice, await w.vault(), 5n);
    const config = configured(networks(), 'home');
    const mixed = (
      await ok(undefined, ['scan', ...txFlags([there, here]), '--json'], config)
    ).json();
    expect(mixed.transactions.map(({ hash, chainId }) => [hash, chainId])).toEqual([
      [here.hash, 31337],
      [there.hash, 1337],
    ]);

    const report = (
      await ok(undefined, ['scan', '--tx', there.hash, '--json'], configured(networks()))
    ).json();
    const command = report.transactions[0].transfers[0].answer.split('Return it: stuck-funds ')[1];
    await ok(undefined, [...command.split(' '), '--yes'], config);
    expect([report.chainId, await token.balanceOf(other.alice)]).toEqual([1337, 6n]);
    expect(
      (await cli(undefined, ['scan', '--tx', there.hash, '--network', 'home'], config)).code,
    ).toBe(2);
  });

  it('is bad input only if every network could be asked', async () => {
    const args = ['scan', '--tx', `0x${'12'.repeat(32)}`];
    const nowhere = await cli(undefined, args, configured(networks(), 'home'));
    const unsure = await cli(
      undefined,
      args,
      configured({ ...networks(), down: { url: await closedUrl() } }, 'home'),
    );

    expect([nowhere.code, nowhere.stderr]).toEqual([
      2,
      expect.stringContaining('It is not on home, nor on away.'),
    ]);
    expect([unsure.code, unsure.stderr]).toEqual([
      1,
      expect.stringContaining('down could not be asked'),
    ]);
  });
});
