// The name of a file to sign tells its chain, its nonce and its stage, and ends with its Safe and
// its plan.
import { readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { type Address, checksum } from '../../model/address';

const endingOf = (safe: Address, planId: string): string =>
  `-${checksum(safe).slice(0, 6)}-${planId}.json`;

export interface FileNameParts {
  chainId: number;
  safe: Address;
  nonce: number;
  /** What the Safe does, such as `schedule` or `execute`. */
  stage: string;
  planId: string;
}

export function fileNameOf({ chainId, safe, nonce, stage, planId }: FileNameParts): string {
  return `safe-chain${chainId}-nonce${nonce}-${stage}${endingOf(safe, planId)}`;
}

function filesEnding(folder: string, ending: string): string[] {
  try {
    return readdirSync(folder)
      .filter((name) => name.startsWith('safe-') && name.endsWith(ending))
      .map((name) => join(folder, name));
  } catch {
    return [];
  }
}

/** The files that a plan has written to a folder for one Safe. */
export const filesOfPlan = (folder: string, safe: Address, planId: string): string[] =>
  filesEnding(folder, endingOf(safe, planId));

const nonceIn = (path: string): number => Number(/-nonce(\d+)-/.exec(basename(path))?.[1] ?? -1);

/** The file beside this one that has the next stage of the same plan. */
export function nextFileOfPlan(path: string): string | undefined {
  const [ending] = /-0x[0-9a-f]{4}-[0-9a-f]{8}\.json$/i.exec(path) ?? [];
  if (!ending) return undefined;
  const later = filesEnding(dirname(path), ending).filter(
    (sibling) => nonceIn(sibling) > nonceIn(path),
  );
  return later.sort((a, b) => nonceIn(a) - nonceIn(b))[0];
}
