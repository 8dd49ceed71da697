import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { coinSymbol } from '../../model/chains';
import { InputError } from '../../model/errors';
import { knownTokensCalled } from '../../model/tokens/known-tokens';
import { uniqueBy } from '../../model/utils/collections';
import { readNamedAddress } from '../config/normalise';
import { isKeyName } from '../config/schema';
import { parseJson } from '../json-file';
import { MIB, readTextFile } from '../text-file';
import { type Deployed, deploymentsIn } from './deployment-files';

/** What is in a folder, by name, apart from hidden files. Nothing if it is no folder. */
function pathsIn(folder: string): string[] {
  try {
    return readdirSync(folder)
      .filter((name) => !name.startsWith('.'))
      .sort((a, b) => a.replace(/\.json$/, '').localeCompare(b.replace(/\.json$/, '')))
      .map((name) => join(folder, name));
  } catch {
    return [];
  }
}

function recordsIn(root: string): string[] {
  const below = (folder: string): string[] => pathsIn(join(root, folder)).flatMap(pathsIn);
  const runs = below('broadcast').flatMap(pathsIn);
  return [
    // A script that was run again has deployed again, and its earlier contracts are still there. The latest come first.
    ...runs.filter((path) => /run(-latest|-\d+)?\.json$/.test(path)).reverse(),
    ...below('deployments').filter((path) => path.endsWith('.json')),
    ...below('ignition/deployments').filter((path) => path.endsWith('deployed_addresses.json')),
  ];
}

function named({ name, address }: Deployed, taken: Set<string>, chainId: number): [string, string] {
  const cleaned = name.replace(/[^\w-]+/g, '-').slice(0, 28);
  const plain = isKeyName(cleaned) && /^(?![0-9a-f]{32})[a-z]/i.test(cleaned) ? cleaned : 'contract';
  // A name in the config would hide the known token, or the coin, that has it as its symbol.
  const others = knownTokensCalled(chainId, plain).filter((token) => token !== address.toLowerCase());
  const isCoin = ['eth', 'native', coinSymbol(chainId).toLowerCase()].includes(plain.toLowerCase());
  const base = others.length > 0 || isCoin ? `our-${plain}` : plain;
  let free = base;
  for (let n = 2; taken.has(free.toLowerCase()); n += 1) free = `${base}-${n}`;
  taken.add(free.toLowerCase());
  return [free, readNamedAddress(free, address, undefined, chainId)];
}

/** The contracts that the project in `root` has deployed on a chain, each with a name that a config takes. */
export function findDeployments(root: string, chainId: number, warn: (text: string) => void): [string, string][] {
  const deployed = recordsIn(root).flatMap((path) => {
    try {
      const json = parseJson(readTextFile(path, 'the record', 64 * MIB), path);
      const own = (deploymentsIn(json, path) ?? []).filter((it) => it.chainId === chainId);
      for (const { address } of own) readNamedAddress('contract', address, path, chainId);
      return own;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      warn(`A record of deployments was passed over: ${error.message}.`);
      return [];
    }
  });
  const taken = new Set<string>();
  return uniqueBy(deployed, ({ address }) => address.toLowerCase()).map((it) => named(it, taken, chainId));
}
