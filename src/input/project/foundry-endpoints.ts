import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { parse, TomlError } from 'smol-toml';
import { InputError } from '../../model/errors';
import { isKeyName, isMapping } from '../config/schema';
import { propertyOf } from '../json-file';
import { MIB, readTextFile } from '../text-file';

function readToml(path: string): unknown {
  try {
    return parse(readTextFile(path, 'the file', MIB));
  } catch (error) {
    // The parser's own message quotes the line, which may hold a key.
    if (!(error instanceof TomlError)) throw error;
    throw new InputError(`${path}, line ${error.line}: this is not valid TOML`, {
      next: 'Mend it, or give --rpc-url.',
    });
  }
}

/** An entry is a URL, or a table with one or several. */
function urlsOf(entry: unknown): string[] {
  const urls = isMapping(entry) ? (entry.endpoint ?? entry.url ?? entry.endpoints) : entry;
  const texts = [urls].flat().filter((url) => typeof url === 'string');
  return texts.map((url) => (url.startsWith('localhost:') ? `http://${url}` : url));
}

/**
 * The endpoints of the foundry.toml in `root`, by name and as they are written. A lone
 * `eth_rpc_url` is called `main`.
 */
export function foundryEndpoints(root: string, profile = 'default'): Map<string, string[]> {
  const path = join(root, 'foundry.toml');
  const toml = existsSync(path) ? readToml(path) : undefined;
  const profiles = propertyOf(toml, 'profile');
  const tables = [toml, propertyOf(profiles, 'default'), propertyOf(profiles, profile)];
  const named = tables
    .map((table) => propertyOf(table, 'rpc_endpoints'))
    .filter(isMapping)
    .flatMap((table) => Object.entries(table));
  const lone = tables.map((table): [string, unknown] => ['main', propertyOf(table, 'eth_rpc_url')]);
  const endpoints = new Map<string, string[]>();
  for (const [name, entry] of named.length > 0 ? named : lone) {
    const urls = urlsOf(entry);
    if (isKeyName(name) && urls.length > 0) endpoints.set(name, urls);
  }
  return endpoints;
}
