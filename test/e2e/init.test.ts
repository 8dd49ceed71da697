import {
  chmodSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readContract, readUrl, variableFor } from '../../src/input/config/new-network';
import { readConfigFile } from '../../src/input/config/read-file';
import { configText } from '../../src/input/config/template';
import { readAddressList } from '../../src/input/lists/address-list';
import { folderWith, refusalOf, USDC, VAULT } from '../input/support';
import { keyOf, mined } from '../support/chain';
import { scratch, scratchFile } from '../support/cli';
import { deploy } from '../support/contracts';
import { cli, ok } from '../support/executable';
import { startGateway } from '../support/gateway';
import { behindProxy } from '../support/proxies';
import { hasPty, inTerminal } from '../support/pty';
import { useChain } from '../support/world';

const FILE = 'stuck-funds.config.yaml';
const KEY = 'n0tf0rthedisk';
const w = useChain();
const written = (dir) => readFileSync(join(dir, FILE), 'utf8');

test('flags give a config that scans by name, with the key neither written nor shown', async () => {
  const [dir, url] = [scratch(), `${(await startGateway(w.url)).url}/v2/${KEY}`];
  const flags = [
    '--network',
    'local',
    '-r',
    url,
    '--contract',
    `vault=${VAULT.toLowerCase()}`,
    '--json',
    '--verbose',
  ];
  const run = await ok(null, ['init', ...flags], { dir });

  expect(run.json()).toMatchObject({
    chainId: 31337,
    variables: ['LOCAL_RPC_URL'],
    next: 'stuck-funds scan vault',
  });
  expect(run.output + written(dir)).not.toContain(KEY);
  const scan = await ok(null, ['scan', 'vault', '--quick', '--json'], {
    dir,
    env: { LOCAL_RPC_URL: url },
  });
  expect(scan.json().contracts[0].address).toBe(VAULT);
});

test.runIf(hasPty)('prompts ask again after a mistake, and hide the URL', async () => {
  const [dir, url] = [scratch(), `${(await startGateway(w.url)).url}/${KEY}`];
  const run = inTerminal(null, ['init'], { dir });
  await run.answer('Name of the network', '\r');
  await run.answer('URL of its endpoint', [url, '\r']);
  await run.answer('A contract', [`vault=${VAULT.slice(0, -1)}`, '\r']);
  await run.answer('too short', [VAULT.slice(-1), '\r']);
  await run.answer('✔ A contract', '\r');

  expect(await run.ended).toBe(0);
  expect(run.screen()).toContain('export MAIN_RPC_URL=');
  expect(run.screen()).not.toContain(KEY);
  expect((await readConfigFile(join(dir, FILE))).networks.main).toMatchObject({
    chainId: 31337,
    contracts: { vault: { address: VAULT } },
  });
});

describe('in a Foundry or Hardhat project', () => {
  const address = (n) => `0x${String(n).repeat(40)}`;
  const creation = (contractName, n, transactionType = 'CREATE') => ({
    transactionType,
    contractName,
    contractAddress: address(n),
  });
  const run = (chain, ...transactions) => JSON.stringify({ transactions, receipts: [], chain });
  const project = (url) =>
    folderWith({
      'foundry.toml': `[rpc_endpoints]\nlocal = "\${LOCAL_URL}"\nother = { endpoint = "${url}/${KEY}" }\nlive = "wss://x"`,
      '.env': `export HOST="${url}"\nLOCAL_URL=\${HOST}/${KEY} # ours\nSTUCK_FUNDS_PRIVATE_KEY=${keyOf(0)}`,
      'broadcast/Deploy.s.sol/31337/run-latest.json': run(
        31337,
        creation('Vault', 1),
        creation('Token', 9, 'CALL'),
        {
          ...creation('Unsent', 6),
          hash: null,
        },
      ),
      'broadcast/Deploy.s.sol/31337/run-17.json': run(31337, creation('Vault', 2)),
      'broadcast/Deploy.s.sol/31337/dry-run/run-latest.json': run(31337, creation('Tried', 7)),
      'broadcast/Deploy.s.sol/1/run-latest.json': run(1, creation('Elsewhere', 8)),
      'deployments/localhost/.chainId': '31337',
      'deployments/localhost/Pool.json': JSON.stringify({ address: address(3), abi: [] }),
      'deployments/localhost/Pool_Proxy.json': JSON.stringify({ address: address(3), abi: [] }),
      'deployments/other/Broken.json': '{',
      'ignition/deployments/chain-31337/deployed_addresses.json': JSON.stringify({
        'Main#Escrow': address(4),
      }),
    });
  const FOUND = { Vault: address(1), 'Vault-2': address(2), Pool: address(3), Escrow: address(4) };

  test("takes the project's endpoint and contracts, and reads only variables from its .env", async () => {
    const dir = project((await startGateway(w.url)).url);
    expect((await cli(null, ['init'], { dir })).stderr).toContain('--network: local, other.');
    const made = await ok(null, ['init', '--network', 'local', '--json'], { dir });
    expect(made.json()).toMatchObject({ urls: [`\${LOCAL_URL}`], chainId: 31337, variables: [] });
    expect(made.json().contracts).toEqual(FOUND);
    expect(made.stderr).toContain('Broken.json');

    const scan = await ok(null, ['scan', 'escrow', '--quick', '--json', '--verbose'], { dir });
    expect(scan.json().contracts[0].address).toBe(address(4));
    expect(made.output + scan.output + written(dir)).not.toContain(KEY);
    const write = await cli(null, ['deploy', 'ReleasableVault', '--yes'], { dir, key: null });
    expect(write.stderr).toContain('there is no signer');
  });

  test.runIf(hasPty)(
    'offers them at the prompt, and keeps a key in foundry.toml out of the config',
    async () => {
      const dir = project((await startGateway(w.url)).url);
      const asking = inTerminal(null, ['init'], { dir });
      await asking.answer('foundry.toml has local, other', ['other', '\r']);
      await asking.answer('Add to the config?', ['n', '\r']);
      await asking.answer('A contract', '\r');
      expect(await asking.ended).toBe(0);
      expect(asking.screen() + written(dir)).not.toContain(KEY);
      expect((await readConfigFile(join(dir, FILE))).networks.other.contracts).toEqual({});
    },
  );

  test("gives a contract's name to its proxy, also after an upgrade, and warns if it cannot tell", async () => {
    const { box, logic } = await behindProxy(w, 'uups', 'Box');
    const upgraded = await deploy(w.minter, 'Box');
    await mined(box.connect(w.admin).upgradeToAndCall(upgraded, '0x'));
    const made = (contractName, { target }, args = null) => ({
      transactionType: 'CREATE',
      contractName,
      contractAddress: target,
      arguments: args,
    });
    const dir = folderWith({
      'broadcast/Deploy.s.sol/31337/run-latest.json': run(
        31337,
        made('Box', logic),
        made('ERC1967Proxy', box, [logic.target, '0x']),
      ),
      'broadcast/Upgrade.s.sol/31337/run-latest.json': run(31337, made('BoxV2', upgraded)),
    });
    const { contracts } = (await ok(null, ['init', '-r', w.url, '--json'], { dir })).json();
    expect(contracts).toEqual({
      Box: box.target,
      'Box-impl': logic.target,
      'BoxV2-impl': upgraded.target,
    });
    const offline = await ok(
      null,
      ['init', '-r', w.url, '--offline', '--chain-id', 31337, '--force'],
      { dir },
    );
    expect(offline.stderr).toContain('may lead to its implementation');
  });

  test('--address-list takes each record, for its own chain', () => {
    const listed = (path, chainId = 31337) =>
      readAddressList(join(project(w.url), path), 'address list', chainId).map(({ text }) => text);
    const records = [
      'broadcast/Deploy.s.sol/31337/run-latest.json',
      'deployments/localhost/Pool.json',
      'ignition/deployments/chain-31337/deployed_addresses.json',
    ];
    expect(records.map((path) => listed(path))).toEqual([[address(1)], [address(3)], [address(4)]]);
    expect(listed('deployments/localhost')).toEqual([address(3), address(3)]);
    for (const path of records) expect(() => listed(path, 1)).toThrow('no address for chain 1');
  });
});

test('adds a network to the config that is there, through a link and without opening it to others', async () => {
  const dir = scratch();
  const before = `# Ours.\nnetworks:\n  first:\n    url: ${w.url} # at home\n    contracts: { usdc: ${USDC} }\n`;
  const file = scratchFile('shared.yaml', before);
  chmodSync(file, 0o600);
  symlinkSync(file, join(dir, '.stuck-fundsrc'));
  for (const flags of [[], ['--network', 'FIRST']]) {
    const refused = await cli(null, ['init', '-r', w.url, ...flags], { dir });
    expect([refused.code, refused.stderr, readFileSync(file, 'utf8')]).toEqual([
      2,
      expect.stringContaining('already exists'),
      before,
    ]);
  }

  const flags = ['-r', w.url, '--network', 'second', '--contract', `vault=${VAULT}`, '--json'];
  const made = await ok(null, ['init', ...flags], { dir });
  expect(made.json()).toMatchObject({
    added: true,
    next: 'stuck-funds scan vault --network second',
  });
  expect(readFileSync(file, 'utf8')).toContain(before.replace('\n', '\ndefaultNetwork: first\n'));
  expect([
    lstatSync(join(dir, '.stuck-fundsrc')).isSymbolicLink(),
    statSync(file).mode & 0o777,
  ]).toEqual([true, 0o600]);
  const namesIn = async (...args) =>
    (await ok(null, ['scan', ...args, '--quick', '--json'], { dir }))
      .json()
      .contracts.map(({ name }) => name);
  expect([await namesIn('usdc'), await namesIn()]).toEqual([['usdc'], ['usdc', 'vault']]);
});

test('only --force replaces a file, and an endpoint that fails does not stop it', async () => {
  const [dir, { url }] = [
    scratch(),
    await startGateway(w.url, { refuse: () => ({ status: 401, reply: '' }) }),
  ];
  scratchFile(FILE, 'not: [a config', dir);
  expect([(await cli(null, ['init', '-r', url], { dir })).code, written(dir)]).toEqual([
    2,
    'not: [a config',
  ]);

  const run = await ok(null, ['init', '-r', url, '--force'], { dir });
  expect(run.stderr).toContain('could not be read');
  expect((await readConfigFile(join(dir, FILE))).networks.main).toEqual({
    name: 'main',
    urls: [url],
    tokens: [],
    addresses: {},
    contracts: {},
  });
});

test('nothing is written for the wrong chain, or beside another config', async () => {
  const dir = scratch();
  const wrong = await cli(null, ['init', '-r', w.url, '--chain-id', '1'], { dir });
  scratchFile('.stuck-fundsrc', '{}', dir);
  const second = await cli(null, ['init', '-r', w.url, '--force'], { dir });

  expect(wrong.stderr).toContain('serves chain 31337, not chain 1');
  expect(second.stderr).toContain('already has a config, .stuck-fundsrc');
  expect(readdirSync(dir)).toEqual(['.stuck-fundsrc']);
});

test.each([
  ['http://localhost:8545/', 'http://localhost:8545'],
  [`https://rpc.example?key=${KEY}`, `\${URL}`],
  [`https://me:${KEY}@rpc.example`, `\${URL}`],
  [`https://${KEY}${KEY}.rpc.example`, `\${URL}`],
  [`https://rpc.example/eth_sepolia/\${KEY}`, `https://rpc.example/eth_sepolia/\${KEY}`],
  [`https://rpc.example/v2/\${KEY}`, `https://rpc.example/v2/\${KEY}`],
])('%s is written as %s', (url, text) =>
  expect(readUrl(url, 'URL', () => undefined).written).toBe(text),
);

test('answers that would leak a key or not load are refused', async () => {
  const contract = (text) =>
    refusalOf(() => readContract(text, { chainId: 10, contracts: [['vault', VAULT]] }));
  expect(
    await refusalOf(() => readUrl(`https://rpc.example/${KEY}/\${A}`, 'URL', () => undefined)),
  ).toContain('may be a key');
  expect(await contract(USDC)).toContain('has no name');
  expect(await contract(`Vault=${USDC}`)).toContain('given twice');
  expect(await contract(`eth=${USDC}`)).toContain('native coin');
  expect(await contract(`usdc=eth:${USDC}`)).toContain('for chain 1');
  expect(['op-main', 'eth', '1'].map((name) => variableFor(name))).toEqual([
    'OP_MAIN_RPC_URL',
    'NETWORK_ETH_RPC_URL',
    'NETWORK_1_RPC_URL',
  ]);
});

test('the commented keys load, and the schema is named only where it is installed', async () => {
  const dir = scratch();
  const network = { name: 'null', urls: [`\${A}`, `\${B}`], chainId: undefined, contracts: [] };
  const text = configText(network, dir);
  const uncommented = text.replace(/# (?=\s*[a-z][\w-]*:)/g, '').replaceAll('0x…', USDC);
  expect((await readConfigFile(scratchFile(FILE, uncommented, dir))).networks.null).toMatchObject({
    urls: network.urls,
    ignore: [USDC],
    contracts: { 'my-pool': { fromBlock: 123 } },
  });

  const schemas = join(dir, 'node_modules/stuck-funds/dist/schemas');
  mkdirSync(schemas, { recursive: true });
  scratchFile('config.json', '{}', schemas);
  expect(configText(network, dir)).toBe(
    `# yaml-language-server: $schema=./node_modules/stuck-funds/dist/schemas/config.json\n${text}`,
  );
});
