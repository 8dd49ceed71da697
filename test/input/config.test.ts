import { dirname, join } from 'node:path';
import { ZeroAddress } from 'ethers';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import {
  type Config,
  knownNames,
  loadConfig,
  lookUpName,
  resolveUrls,
  selectNetwork,
} from '../../src/input/config/load-config';
import { readConfigFile } from '../../src/input/config/read-file';
import { configSchema } from '../../src/input/config/schema';
import { variablesIn } from '../../src/input/config/variables';
import { ADMIN, fileWith, folderWith, refusalOf, USDC, VAULT } from './support';

const ENDPOINT = `https://rpc.example/\${KEY}`;
const YAML = `version: 1
defaultNetwork: mainnet
stateDir: ./state
addresses: { treasury: ${ADMIN.toLowerCase()} }
networks:
  mainnet:
    url: ${ENDPOINT}
    chainId: 1
    explorer: https://etherscan.io/
    tokens: [USDC]
    addresses: { usdc: eth:${USDC} }
    contracts:
      vault: ${VAULT}
      staking: { address: ${VAULT}, fromBlock: 123, expects: [usdc, eth, ${ADMIN}] }
`;
const MAINNET = {
  chainId: 1,
  explorer: 'https://etherscan.io',
  tokens: [USDC],
  addresses: { usdc: USDC },
  contracts: {
    vault: { address: VAULT, expects: [] },
    staking: { address: VAULT, fromBlock: 123, expects: [USDC, ZeroAddress, ADMIN] },
  },
};
const NETWORK = { name: 'mainnet', urls: [ENDPOINT], ...MAINNET };
const COMMON = { defaultNetwork: 'mainnet', addresses: { treasury: ADMIN } };
const JSON_TEXT = JSON.stringify(
  {
    $schema: 'schema.json',
    stateDir: 'state',
    ...COMMON,
    networks: { mainnet: { url: [ENDPOINT], ...MAINNET } },
  },
  null,
  '\t',
);

const utf16 = (text: string): Buffer =>
  Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le');
const network = (rest: string): string =>
  `networks:\n  main:\n    url: https://rpc.example/SECRET\n    ${rest}`;
const load = (content: string | Buffer, name = 'stuck-funds.config.yaml'): Promise<Config> =>
  loadConfig({ cwd: folderWith({ [name]: content }), env: {} });

describe('loading', () => {
  test.each([
    ['stuck-funds.config.yaml', YAML],
    ['stuck-funds.config.yaml', `%YAML 1.1\n---\n${YAML}`],
    ['stuck-funds.config.yml', utf16(YAML)],
    ['stuck-funds.config.yml', YAML.replaceAll(': ', ':\u00a0').replaceAll('  ', '\u00a0 ')],
    ['stuck-funds.config.json', JSON_TEXT.replace(/\n}$/, ',\n}')],
    ['.stuck-fundsrc', YAML.replace('chainId: 1', 'CHAIN_ID: 0x1').replace('networks', 'Networks')],
    ['.stuck-fundsrc', JSON_TEXT],
    ['stuck-funds.config.json', `// ours\n${JSON_TEXT.replace('{', '{ /* "a": 1 */')}`],
    ['stuck-funds.config.js', `\uFEFFmodule.exports = ${JSON_TEXT}`],
    ['stuck-funds.config.cjs', utf16(`module.exports = ${JSON_TEXT}`)],
    ['stuck-funds.config.mjs', `export default ${JSON_TEXT}`],
    ['.stuck-fundsrc.mjs', utf16(`export default ${JSON_TEXT}`)],
  ])('%s gives the same config (%#)', async (name, content) => {
    const { path, ...config } = await load(content, name);
    expect(config).toEqual({
      ...COMMON,
      stateDir: join(dirname(path ?? ''), 'state'),
      networks: { mainnet: NETWORK },
    });
  });

  test('does not look in parent folders', async () => {
    const cwd = join(folderWith({ '.stuck-fundsrc': YAML, 'inner/file': '' }), 'inner');
    expect(await loadConfig({ cwd, env: {} })).toEqual({ path: null, addresses: {}, networks: {} });
  });

  test('a path beats the environment, and two files in a folder are refused', async () => {
    const cwd = folderWith({ '.stuck-fundsrc': '# empty', 'stuck-funds.config.yml': 'networks:' });
    const env = { STUCK_FUNDS_CONFIG: 'stuck-funds.config.yml' };
    expect((await loadConfig({ cwd, env })).path).toBe(join(cwd, 'stuck-funds.config.yml'));
    expect((await loadConfig({ cwd, env, path: '.stuck-fundsrc' })).path).toBe(
      join(cwd, '.stuck-fundsrc'),
    );
    expect(await refusalOf(() => loadConfig({ cwd, env: {} }))).toContain(
      'more than one config file',
    );
  });

  test('follows anchors and merges', async () => {
    const config = await load(
      'networks:\n  a: &a { url: "http://a", chainId: 1 }\n  b: { <<: *a, chainId: 2 }',
    );
    expect(config.networks.b).toMatchObject({ urls: ['http://a'], chainId: 2 });
  });

  test('the schema converts to JSON Schema', () => {
    const { properties } = z.toJSONSchema(configSchema);
    expect(properties?.networks).toMatchObject({ additionalProperties: { required: ['url'] } });
  });
});

describe('refusals', () => {
  const levels = Array.from(
    { length: 12 },
    (_, n) => `a${n + 1}: &a${n + 1} [${`*a${n}, `.repeat(9)}]`,
  );

  test.each([
    [
      network('chainIdd: 1'),
      'yaml, line 4, networks.main.chainIdd: unknown key | Did you mean "chainId"?',
    ],
    [
      network(`contracts: { a: { adress: ${VAULT} } }`),
      'contracts.a.adress: unknown key | Did you mean "address"?',
    ],
    [network('contracts: { a: { fromBlock: 1 } }'), 'contracts.a.address: an address is missing'],
    [network('URL: https://b.example/SECRET'), 'line 4, networks.main.URL: the key is given twice'],
    [network('url: https://b.example/SECRET'), 'line 4, networks.main.url: the key is given twice'],
    [network('https://b.example/SECRET: 1'), 'networks.main.…: unknown key'],
    [network('chainId: https://b.example/SECRET'), 'the value is not a whole number'],
    [network('chainId: 0'), 'out of range'],
    [
      network('tokens: [eht]'),
      'tokens[0]: "eht" is not a name in the config | Did you mean "eth"?',
    ],
    [
      network(`chainId: 10\n    tokens: [eth:${USDC}]`),
      'for chain 1 | Here it would be used on chain 10.',
    ],
    [
      network(`addresses: { a: ${USDC} }\n    contracts: { A: ${VAULT} }`),
      '"A" names two addresses',
    ],
    [network('explorer: "https://b.example/SECRET'), 'line 4: not valid YAML'],
    [`${network('')}\ndefaultNetwork: mian`, 'Did you mean "main"?'],
    [
      'networks:\n  main: { chainId: 1 }',
      'line 2, networks.main.url: a URL or a list of URLs is missing',
    ],
    ['networks:\n\tmain: 1', 'indented with a tab'],
    ['addresses: { a: 1.2E+47 }', 'line 1, addresses.a: "1.2E+47" is a number'],
    [`addresses: { ${USDC}: usdc }`, `"${USDC}" cannot be a name`],
    [`addresses: { eth: ${USDC} }`, 'It stands for the native coin.'],
    [`addresses: { __proto__: ${USDC} }`, 'cannot be a name'],
    ['version: 2\nfuture: 1', 'upgrade stuck-funds'],
    ['$import: other.yaml', '$import: unknown key'],
    ['netwoks:\nadresses:', 'line 2, adresses: unknown key. Did you mean "addresses"?'],
    ['version: 1\n---\nversion: 1', 'A second document'],
    ['```yaml\nversion: 1\n```', 'line 1: not valid YAML | A Markdown fence'],
    ['- a', 'expected a mapping'],
    ['['.repeat(500_000), 'The limit is 32 levels.'],
    [`[${'a,'.repeat(500_000)}]`, 'The limit is 100000 values'],
    ['a: &a [*a]', 'nested too deeply'],
    [['a0: &a0 [x]', ...levels].join('\n'), 'too many aliases'],
    ['#'.repeat(2 ** 20 + 1), 'The limit is 1 MiB.'],
  ])('YAML %#', async (content, wording) => {
    const refusal = await refusalOf(() => load(content));
    expect(refusal).toContain(wording);
    expect(refusal).not.toContain('SECRET');
  });

  test.each([
    ['json', '{\n"stateDir": "SECRET"\n"version": 1 }', 'line 3: not valid JSON'],
    [
      'cjs',
      `module.exports = { addresses: { a: ${USDC} } }`,
      'the address is a number: put it in quotes',
    ],
    ['cjs', '\nthrow new Error("SECRET")', 'line 2: the config failed to run'],
    ['mjs', 'export const networks = {}', 'exports no object'],
  ])('%s %#', async (ending, content, wording) => {
    const refusal = await refusalOf(() => load(content, `stuck-funds.config.${ending}`));
    expect(refusal).toContain(wording);
    expect(refusal).not.toContain('SECRET');
  });
});

describe('use', () => {
  const config: Config = {
    path: 'c',
    addresses: { treasury: ADMIN, USDC: VAULT },
    networks: { mainnet: NETWORK },
  };

  test('selects a network', async () => {
    const two = { ...config, networks: { other: { ...NETWORK, name: 'other' }, mainnet: NETWORK } };
    expect(selectNetwork(config)).toBe(NETWORK);
    expect(selectNetwork(two)).toBeUndefined();
    expect(selectNetwork({ ...two, defaultNetwork: 'mainnet' })).toBe(NETWORK);
    expect(selectNetwork({ ...two, defaultNetwork: 'other' }, 'MAINNET')).toBe(NETWORK);
    expect(await refusalOf(() => selectNetwork(two, 'mainet'))).toContain(
      'Did you mean "mainnet"?',
    );
  });

  test('looks names up, on the network first', () => {
    expect(lookUpName(config, NETWORK, 'Usdc')).toBe(USDC);
    expect(lookUpName(config, undefined, 'Usdc')).toBe(VAULT);
    for (const name of ['constructor', '__proto__'])
      expect(lookUpName(config, NETWORK, name)).toBeUndefined();
    expect(knownNames(config, NETWORK)).toEqual(['vault', 'staking', 'usdc', 'treasury']);
  });

  test('fills URLs in from the environment', async () => {
    expect(resolveUrls(NETWORK, variablesIn({ KEY: 'a$&b\r' }, null))).toEqual([
      'https://rpc.example/a$&b',
    ]);
    expect(await refusalOf(() => resolveUrls(NETWORK, variablesIn({}, null)))).toContain(
      'environment variable KEY is not set',
    );
    for (const url of ['rpc.example/SECRET', 'https://rpc.example/SECRET${KEY']) {
      expect(
        await refusalOf(() => resolveUrls({ ...NETWORK, urls: [url] }, variablesIn({}, null))),
      ).not.toContain('SECRET');
    }
  });
});

describe('the audit keys', () => {
  const readKeys = (keys) =>
    readConfigFile(
      fileWith(
        `addresses: { usdc: ${USDC} }\nnetworks:\n  main:\n    url: http://127.0.0.1\n    ${keys}`,
      ),
    );

  test('ignore and thresholds take names and unquoted addresses, and keep every digit', async () => {
    const { networks } = await readKeys(
      `ignore: [USDC, ${VAULT.toLowerCase()}]\n    thresholds: { eth: 0.000000000000000001, ${VAULT}: 9007199254740993 }`,
    );
    expect(networks.main).toMatchObject({
      ignore: [USDC, VAULT],
      thresholds: { [ZeroAddress]: '0.000000000000000001', [VAULT]: '9007199254740993' },
    });
  });

  test.each([
    ['ignore: [usdx]', 'Did you mean "usdc"?'],
    [
      'thresholds:\n      usdc: 1,500',
      'line 6, networks.main.thresholds.usdc: "1,500" is ambiguous',
    ],
    ['thresholds: { usdc: 1,500 }', 'line 5, networks.main.thresholds.500'],
    [`thresholds: { usdc: 1, ${USDC}: 2 }`, 'the token already has a threshold'],
  ])('%j is refused', async (keys, message) =>
    expect(await refusalOf(() => readKeys(keys))).toContain(message),
  );
});
