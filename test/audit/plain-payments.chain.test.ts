// A plain payment of the coin to a contract that has payable functions is unclear, and an audit
// reports it all the same.
import { expect, it } from 'vitest';
import { mined } from '../support/chain';
import { cli, scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import { lacking, TRACING } from '../support/gateway';
import { deploySafe } from '../support/safe';
import { ETHER, strandCoin, useChain } from '../support/world';

const w = useChain();
const SILENT = { code: 0, output: '' };

function auditor(holder, url = w.url) {
  const dir = scratch();
  return (...flags) => cli(url, ['audit', holder, ...flags], { dir, key: null });
}

it.each([
  ['with', async () => w.url],
  ['without', async () => (await lacking(w.url, TRACING)).url],
])(
  '%s traces, it is reported until it is accepted, and then only the next one is',
  async (_, endpoint) => {
    const bank = await deploy(w.admin, 'CoinBank');
    const audit = auditor(bank, await endpoint());
    await mined(bank.connect(w.bob).deposit({ value: 5n * ETHER }));
    await strandCoin(w.admin, bank, 3n * ETHER);
    expect(await audit()).toMatchObject(SILENT);

    const { hash } = await strandCoin(w.alice, bank, 12n * ETHER);
    const run = await audit('--json');
    expect([run.code, run.json().findings]).toMatchObject([
      3,
      [
        {
          kind: 'stuck',
          amount: `${12n * ETHER}`,
          message: `12 ETH came by plain payment, and may be stuck: from ${w.alice.address} in ${hash}`,
        },
      ],
    ]);
    await audit('--accept');
    await mined(bank.connect(w.bob).deposit({ value: ETHER }));
    expect(await audit()).toMatchObject(SILENT);

    await strandCoin(w.carol, bank, 2n * ETHER);
    expect((await audit('--json')).json().findings).toMatchObject([{ amount: `${2n * ETHER}` }]);
  },
);

it('is not reported where `receive` takes it as a deposit, or in a wallet', async () => {
  for (const holder of [
    await deploy(w.admin, 'CoinSale', 20n * ETHER),
    await deploySafe(w.minter, [w.dave], 1),
  ]) {
    await strandCoin(w.alice, holder, 12n * ETHER);
    expect(await auditor(holder)()).toMatchObject(SILENT);
  }
});

it('is not reported where the config expects the coin', async () => {
  const bank = await deploy(w.admin, 'CoinBank');
  await strandCoin(w.alice, bank, 12n * ETHER);
  const contracts = { bank: { address: bank.target, expects: ['eth'] } };
  const config = scratchFile(
    'stuck-funds.json',
    JSON.stringify({ networks: { local: { url: w.url, contracts } } }),
  );

  expect(await auditor('bank')('--config', config)).toMatchObject(SILENT);
});
