// What OpenZeppelin's upgrades plugins keep in .openzeppelin: a file for each chain, which lists
// proxies without names.
import { basename } from 'node:path';
import { propertyOf } from '../json-file';

/** `unknown-8453`, or `anvil-31337-<instance>`. */
const NUMBERED_MANIFEST = /^(?:unknown|anvil|hardhat)-(\d+)(?:-|$)/;

/**
 * The build fills this from @openzeppelin/upgrades-core: the file names that stand for chains, by
 * chain id.
 */
declare const MANIFEST_NETWORKS: Record<string, string>;

/** Only a manifest's file name gives its chain. Undefined for a file that has been renamed. */
export function chainOfManifest(path: string): number | undefined {
  const name = basename(path, '.json').toLowerCase();
  const numbered = NUMBERED_MANIFEST.exec(name)?.[1];
  const id =
    numbered ??
    Object.keys(MANIFEST_NETWORKS).find((chainId) => MANIFEST_NETWORKS[chainId] === name);
  return id === undefined ? undefined : Number(id);
}

/** Undefined for JSON of any other kind. */
export function proxiesInManifest(json: unknown): unknown[] | undefined {
  const proxies = propertyOf(json, 'proxies');
  const isManifest = propertyOf(json, 'manifestVersion') !== undefined;
  return isManifest && Array.isArray(proxies) ? proxies : undefined;
}
