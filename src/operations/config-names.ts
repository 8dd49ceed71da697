import { configPath, knownNames, loadConfig, selectNetwork } from '../input/config/load-config';
import { unique } from '../model/utils/collections';
import type { Environment } from './types';

/**
 * The config's names. A JavaScript config has none here, since pressing Tab in someone's folder
 * must not run its code.
 */
export async function configNames(options: {
  config: string | undefined;
  network: string | undefined;
  env: Environment;
}): Promise<{ networks: string[]; addresses: string[] }> {
  const where = { path: options.config, cwd: process.cwd(), env: options.env };
  if (/\.[cm]?js$/i.test(configPath(where) ?? '')) return { networks: [], addresses: [] };
  const config = await loadConfig(where);
  const networks = Object.keys(config.networks);
  const chosen = selectNetwork(
    config,
    networks.find((name) => name.toLowerCase() === options.network?.toLowerCase()),
  );
  const among = chosen ? [chosen] : [undefined, ...Object.values(config.networks)];
  return { networks, addresses: unique(among.flatMap((network) => knownNames(config, network))) };
}
