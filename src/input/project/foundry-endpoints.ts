import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { parse, TomlError } from 'smol-toml';
import { InputError } from '../../model/errors';
import { isKeyName, isMapping } from '../config/schema';
import { field } from '../json-file';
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

/** The `rpc_endpoints` of the foundry.toml in `root`, as they are written. WebSocket and IPC endpoints are left out. */
export function foundryEndpoints(root: string): Map<string, string> {
  const path = join(root, 'foundry.toml');
  const toml = existsSync(path) ? readToml(path) : undefined;
  const tables = [toml, field(field(toml, 'profile'), 'default')].map((table) => field(table, 'rpc_endpoints'));
  const endpoints = tables.filter(isMapping).flatMap((table) => Object.entries(table));
  return new Map(
    endpoints.flatMap(([name, value]): [string, string][] => {
      const url = isMapping(value) ? (value.endpoint ?? value.url) : value;
      return isKeyName(name) && typeof url === 'string' && /^(https?:|\$\{)/i.test(url) ? [[name, url]] : [];
    }),
  );
}
