import { ZeroAddress } from 'ethers';
import { describe, expect, it } from 'vitest';
import { keyOf, mined } from '../support/chain';
import { cli } from '../support/cli';
import { deploy } from '../support/contracts';
import { lacking } from '../support/gateway';
import { approved, ETHER, strandCoin, useChain } from '../support/world';
import { deployCode, expectRefused, stranded } from './support';

const w = useChain();

async function expectNoExit(funds, key = keyOf(0)) {
  expect((await expectRefused(w, funds, { key })).output).toContain('No way out was found');
}

async function fund(token, who, spender, amount) {
  await mined(token.mint(who, amount));
  await mined(token.connect(who).approve(spender, amount));
}

describe('a function that lowers the balance is no exit if it', () => {
  it("sends a token to the token's own contract", async () => {
    await expectNoExit(await stranded(w, await deploy(w.admin, 'TokenSink')));
  });

  it('gives the contract away', async () => {
    await expectNoExit(await stranded(w, await deploy(w.admin, 'OwnershipLosingExit')));
  });

  it('destroys the contract', async () => {
    // `withdraw()` is CALLER SELFDESTRUCT. It is assembled here because the compiler warns of that
    // instruction.
    const holder = await deployCode(w.admin, '60003560e01c633ccfd60b14601357600080fd5b33ff');
    const funds = await stranded(w, holder, 'native');
    await expectNoExit(funds);

    await mined(w.admin.sendTransaction({ to: holder.target, data: '0x3ccfd60b' }));
    expect(await w.coin(holder.target)).toBe(0n);
  });

  it('lends against collateral', async () => {
    const [lender, collateral] = [await deploy(w.admin, 'CollateralLender'), await w.erc20('COL')];
    await fund(collateral, w.bob, lender, 1_000_000n);
    await mined(lender.connect(w.bob).pledge(collateral, 1_000_000n));
    await expectNoExit(await stranded(w, lender), keyOf(2));
  });
});

describe('renounced ownership', () => {
  it('leaves no caller', async () => {
    const holder = await deploy(w.admin, 'BackwardsExit');
    await mined(holder.renounceOwnership());
    await expectNoExit(await stranded(w, holder));
  });

  it('leaves no payee', async () => {
    const holder = await deploy(w.admin, 'OwnerPayingExit', ZeroAddress);
    await mined(holder.transferOwnership(`0x${'dead'.padStart(40, '0')}`));
    await expectNoExit(await stranded(w, holder));
  });
});

describe.each([
  ['a user', 2],
  ['the owner', 0],
])('the deposit of %s, in a ledger that no getter shows, is no exit', (_, index) => {
  const depositor = () => [w.admin, ...w.users][index];

  it.each([3000n, 50_000n])('for a token, with %s deposited', async (amount) => {
    const [bank, token] = [await deploy(w.admin, 'PrivateLedgerBank'), await w.erc20()];
    await fund(token, depositor(), bank, amount);
    await mined(bank.connect(depositor()).deposit(token, amount));
    await expectNoExit(await stranded(w, bank, 'erc20', token), keyOf(index));
  });

  it('for the coin', async () => {
    const bank = await deploy(w.admin, 'PrivateLedgerBank');
    await mined(bank.connect(depositor()).deposit(ZeroAddress, 0, { value: (3n * ETHER) / 4n }));
    await expectNoExit(await stranded(w, bank, 'native'), keyOf(index));
  });
});

it.each([
  [/^$/, 'would also lower'],
  [/eth_createAccessList/, 'which other tokens'],
])(
  'a scan of part of the history lets no way out take older deposits along, without %s',
  async (methods, why) => {
    const { url } = await lacking(w.url, methods);
    const [holder, token] = [await deploy(w.admin, 'GreedyExit'), await w.erc20()];
    await approved(token, w.dave, holder, 100n);
    await mined(holder.connect(w.dave).deposit(token, 100n));
    const { blockNumber } = await strandCoin(w.alice, holder, 7n);
    const run = await cli(url, [
      'rescue',
      holder,
      '--refund',
      '--include-unclear',
      '--from-block',
      blockNumber,
      '--yes',
    ]);
    expect([run.code, run.stderr, await token.balanceOf(holder)]).toEqual([
      1,
      expect.stringContaining(why),
      100n,
    ]);
  },
);
