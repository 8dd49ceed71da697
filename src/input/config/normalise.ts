import { homedir } from 'node:os';
import { dirname, resolve } from 'node:path';
import { ZeroAddress } from 'ethers';
import { checksum } from '../../model/address';
import { EXPLORER_NAMES } from '../../model/sources';
import { unique } from '../../model/utils/collections';
import { isName, parseAddress, parseAddressInput } from '../address';
import { parseInteger, parseThreshold } from '../amount';
import { isExplorerApi } from '../explorer';
import { suggest } from '../suggest';
import { tokenOfSymbol } from '../symbol';
import { quoted, refusal } from '../typed-text';
import { type ConfigSource, type KeyPath, locate } from './locate-key';
import { namedAddresses, requireNetwork } from './names';
import type { WrittenConfig, WrittenNetwork } from './schema';
import type { Config, ContractConfig, NetworkConfig } from './types';
import { isHttpUrl } from './urls';

const NATIVE_NAMES = ['eth', 'native'];
/** The `~` of `~` or `~/state`, but not of `~alice`. */
const HOME_TILDE = /^~(?=$|[/\\])/;

/** A place in the file, and the chain that addresses there are used on, if there is just one. */
interface Scope {
  at: (...keys: KeyPath) => string;
  chainId: number | undefined;
}

/** Addresses by their names in lower case. */
type Names = Map<string, string>;

type WrittenContract = Exclude<NonNullable<WrittenNetwork['contracts']>[string], string>;

/** Checks what a config's values mean, once the schema has checked their shape. */
export function normaliseConfig(written: WrittenConfig, source: ConfigSource): Config {
  const networks = Object.entries(written.networks ?? {}).map(([name, network]) => {
    const at: Scope['at'] = (...keys) => locate(source, ['networks', name, ...keys]);
    return { name, network, scope: { at, chainId: readNumber(network.chainId, 1, at('chainId')) } };
  });
  const chains = unique(networks.map(({ scope }) => scope.chainId));
  const top: Scope = {
    at: (...keys) => locate(source, keys),
    chainId: chains.length === 1 ? chains[0] : undefined,
  };

  const config: Config = {
    path: source.path,
    addresses: readAddresses(written.addresses, top),
    networks: {},
  };
  for (const { name, network, scope } of networks) {
    config.networks[name] = readNetwork(name, network, config, scope);
  }
  if (written.defaultNetwork !== undefined) {
    const where = top.at('defaultNetwork');
    config.defaultNetwork = requireNetwork(config, written.defaultNetwork, where).name;
  }
  if (written.stateDir !== undefined) {
    config.stateDir = resolve(dirname(source.path), written.stateDir.replace(HOME_TILDE, homedir));
  }
  return config;
}

function readNetwork(
  name: string,
  written: WrittenNetwork,
  config: Config,
  scope: Scope,
): NetworkConfig {
  const addresses = readAddresses(written.addresses, scope);
  const network: NetworkConfig = {
    name,
    urls: [written.url].flat(),
    tokens: [],
    addresses,
    contracts: {},
  };
  if (scope.chainId !== undefined) network.chainId = scope.chainId;
  if (written.explorer !== undefined) {
    if (isExplorerApi(written.explorer)) network.explorerApi = written.explorer;
    else network.explorer = readExplorer(written.explorer, scope.at('explorer'));
  }

  const declared = byLowerCaseName(Object.entries(addresses));
  const contracts = Object.entries(written.contracts ?? {}).map(([key, value]) => {
    const entry = typeof value === 'string' ? { address: value } : value;
    const contract = readContractEntry(key, entry, declared, scope);
    network.contracts[key] = contract;
    return { key, contract, expects: entry.expects };
  });

  // Lists come last, since they can use any name of the network.
  const names = byLowerCaseName(namedAddresses(config, network).reverse());
  network.tokens = readTokens(written.tokens, ['tokens'], names, scope);
  if (written.ignore) network.ignore = readTokens(written.ignore, ['ignore'], names, scope);
  if (written.refundWallets) {
    const wallets = written.refundWallets.map((text, index) =>
      readWallet(text, names, scope.at('refundWallets', index), scope),
    );
    network.refundWallets = unique(wallets);
  }
  const thresholds = readThresholds(written.thresholds, names, scope);
  if (Object.keys(thresholds).length > 0) network.thresholds = thresholds;
  for (const { key, contract, expects } of contracts) {
    contract.expects = readTokens(expects, ['contracts', key, 'expects'], names, scope);
  }
  return network;
}

/** Leaves `expects` empty, since not every name is known yet. */
function readContractEntry(
  name: string,
  written: WrittenContract,
  declared: Names,
  scope: Scope,
): ContractConfig {
  const where = scope.at('contracts', name);
  const address = readNamedAddress(name, written.address, where, scope.chainId);
  const namesake = declared.get(name.toLowerCase());
  if (namesake !== undefined && namesake !== address) {
    throw refusal(where, `${quoted(name)} names two addresses`, {
      why: "The network's addresses give it another.",
      next: 'Rename one of them.',
    });
  }
  const contract: ContractConfig = { address, expects: [] };
  const fromBlock = readNumber(written.fromBlock, 0, scope.at('contracts', name, 'fromBlock'));
  if (fromBlock !== undefined) contract.fromBlock = fromBlock;
  return contract;
}

function readTokens(
  written: string[] | undefined,
  keys: KeyPath,
  names: Names,
  scope: Scope,
): string[] {
  const tokens = (written ?? []).map((token, index) =>
    readToken(token, names, scope.at(...keys, index), scope),
  );
  return unique(tokens);
}

function readThresholds(
  written: WrittenNetwork['thresholds'],
  names: Names,
  scope: Scope,
): Record<string, string> {
  const thresholds: Record<string, string> = {};
  for (const [token, amount] of Object.entries(written ?? {})) {
    const where = scope.at('thresholds', token);
    const address = readToken(token, names, where, scope);
    // The amount is only checked here. It is kept as it was written.
    parseThreshold(String(amount), where);
    if (address in thresholds) {
      throw refusal(where, 'the token already has a threshold, under another name', {
        next: 'Keep one.',
      });
    }
    thresholds[address] = String(amount);
  }
  return thresholds;
}

function byLowerCaseName(entries: [string, string][]): Names {
  return new Map(entries.map(([name, address]) => [name.toLowerCase(), address]));
}

function readAddresses(
  written: Record<string, string> | undefined,
  scope: Scope,
): Record<string, string> {
  return Object.fromEntries(
    Object.entries(written ?? {}).map(([name, text]) => [
      name,
      readNamedAddress(name, text, scope.at('addresses', name), scope.chainId),
    ]),
  );
}

export function readNamedAddress(
  name: string,
  text: string,
  where: string | undefined,
  chainId: number | undefined,
): string {
  const isNative = NATIVE_NAMES.includes(name.toLowerCase());
  if (isNative || !isName(name)) {
    throw refusal(where, `${quoted(name)} cannot be a name`, {
      why: isNative
        ? 'It stands for the native coin.'
        : 'It could be taken for a number or an address.',
      next: 'Choose another name.',
    });
  }
  return readAddress(text, where, chainId);
}

/** The result carries no chain, so an address that names one has to be checked here. */
function readAddress(text: string, where: string | undefined, chainId: number | undefined): string {
  const input = parseAddressInput(text, where);
  // parseAddress words the refusal of a name.
  if ('name' in input) return parseAddress(text, where);
  if (input.chainId === undefined || input.chainId === chainId) return input.address;
  const usedOn = chainId === undefined ? 'any chain' : `chain ${chainId}`;
  throw refusal(where, `the address is for chain ${input.chainId}`, {
    why: `Here it would be used on ${usedOn}.`,
    next: `Put it under a network with "chainId: ${input.chainId}", or write the address alone.`,
  });
}

function readToken(text: string, names: Names, where: string, scope: Scope): string {
  const input = parseAddressInput(text, where);
  if ('address' in input) return readAddress(text, where, scope.chainId);
  const name = input.name.toLowerCase();
  const address = NATIVE_NAMES.includes(name) ? ZeroAddress : names.get(name);
  if (address) return address;
  const token = scope.chainId && tokenOfSymbol(scope.chainId, input.name, where);
  if (token) return checksum(token);
  throw unknownName(input.name, [...names.keys(), ...NATIVE_NAMES], where);
}

function readWallet(text: string, names: Names, where: string, scope: Scope): string {
  const input = parseAddressInput(text, where);
  if ('address' in input) return readAddress(text, where, scope.chainId);
  const address = names.get(input.name.toLowerCase());
  if (address) return address;
  throw unknownName(input.name, [...names.keys()], where);
}

function unknownName(name: string, names: string[], where: string): Error {
  const likely = suggest(name.toLowerCase(), names);
  return refusal(where, `${quoted(name)} is not a name in the config`, {
    next: likely ? `Did you mean "${likely}"?` : 'Add it under addresses, or write the address.',
  });
}

function readNumber(
  written: string | number | undefined,
  least: number,
  where: string,
): number | undefined {
  if (written === undefined) return undefined;
  const number = Number(parseInteger(String(written), where));
  if (number >= least && Number.isSafeInteger(number)) return number;
  throw refusal(where, 'the number is out of range', {
    next: `Give one from ${least} to ${Number.MAX_SAFE_INTEGER}.`,
  });
}

function readExplorer(url: string, where: string): string {
  if (isHttpUrl(url)) return url.replace(/\/$/, '');
  throw refusal(where, 'not a valid URL', {
    next: `Begin it with https://, or name one of ${EXPLORER_NAMES.join(', ')}.`,
  });
}
