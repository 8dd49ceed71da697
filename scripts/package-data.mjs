// Facts that are read from packages at build time, and become constants of the bundle. The tests
// use the same.
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return [...groups];
}

/**
 * Where several chains claim an id, a live one beats a testnet, and only what the rest agree on is
 * kept.
 */
function chains() {
  const described = grouped(Object.values(require('viem/chains')), ({ id }) => id).map(
    ([id, claiming]) => {
      const live = claiming.filter(({ testnet }) => !testnet);
      function agreed(read) {
        const [value, rival] = new Set((live.length > 0 ? live : claiming).map(read));
        return rival === undefined ? value : undefined;
      }
      const chain = {
        name: agreed(({ name }) => name),
        coin: agreed(({ nativeCurrency }) => nativeCurrency.symbol),
        explorer: agreed(
          ({ blockExplorers }) =>
            /^https:\/\/[^?#]*?(?=\/*$)/.exec(blockExplorers?.default.url)?.[0],
        ),
      };
      return [id, chain];
    },
  );
  return Object.fromEntries(described);
}

function tokens() {
  const all = require('@uniswap/default-token-list').tokens.filter(({ address }) =>
    /^0x[0-9a-f]{40}$/i.test(address),
  );
  const pairs = (own) => own.map(({ symbol, address }) => [symbol, address.toLowerCase()]);
  return Object.fromEntries(
    grouped(all, ({ chainId }) => chainId).map(([id, own]) => [id, pairs(own)]),
  );
}

const safeAsset = (name) => require(`@safe-global/safe-deployments/dist/assets/${name}.json`);

/** Where Safe lists none for a chain, the version that most services know comes first. */
const SENT_THROUGH = [
  'v1.4.1/multi_send_call_only',
  'v1.3.0/multi_send_call_only',
  'v1.5.0/multi_send_call_only',
  'v1.1.1/multi_send',
];
const ALSO_KNOWN = ['v1.5.0/multi_send', 'v1.4.1/multi_send', 'v1.3.0/multi_send'];

const multiSends = (names) =>
  names.map(safeAsset).flatMap(({ deployments, networkAddresses }) =>
    Object.entries(deployments).map(([variant, deployment]) => {
      const listed = Object.entries(networkAddresses).filter(([, variants]) =>
        [variants].flat().includes(variant),
      );
      return { ...deployment, chains: listed.map(([chain]) => Number(chain)) };
    }),
  );

/** As text, a table costs nothing until it is parsed. */
const asText = (value) => JSON.stringify(JSON.stringify(value));

export const DATA_PACKAGES = [
  'viem',
  '@uniswap/default-token-list',
  '@safe-global/safe-deployments',
];

export const packageData = () => ({
  CHAINS_JSON: asText(chains()),
  TOKENS_JSON: asText(tokens()),
  MANIFEST_NETWORKS: JSON.stringify(
    require('@openzeppelin/upgrades-core/dist/provider').networkNames,
  ),
  MULTI_SENDS: JSON.stringify(multiSends(SENT_THROUGH)),
  MULTI_SEND_HASHES: JSON.stringify(
    multiSends([...SENT_THROUGH, ...ALSO_KNOWN]).map(({ codeHash }) => codeHash),
  ),
});
