import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { CONFIG_VERSION } from './schema';

const SCHEMA = './node_modules/stuck-funds/dist/schemas/config.json';

export interface NewNetwork {
  name: string;
  /** As they are to be written, with no secret in them. */
  urls: string[];
  chainId: number | undefined;
  contracts: [name: string, address: string][];
}

/** Quotes what an editor would not take for text. */
const scalar = (text: string): string =>
  /^[a-z][\w.-]*$/i.test(text) && !/^(true|false|null)$/i.test(text) ? text : JSON.stringify(text);

/** A commented config for a file in `folder`. Each commented key works once its # is removed. */
export function configText({ name, urls, chainId, contracts }: NewNetwork, folder: string): string {
  const lines = [
    ...(existsSync(join(folder, SCHEMA)) ? [`# yaml-language-server: $schema=${SCHEMA}`] : []),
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
    `    url: ${urls.length > 1 ? `[${urls.map(scalar).join(', ')}]` : scalar(urls.join())}`,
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
    '    # Scan one by its name. An audit covers them all.',
    `    ${contracts.length > 0 ? '' : '# '}contracts:`,
    ...contracts.map(([key, address]) => `      ${scalar(key)}: "${address}"`),
    '      # my-pool:',
    '      #   address: "0x…"',
    '      #   fromBlock: 123 # where its scan starts',
    '      #   expects: [eth] # tokens that it is meant to hold',
  ];
  return `${lines.join('\n')}\n`;
}
