import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { InputError } from '../../model/errors';
import { refuseUrl } from '../typed-text';
import type { Config } from './types';

export { knownNames, lookUpName, selectNetwork } from './names';
export type { Config, ContractConfig, NetworkConfig } from './types';
export { resolveUrls } from './urls';

const ENDINGS = ['.json', '.yaml', '.yml', '.js', '.cjs', '.mjs'];
export const CONFIG_NAMES = [
  ...ENDINGS.map((ending) => `stuck-funds.config${ending}`),
  ...['', ...ENDINGS].map((ending) => `.stuck-fundsrc${ending}`),
];

interface ConfigPlace {
  path?: string;
  cwd: string;
  env: NodeJS.ProcessEnv;
}

/**
 * The file at `path`, else the one in STUCK_FUNDS_CONFIG, else the one in `cwd`, if there is one.
 */
export function configPath({ path, cwd, env }: ConfigPlace): string | undefined {
  if (path === '') {
    throw new InputError('the config path is empty', { next: 'Give the path of a file.' });
  }
  const file = path ?? (env.STUCK_FUNDS_CONFIG || findConfigFile(cwd));
  if (file) refuseUrl(file, 'the config');
  return file && resolve(cwd, file);
}

export async function loadConfig(place: ConfigPlace): Promise<Config> {
  const path = configPath(place);
  if (path === undefined) return { path: null, addresses: {}, networks: {} };
  // The parsers are slow to load, so only a run with a config pays for them.
  const { readConfigFile } = await import('./read-file');
  return readConfigFile(path);
}

export const configFilesIn = (folder: string): string[] =>
  CONFIG_NAMES.filter((name) => existsSync(join(folder, name)));

/** Parent folders are not searched, since a JavaScript config runs code. */
function findConfigFile(cwd: string): string | undefined {
  const files = configFilesIn(cwd);
  if (files.length > 1) {
    throw new InputError('there is more than one config file', {
      why: `This folder has ${files.join(' and ')}.`,
      next: 'Remove all but one, or choose one with --config.',
    });
  }
  return files[0];
}
