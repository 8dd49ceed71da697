import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../model/errors';
import { groupBy } from '../../model/utils/collections';
import { readNamedAddress } from '../config/normalise';
import { parseJson } from '../json-file';
import { MIB, readTextFile } from '../text-file';
import { type Deployed, deploymentsIn } from './deployment-files';
import { lacksOwnName } from './name-deployments';

/** `run.json`, `run-latest.json` or `run-1718000000.json`. */
const FOUNDRY_RUN = /run(-latest|-\d+)?\.json$/;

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
    // A script that was run again has deployed again, and its earlier contracts are still there.
    // The latest come first.
    ...runs.filter((path) => FOUNDRY_RUN.test(path)).reverse(),
    ...below('deployments').filter((path) => path.endsWith('.json')),
    ...below('ignition/deployments').filter((path) => path.endsWith('deployed_addresses.json')),
    ...pathsIn(join(root, '.openzeppelin')).filter((path) => path.endsWith('.json')),
  ];
}

/** Ignition records a proxy twice: as ERC1967Proxy, and as the contract that it stands for. */
function underBestName(records: Deployed[]): Deployed {
  const first = records[0] as Deployed;
  const { name } = records.find((record) => !lacksOwnName(record)) ?? first;
  return { ...first, name };
}

/** The contracts that the project in `root` has deployed on a chain, each once. */
export function findDeployments(
  root: string,
  chainId: number,
  warn: (text: string) => void,
): Deployed[] {
  const deployed = recordsIn(root).flatMap((path) => {
    try {
      const json = parseJson(readTextFile(path, 'the record', 64 * MIB), path);
      const onChain = (deploymentsIn(json, path) ?? []).filter(
        (contract) => contract.chainId === chainId,
      );
      return onChain.map((contract) => ({
        ...contract,
        address: readNamedAddress('contract', contract.address, path, chainId),
      }));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      warn(`A record of deployments was passed over: ${error.message}.`);
      return [];
    }
  });
  return [...groupBy(deployed, ({ address }) => address).values()].map(underBestName);
}
