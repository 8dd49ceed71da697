import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { getAddress } from 'ethers';
import { describe, expect, it } from 'vitest';
import { cli, scratch, spawnCli } from '../support/cli';
import { deploy } from '../support/contracts';
import { rpcError, serve, startGateway } from '../support/gateway';
import { ETHER, strand, strandCoin, useChain } from '../support/world';

const home = useChain();
const here = useChain({ args: ['--chain-id', '4242'] });

function configure(dir, hereUrl, homeContracts, hereContracts = {}) {
  const networks = {
    main: { url: home.url, contracts: homeContracts },
    side: { url: hereUrl, contracts: hereContracts },
  };
  writeFileSync(join(dir, 'stuck-funds.config.json'), JSON.stringify({ networks }));
}

async function watchedVault(hereUrl = here.url) {
  const vault = (await home.vault()).target;
  const dir = scratch();
  configure(dir, hereUrl, { vault });
  const audit = (...flags) => cli(null, ['audit', '--json', ...flags], { dir });
  return { vault, dir, audit };
}

describe("funds at a contract's address on another network", () => {
  it('are a finding until they are accepted, and again when more come', async () => {
    const { vault, dir, audit } = await watchedVault();
    expect((await audit()).code).toBe(0);
    await strandCoin(here.alice, vault, ETHER);

    const metrics = join(dir, 'metrics.prom');
    const run = await spawnCli(null, ['audit', '--json', '--metrics', metrics], { dir });
    const message = expect.stringContaining(`stuck-funds scan ${vault} --network side --home main`);
    const finding = {
      kind: 'wrong-chain',
      network: 'side',
      chainId: 4242,
      home: 'main',
      name: 'vault',
      message,
    };
    expect(run.code).toBe(3);
    expect(run.json().findings).toMatchObject([
      { ...finding, contract: vault, token: null, amount: `${ETHER}` },
    ]);
    expect(readFileSync(metrics, 'utf8')).toContain(
      `stuck_funds_findings{chain_id="4242",contract="${vault}"} 1`,
    );
    expect((await audit('--network', 'side')).json().findings).toEqual(run.json().findings);
    expect((await audit('--threshold', '2')).code).toBe(0);

    expect([(await audit('--accept')).code, (await audit()).code]).toEqual([0, 0]);
    await strandCoin(here.bob, vault, 2n * ETHER);
    expect((await audit()).json().findings).toMatchObject([
      { ...finding, amount: `${2n * ETHER}` },
    ]);
  });

  it('are sent to a webhook once for each arrival, even if the endpoint stops serving logs', async () => {
    let servesLogs = true;
    const { url } = await startGateway(here.url, {
      answer: (call, forward) =>
        call.method === 'eth_getLogs' && !servesLogs ? rpcError('range too wide') : forward(),
    });
    const { vault, audit } = await watchedVault(url);
    const amounts = [];
    const webhook = await serve((body, _request, response) => {
      amounts.push(BigInt(JSON.parse(body).amount));
      response.end();
    });
    const token = await here.erc20();
    await strand(token, here.alice, vault, ETHER);
    await audit('--webhook', webhook.url);
    servesLogs = false;
    expect((await audit('--webhook', webhook.url)).code).toBe(3);
    await strand(token, here.alice, vault, ETHER);
    await audit('--webhook', webhook.url);
    expect(amounts).toEqual([ETHER, 2n * ETHER]);
  });

  it('are no finding where the address has code', async () => {
    const { vault, audit } = await watchedVault();
    await strandCoin(here.alice, vault, ETHER);
    await here.provider.send('anvil_setCode', [vault, '0x00']);
    expect((await audit()).code).toBe(0);
  });

  it.each([
    [1, 8],
    [1000, 50],
  ])('cost little: %i addresses with nothing new take at most %i requests', async (count, most) => {
    const addressOf = (place) => getAddress(`0xabcd${place.toString(16).padStart(36, '0')}`);
    const fleet = Object.fromEntries(
      Array.from({ length: count }, (_, place) => [`c${place}`, addressOf(place)]),
    );
    const local = (await deploy(here.dave, 'DirectRescuer', here.admin)).target;
    const token = await here.erc20();
    for (const holder of [local, addressOf(0)]) await strand(token, here.alice, holder, ETHER);
    const { url, seen } = await startGateway(here.url);
    const dir = scratch();
    configure(dir, url, fleet, { local });
    const audit = (...flags) => cli(null, ['audit', '--network', 'side', ...flags], { dir });
    await audit('--accept');
    await here.provider.send('anvil_mine', [50]);
    seen.requests = 0;
    expect(await audit()).toMatchObject({ code: 0, output: '' });
    expect(seen.requests).toBeLessThanOrEqual(most);
  });
});
