import { describe, expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, ok } from '../support/cli';
import { deploy } from '../support/contracts';
import { lacking, TRACING } from '../support/gateway';
import { callTo } from '../support/safe';
import { ETHER, strand, strandCoin, useChain } from '../support/world';

const w = useChain();

async function ask(url, ...receipts) {
  const run = await ok(url, ['scan', '--json', ...receipts.flatMap(({ hash }) => ['--tx', hash])]);
  return run.json().transactions.map(({ transfers }) => transfers);
}

it('gives a command that returns just that transaction, and then says it is done', async () => {
  const [vault, token] = [await w.vault(), await w.erc20('USD', 6)];
  const sent = await strand(token, w.alice, vault, 1_500_000n);
  await strand(token, w.bob, vault, 7_000_000n);
  const [[transfer]] = await ask(w.url, sent);
  expect(transfer).toMatchObject({
    sender: w.alice.address,
    outstanding: '1500000',
    returnable: true,
  });

  expect(transfer.answer.split('Return it: ')[1]).toBe(transfer.command);
  await ok(w.url, [...transfer.command.split(' ').slice(1), '--yes']);
  expect([await token.balanceOf(w.alice), await token.balanceOf(w.bob)]).toEqual([1_500_000n, 0n]);
  expect((await ok(w.url, ['scan', '--tx', sent.hash])).stdout).toMatch(
    /^Transaction \w+\n {2}\w+ sent 1\.5 USD \(0x\w{4}…\w{4}\) to \w+\. 1\.5 USD \(0x\w{4}…\w{4}\) was refunded in 0x\w{64}\. Nothing of it is left to return\.\n$/,
  );
});

it('tells a deposit, a dead end, a payment to a person and the coin apart, without traces', async () => {
  const [bank, token, deadEnd] = [
    await deploy(w.admin, 'SilentBank'),
    await w.erc20(),
    await w.erc721(),
  ];
  await mined(token.mint(w.alice, 9n));
  await mined(token.connect(w.alice).approve(bank, 9n));
  const answers = await ask(
    (await lacking(w.url, TRACING)).url,
    await mined(bank.connect(w.alice).deposit(token, w.alice, 9n)),
    await strand(token, w.alice, deadEnd, 9n),
    await strand(token, w.alice, w.bob, 9n),
    await strandCoin(w.alice, bank, ETHER),
  );

  expect(answers).toMatchObject([
    [{ returnable: false, outstanding: '0', answer: expect.stringContaining('deposit') }],
    [
      {
        returnable: false,
        outstanding: '9',
        answer: expect.stringContaining('no way out was found'),
      },
    ],
    [],
    [{ returnable: true, token: null, outstanding: `${ETHER}` }],
  ]);
});

it('adds up the transfers of one transaction, and passes over a router on their way', async () => {
  const [vault, token] = [await w.vault(), await w.erc20()];
  const [account, router] = [
    await deploy(w.alice, 'OwnedAccount'),
    await deploy(w.alice, 'PayingRouter'),
  ];
  for (const owner of [account, w.alice]) await mined(token.mint(owner, 10n));
  await mined(token.connect(w.alice).approve(router, 10n));
  const transfer = token.interface.encodeFunctionData('transfer', [vault.target, 5n]);
  const answers = await ask(
    w.url,
    await mined(account.executeBatch([token, token], [transfer, transfer])),
    await mined(router.pay(token, vault, 10n)),
  );

  expect(answers).toMatchObject([
    [{ amount: '10', outstanding: '10' }],
    [{ contract: vault.target, answer: expect.stringContaining('--overrides') }],
  ]);
});

it('refuses a transaction that is unknown, or that brought nothing to the contract', async () => {
  const [vault, token] = [await w.vault(), await w.erc20()];
  await strandCoin(w.bob, vault, ETHER);
  const { hash } = await strand(token, w.alice, w.bob, 9n);

  expect((await cli(w.url, ['scan', '--tx', `0x${'12'.repeat(32)}`])).code).toBe(2);
  expect((await cli(w.url, ['rescue', vault, '--refund', '--tx', hash, '--yes'])).code).toBe(2);
  expect(await w.coin(vault)).toBe(ETHER);
});

describe('what cannot be read', () => {
  async function answered(url, { hash }, ...contracts) {
    const run = await cli(url, ['scan', ...contracts, '--tx', hash, '--json']);
    return { code: run.code, ...run.json().transactions[0] };
  }

  it('is an unknown event that names a contract, and the scan is not complete', async () => {
    const [vault, other, ledger] = [
      await w.vault(),
      await w.vault(),
      await deploy(w.minter, 'PointsLedger'),
    ];
    const given = await mined(ledger.connect(w.alice).give(vault, 5n));
    const unread = [
      expect.stringMatching(
        new RegExp(`^${ledger.target} logged an unknown event .* ${vault.target}`),
      ),
    ];

    expect(await answered(w.url, given)).toMatchObject({ code: 4, transfers: [], unread });
    expect(await answered(w.url, given, vault)).toMatchObject({ code: 4, unread });
    expect(await answered(w.url, given, other)).toMatchObject({
      code: 0,
      outcome: 'nothing',
      transfers: [],
    });
    expect((await cli(w.url, ['scan', '--tx', given.hash])).stdout).not.toContain('left nothing');
    expect((await cli(w.url, ['rescue', vault, '--refund', '--tx', given.hash])).stderr).toContain(
      'unknown event',
    );
  });

  it('is told beside what could be read', async () => {
    const [vault, token, ledger] = [
      await w.vault(),
      await w.erc20(),
      await deploy(w.minter, 'PointsLedger'),
    ];
    const account = await deploy(w.alice, 'OwnedAccount');
    await mined(token.mint(account, 5n));
    const calls = [
      callTo(token, 'transfer', vault.target, 5n).data,
      callTo(ledger, 'give', vault.target, 5n).data,
    ];

    expect(
      await answered(w.url, await mined(account.executeBatch([token, ledger], calls))),
    ).toMatchObject({
      code: 0,
      transfers: [{ amount: '5' }],
      unread: expect.arrayContaining([expect.stringContaining(`names ${vault.target}`)]),
    });
  });

  it('is the coin that a wallet paid, where there are no traces', async () => {
    const [vault, account] = [await w.vault(), await deploy(w.alice, 'OwnedAccount')];
    await strandCoin(w.alice, account, ETHER);
    const paid = await mined(account.execute(vault, ETHER, '0x'));

    expect(await answered((await lacking(w.url, TRACING)).url, paid)).toMatchObject({
      code: 4,
      unread: [expect.stringContaining('no trace')],
    });
    expect(await answered(w.url, paid)).toMatchObject({
      code: 0,
      transfers: [{ amount: `${ETHER}` }],
    });
  });

  it('is a transfer that its token did not log', async () => {
    const [vault, token, silent] = [
      await w.vault(),
      await w.erc20(),
      await deploy(w.minter, 'CoinIgnorer'),
    ];
    await w.provider.send('anvil_setCode', [silent.target, '0x00']);
    const sent = await mined(token.attach(silent.target).transfer(vault, 5n));

    expect(await answered(w.url, sent)).toMatchObject({
      code: 4,
      unread: [expect.stringContaining('none was logged')],
    });
  });

  it('is neither an approval nor an event that names only people', async () => {
    const [vault, token, ledger] = [
      await w.vault(),
      await w.erc20(),
      await deploy(w.minter, 'PointsLedger'),
    ];
    for (const receipt of [
      await mined(token.approve(vault, 5n)),
      await mined(ledger.give(w.bob, 5n)),
    ])
      expect(await answered(w.url, receipt)).toMatchObject({ code: 0, transfers: [] });
  });
});
