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
  const network = find(Object.entries(config.networks), name);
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
  return find(namedAddresses(config, network), name);
}

export function knownNames(config: Config, network: NetworkConfig | undefined): string[] {
  const names = new Map<string, string>();
  for (const [name] of namedAddresses(config, network)) {
    if (!names.has(name.toLowerCase())) names.set(name.toLowerCase(), name);
  }
  return [...names.values()];
}

/**
 * The first name of each checksummed address. One that a network hides does not lead to it, and is
 * left out.
 */
export function namesByAddress(
  config: Config,
  network: NetworkConfig | undefined,
): Map<string, string> {
  const visible = uniqueBy(namedAddresses(config, network), ([name]) => name.toLowerCase());
  return new Map(visible.reverse().map(([name, address]) => [address, name]));
}

/** Each name and its address, in order of precedence. */
export function namedAddresses(
  config: Config,
  network: NetworkConfig | undefined,
): [string, string][] {
  return [
    ...Object.entries(network?.contracts ?? {}).map(([name, { address }]): [string, string] => [
      name,
      address,
    ]),
    ...Object.entries(network?.addresses ?? {}),
    ...Object.entries(config.addresses),
  ];
}

function find<T>(entries: [string, T][], name: string): T | undefined {
  const wanted = name.trim().toLowerCase();
  return entries.find(([key]) => key.toLowerCase() === wanted)?.[1];
}
