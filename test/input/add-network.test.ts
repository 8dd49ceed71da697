import { expect, it } from 'vitest';
import { addNetwork } from '../../src/input/config/add-network';
import { parseConfig } from '../../src/input/config/read-file';
import { configText } from '../../src/input/config/template';
import { decodeText } from '../../src/input/text-file';
import { scratchFile } from '../support/cli';
import { refusalOf, USDC, VAULT } from './support';

const BASE = { name: 'base', urls: [`\${BASE_URL}`], chainId: 8453, contracts: [['vault', VAULT]] };
const MAIN = {
  name: 'main',
  urls: ['http://main.example'],
  chainId: 1,
  contracts: [['pool', USDC]],
};
const TEMPLATE = configText(MAIN, '/nowhere');
const AS_JSON = { networks: { main: { url: 'http://main.example' } }, stateDir: 'state' };

const added = (text, name = 'config.yaml') => addNetwork(scratchFile(name, text), BASE).content;

function keepsEveryCharacter(before, after) {
  let at = 0;
  for (const character of after) if (character === before[at]) at += 1;
  return at === before.length;
}

it.each([
  ["init's own file", TEMPLATE],
  ['a file from Windows', `\ufeff${TEMPLATE.replaceAll('\n', '\r\n')}`],
  ['mixed line ends', TEMPLATE.replace('\n', '\r\n')],
  ['an empty file', ''],
  ['only a comment', '# to do'],
  ['no networks', `addresses:\n  usdc: ${USDC} # theirs`],
  ['an empty heading', 'networks: # none yet\nversion: 1\n'],
  ['an empty mapping', 'networks: {}\n'],
  [
    'wide indents and capitals',
    'Networks:\n    main:\n        URL: http://main.example\nversion: 1\n',
  ],
  [
    'a list at the end',
    'networks:\n  main:\n    url:\n    - http://a.example\n    - http://b.example\n\n# end\n',
  ],
  ['braces in YAML', 'networks: { main: { url: "http://main.example" } } # one\n'],
  [
    'anchors',
    '---\nnetworks:\n  main: &main\n    url: http://main.example\n  fork:\n    <<: *main\n...\n',
  ],
  ['JSON', JSON.stringify(AS_JSON, null, 2)],
  ['JSON with tabs', JSON.stringify(AS_JSON, null, '\t')],
  ['JSON on one line', JSON.stringify(AS_JSON)],
  ['JSON with nothing', '{}'],
  [
    'JSON with comments',
    '{\n  // ours\n  "networks": {\n    "main": { "url": "http://m.example" }, // first\n  }\n}',
  ],
])('adds to %s, and only inserts', (_, before) => {
  const after = added(before);
  expect(keepsEveryCharacter(before, after)).toBe(true);
  expect(
    parseConfig(decodeText(Buffer.from(after), 'it'), 'config.yaml').networks.base,
  ).toMatchObject({
    urls: BASE.urls,
    chainId: 8453,
    contracts: { vault: { address: VAULT } },
  });
});

it('leaves each comment with what it is about, and keeps the only network as the default', () => {
  const main =
    '# Ours.\nnetworks:\n  main:\n    url: http://main.example\n\n    # tokens: [usdc]\n';
  const end = '\n# Where state goes.\nstateDir: state\n';
  const base = `  base:\n    url: "\${BASE_URL}"\n    chainId: 8453\n    contracts:\n      vault: "${VAULT}"\n`;
  expect(added(`version: 1\n\n${main}${end}`)).toBe(
    `version: 1\n\ndefaultNetwork: main\n${main}${base}${end}`,
  );
});

it.each([2, 4, '\t'])('keeps JSON strict, at an indent of %j', (indent) => {
  const base = { url: BASE.urls[0], chainId: 8453, contracts: { vault: VAULT } };
  const expected = { defaultNetwork: 'main', ...AS_JSON, networks: { ...AS_JSON.networks, base } };
  expect(added(JSON.stringify(AS_JSON, null, indent), 'config.json')).toBe(
    JSON.stringify(expected, null, indent),
  );
});

it.each([
  ['"base" already exists', 'networks:\n  BASE:\n    url: http://base.example\n'],
  ['is code', 'module.exports = {}', 'config.cjs'],
  ['not in UTF-8', Buffer.from(TEMPLATE, 'utf16le')],
  ['unknown key', 'services: {}\n'],
  ['does not know how|would be refused', 'networks: null\n'],
  ['the address is for chain 1', `addresses:\n  usdc: eth:${USDC}\n${TEMPLATE}`],
])('refuses with: %s', async (words, text, name = undefined) => {
  expect(await refusalOf(() => added(text, name))).toMatch(new RegExp(words));
});
