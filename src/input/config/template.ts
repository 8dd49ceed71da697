import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Entry } from './insert-entry';
import { CONFIG_VERSION } from './schema';

const SCHEMA = './node_modules/stuck-funds/dist/schemas/config.json';
/** `base`, `vault-v1.2`. */
const PLAIN_WORD = /^[a-z][\w.-]*$/i;
const YAML_KEYWORD = /^(true|false|null)$/i;

export interface NewNetwork {
  name: string;
  /** As they are to be written, with no secret in them. */
  urls: string[];
  chainId: number | undefined;
  contracts: [name: string, address: string][];
}

/** Quotes what an editor would not take for text. */
const scalar = (text: string): string =>
  PLAIN_WORD.test(text) && !YAML_KEYWORD.test(text) ? text : JSON.stringify(text);

const urlValue = (urls: string[]): string =>
  urls.length > 1 ? `[${urls.map(scalar).join(', ')}]` : scalar(urls.join());

const contractLine = ([name, address]: NewNetwork['contracts'][number]): string =>
  `${scalar(name)}: "${address}"`;

/** A network to add to a config, which has its comments already. */
export function networkEntry({ name, urls, chainId, contracts }: NewNetwork): Entry {
  const hasContracts = contracts.length > 0;
  const block = [`${scalar(name)}:`, `  url: ${urlValue(urls)}`];
  if (chainId !== undefined) block.push(`  chainId: ${chainId}`);
  if (hasContracts) block.push('  contracts:');
  for (const contract of contracts) block.push(`    ${contractLine(contract)}`);
  const url = urls.length > 1 ? urls : urls[0];
  const data = {
    url,
    chainId,
    contracts: hasContracts ? Object.fromEntries(contracts) : undefined,
  };
  return { block, flow: `${JSON.stringify(name)}: ${JSON.stringify(data, null, 2)}`.split('\n') };
}

export const defaultNetworkEntry = (name: string): Entry => ({
  block: [`defaultNetwork: ${scalar(name)}`],
  flow: [`"defaultNetwork": ${JSON.stringify(name)}`],
});

/** A commented config for a file in `folder`. Each commented key works once its # is removed. */
export function configText({ name, urls, chainId, contracts }: NewNetwork, folder: string): string {
  const lines = [
    '# Settings for stuck-funds. Flags and environment variables beat them.',
    `version: ${CONFIG_VERSION}`,
    '',
    '# Names for addresses on every network, as in: stuck-funds rescue vault --to treasury',
    '# addresses:',
    '#   treasury: "0x…"',
    '',
    'networks:',
    `  ${scalar(name)}:`,
    `    # A list gives failover. \${NAME} is read from the environment, or from a .env beside this file.`,
    `    url: ${urlValue(urls)}`,
    '    # An endpoint on any other chain is refused.',
    chainId === undefined ? '    # chainId: 1' : `    chainId: ${chainId}`,
    '',
    '    # Tokens that every scan checks, even if no log names them.',
    '    # tokens: ["0x…"]',
    '',
    "    # Accounts that pay refunds, besides a contract's admins.",
    '    # refundWallets: ["0x…"]',
    '',
    '    # An audit passes over these tokens, and over amounts up to these, in whole tokens.',
    '    # ignore: ["0x…"]',
    '    # thresholds: { eth: 0.01 }',
    '',
    '    # Scan one by its name. With no name, a scan or an audit covers them all.',
    contracts.length > 0 ? '    contracts:' : '    # contracts:',
    ...contracts.map((contract) => `      ${contractLine(contract)}`),
    '      # my-pool:',
    '      #   address: "0x…"',
    '      #   fromBlock: 123 # where its scan starts',
    '      #   expects: [eth] # tokens that it is meant to hold',
  ];
  if (existsSync(join(folder, SCHEMA))) lines.unshift(`# yaml-language-server: $schema=${SCHEMA}`);
  return `${lines.join('\n')}\n`;
}
