// What OpenZeppelin's upgrades plugins keep in .openzeppelin: a file for each chain, which lists
// proxies without names.
import { basename } from 'node:path';
import { field } from '../json-file';

/**
 * The build fills this from @openzeppelin/upgrades-core: the file names that stand for chains, by
 * chain id.
 */
declare const MANIFEST_NETWORKS: Record<string, string>;

/** Only its name says. Undefined for a file that has been renamed. */
export function chainOfManifest(path: string): number | undefined {
  const name = basename(path, '.json').toLowerCase();
  const numbered = /^(?:unknown|anvil|hardhat)-(\d+)(?:-|$)/.exec(name)?.[1];
  const id =
    numbered ??
    Object.keys(MANIFEST_NETWORKS).find((chainId) => MANIFEST_NETWORKS[chainId] === name);
  return id === undefined ? undefined : Number(id);
}

/** Undefined for JSON of any other kind. */
export function proxiesInManifest(json: unknown): unknown[] | undefined {
  const proxies = field(json, 'proxies');
  return field(json, 'manifestVersion') !== undefined && Array.isArray(proxies)
    ? proxies
    : undefined;
}
