import { createRequire } from 'node:module';
import { unique } from '../model/utils/collections';
import { packagePath } from '../model/utils/package';

interface Definition {
  id: number;
  name: string;
  testnet?: boolean;
}

/** The build fills this with viem's chain definitions, as JSON. Unbundled source reads viem itself. */
declare const CHAIN_DEFINITIONS: string | undefined;

const LOCAL = [1337, 31337];

let definitions: Definition[] | undefined;

function readDefinitions(): Definition[] {
  if (typeof CHAIN_DEFINITIONS !== 'undefined') return JSON.parse(CHAIN_DEFINITIONS);
  return Object.values(createRequire(packagePath('package.json'))('viem/chains'));
}

/** A chain that is unknown, or whose id several claim, goes by its number. */
export function chainName(chainId: number): string {
  if (LOCAL.includes(chainId)) return `local chain ${chainId}`;
  definitions ??= readDefinitions();
  const claiming = definitions.filter(({ id }) => id === chainId);
  const live = claiming.filter(({ testnet }) => !testnet);
  const [name, rival] = unique((live.length > 0 ? live : claiming).map((definition) => definition.name));
  return name && !rival ? name : `chain ${chainId}`;
}
