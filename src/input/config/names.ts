import { uniqueBy } from '../../model/utils/collections';
import { didYouMean } from '../suggest';
import { quoted, refusal } from '../typed-text';
import type { Config, NetworkConfig } from './types';

/** The network of that name, else the default one, else the only one. */
export function selectNetwork(config: Config, name?: string): NetworkConfig | undefined {
  const wanted = name ?? config.defaultNetwork;
  if (wanted !== undefined) return requireNetwork(config, wanted);
  const networks = Object.values(config.networks);
  return networks.length === 1 ? networks[0] : undefined;
}

export function requireNetwork(config: Config, name: string, where?: string): NetworkConfig {
  const network = findByName(Object.entries(config.networks), name);
  if (network) return network;
  const names = Object.keys(config.networks);
  const message = `${quoted(name)} is not a network in the config`;
  if (names.length > 0) throw refusal(where, message, { next: didYouMean(name, names) });
  throw refusal(where, message, {
    why: config.path
      ? `${config.path} has no networks.`
      : 'No config file was found in this folder.',
    next: 'Add the network to a config file, or give --rpc-url.',
  });
}

/** The address that a name stands for, in any letter case. The network's own names come first. */
export function lookUpName(
  config: Config,
  network: NetworkConfig | undefined,
  name: string,
): string | undefined {
  return findByName(namedAddresses(config, network), name);
}

export function knownNames(config: Config, network: NetworkConfig | undefined): string[] {
  return visibleNames(config, network).map(([name]) => name);
}

/** A network's `treasury` hides a `treasury` at the top of the config. */
function visibleNames(config: Config, network: NetworkConfig | undefined): [string, string][] {
  return uniqueBy(namedAddresses(config, network), ([name]) => name.toLowerCase());
}

/** The first name that leads to each checksummed address. */
export function namesByAddress(
  config: Config,
  network: NetworkConfig | undefined,
): Map<string, string> {
  const visible = visibleNames(config, network);
  return new Map(visible.reverse().map(([name, address]) => [address, name]));
}

/** Each name and its address, in order of precedence. */
export function namedAddresses(
  config: Config,
  network: NetworkConfig | undefined,
): [string, string][] {
  const contracts = Object.entries(network?.contracts ?? {});
  return [
    ...contracts.map(([name, { address }]): [string, string] => [name, address]),
    ...Object.entries(network?.addresses ?? {}),
    ...Object.entries(config.addresses),
  ];
}

function findByName<T>(entries: [string, T][], name: string): T | undefined {
  const wanted = name.trim().toLowerCase();
  return entries.find(([key]) => key.toLowerCase() === wanted)?.[1];
}
