// The file that `init` writes, and whether it adds to it.
import { lstatSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { addNetwork, readEditableConfig } from '../../input/config/add-network';
import { CONFIG_NAMES, configFilesIn } from '../../input/config/load-config';
import { configText, type NewNetwork } from '../../input/config/template';
import type { Config } from '../../input/config/types';
import { refusal } from '../../input/typed-text';
import { InputError } from '../../model/errors';
import { writeAtomically } from '../../store/files';

const DEFAULT_FILE = 'stuck-funds.config.yaml';

export interface Destination {
  path: string;
  force: boolean;
  /** The config that the network is added to. Undefined if the file is written anew. */
  existing: Config | undefined;
}

/** Unlike `existsSync`, this counts a link that leads nowhere. */
function existsAsAnything(path: string): boolean {
  try {
    return Boolean(lstatSync(path));
  } catch {
    return false;
  }
}

function refuseSecondConfig(path: string): void {
  const name = basename(path);
  if (!CONFIG_NAMES.includes(name)) return;
  const rival = configFilesIn(dirname(path)).find((file) => file !== name);
  if (!rival) return;
  throw new InputError(`the folder already has a config, ${rival}`, {
    why: 'With two, every command would be refused.',
    next: 'Edit or remove that one, or choose another name with --output.',
  });
}

function requireWritableAnew(path: string, force: boolean): void {
  if (!/\.ya?ml$/i.test(path)) {
    throw refusal('--output', 'the file is YAML', { next: 'End its name with .yaml.' });
  }
  refuseSecondConfig(path);
  if (!force && existsAsAnything(path)) {
    throw new InputError(`${path} already exists`, {
      next: 'Run init again to add to it, or use --output.',
    });
  }
}

export function chooseDestination(output: string | undefined, force = false): Destination {
  const inFolder = force ? undefined : configFilesIn('.')[0];
  const path = output ?? inFolder ?? DEFAULT_FILE;
  if (force || !existsAsAnything(path)) {
    requireWritableAnew(path, force);
    return { path, force, existing: undefined };
  }
  refuseSecondConfig(path);
  return { path, force, existing: readEditableConfig(path).config };
}

/**
 * Returns the network that it made the default, if any. The file is looked at again, since the
 * questions may have taken long.
 */
export function writeNetwork(
  { path, force, existing }: Destination,
  network: NewNetwork,
): string | undefined {
  if (!existing) {
    requireWritableAnew(path, force);
    writeAtomically(path, configText(network, dirname(path)));
    return undefined;
  }
  const { content, newDefault } = addNetwork(path, network);
  // A link stays a link, and a file that only its owner may read stays so.
  writeAtomically(realpathSync(path), content, { mode: statSync(path).mode });
  return newDefault;
}
