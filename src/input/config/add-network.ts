// Adds a network to a config that exists.
import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { InputError } from '../../model/errors';
import { readTextFile } from '../text-file';
import { quoted } from '../typed-text';
import { insertBefore, insertUnder } from './insert-entry';
import { CONFIG_LIMITS } from './limits';
import { parseConfig } from './read-file';
import { defaultNetworkEntry, type NewNetwork, networkEntry } from './template';
import type { Config } from './types';

const ADD_BY_HAND = 'Add the network by hand: docs/configuration.md gives the format.';
/** `.js` or `.ts`, and their forms such as `.cjs` and `.mts`. */
const SCRIPT_ENDING = /\.[cm]?[jt]s$/i;
const BYTE_ORDER_MARK = '\ufeff';

interface EditableConfig {
  config: Config;
  /** With no byte-order mark, and with line feeds alone. */
  text: string;
  /** Puts back the file's byte-order mark and line ends. Mixed line ends become CR LF. */
  encode(text: string): string;
}

/** Refuses a config that could not be written back as it is. */
export function readEditableConfig(path: string): EditableConfig {
  if (SCRIPT_ENDING.test(path)) {
    throw new InputError(`${path} already exists, and is code that init cannot add to`, {
      next: ADD_BY_HAND,
    });
  }
  const text = readTextFile(path, 'config file', CONFIG_LIMITS.bytes);
  const bytes = readFileSync(path);
  const mark = bytes.toString().startsWith(BYTE_ORDER_MARK) ? BYTE_ORDER_MARK : '';
  const lineEnd = bytes.includes('\r\n') ? '\r\n' : '\n';
  const encode = (edited: string): string => mark + edited.replaceAll('\n', lineEnd);
  // UTF-16 without a byte-order mark can pass for UTF-8, but has zero bytes.
  if (isUtf8(bytes) && !bytes.includes(0)) return { config: parseConfig(text, path), text, encode };
  throw new InputError(`${path} is not in UTF-8`, {
    why: 'It could not be written back as it is.',
    next: 'Save it as UTF-8, and run init again.',
  });
}

export function requireNewNetwork({ path, networks }: Config, name: string): void {
  if (!Object.keys(networks).some((taken) => taken.toLowerCase() === name.toLowerCase())) return;
  throw new InputError(`the network ${quoted(name)} already exists in ${path}`, {
    next: 'Give another name with --network, edit the file, or replace all of it with --force.',
  });
}

/** Reads the edited text back: apart from the network `name`, it has to mean `expected`. */
function requireOnlyAdded(expected: Config, edited: string, path: string, name: string): void {
  let why = 'Its layout is one that init does not know how to add to.';
  try {
    const config = parseConfig(edited, path);
    const { [name]: added, ...networks } = config.networks;
    if (added && isDeepStrictEqual({ ...config, networks }, expected)) return;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    why = `With it, the file would be refused: ${error.message}.`;
  }
  throw new InputError(`the network cannot be added to ${path}, which is left as it is`, {
    why,
    next: ADD_BY_HAND,
  });
}

export interface AddedNetwork {
  /** The whole file. */
  content: string;
  /**
   * The network that was the only one, if it has been made the default so that commands without
   * --network go on working.
   */
  newDefault: string | undefined;
}

export function addNetwork(path: string, network: NewNetwork): AddedNetwork {
  const { config, text, encode } = readEditableConfig(path);
  requireNewNetwork(config, network.name);
  const names = Object.keys(config.networks);
  const newDefault =
    names.length === 1 && config.defaultNetwork === undefined ? names[0] : undefined;
  let edited = insertUnder(text, path, 'networks', networkEntry(network));
  if (newDefault) edited = insertBefore(edited, path, 'networks', defaultNetworkEntry(newDefault));
  const expected = newDefault ? { ...config, defaultNetwork: newDefault } : config;
  requireOnlyAdded(expected, edited, path, network.name);
  return { content: encode(edited), newDefault };
}
