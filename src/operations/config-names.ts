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
  const isJavaScript = /\.[cm]?js$/i.test(configPath(where) ?? '');
  if (isJavaScript) return { networks: [], addresses: [] };
  const config = await loadConfig(where);
  const networks = Object.keys(config.networks);
  const typed = networks.find((name) => name.toLowerCase() === options.network?.toLowerCase());
  const chosen = selectNetwork(config, typed);
  // With no network chosen, the names at the top of the config come first, and then each network's.
  const scopes = chosen ? [chosen] : [undefined, ...Object.values(config.networks)];
  return { networks, addresses: unique(scopes.flatMap((network) => knownNames(config, network))) };
}
