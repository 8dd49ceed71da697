import { readFileSync } from 'node:fs';
import type { JsonFragment } from 'ethers';
import type { Hex } from '../../model/address';
import { remember } from '../../model/utils/collections';
import { packagePath } from '../../model/utils/package';

export interface Artifact {
  abi: JsonFragment[];
  bytecode: Hex;
  deployedBytecode: Hex;
  /** For those that stand behind a proxy. */
  layout?: unknown;
  /**
   * For those that are known by their code: the byte offsets of each immutable, in the order of
   * declaration.
   */
  immutables?: number[][];
}

const loaded = new Map<string, Artifact>();

/** A contract that ships compiled in the package. */
export function shippedArtifact(name: string): Artifact {
  return remember(loaded, name, () =>
    JSON.parse(readFileSync(packagePath('dist/contracts', `${name}.json`), 'utf8')),
  );
}

export const shippedWithLayouts = (): string[] =>
  JSON.parse(readFileSync(packagePath('dist/contracts/upgradeable.json'), 'utf8'));
