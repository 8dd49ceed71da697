// Only for speed: `getCode` takes a call for each address, though thousands of proxies share one
// code.
import type { Address, Hex } from '../../model/address';
import { groupBy, unique, zip } from '../../model/utils/collections';
import { memoize, type Snapshot } from '../chain';
import { readData } from '../read';

/** The Lens cannot return longer code, which is left to `getCode`. */
const MOST_BYTES = 24_000;

const lengthOf = (fingerprint: Hex): number => Number(fingerprint.slice(0, 10));

/** Reads each distinct code once, several in a call, and keeps it for `getCode`. */
export async function prefetchCodes(at: Snapshot, addresses: Address[]): Promise<void> {
  if (at.lacks.has('lens')) return;
  const unread = unique(addresses).filter((address) => !at.memo.has(`code ${address}`));
  const fingerprintReads = unread.map((fingerprintOf) => ({ fingerprintOf }));
  const fingerprints = await readData(at, fingerprintReads);
  const byFingerprint = groupBy(zip(unread, fingerprints), ([, fingerprint]) => fingerprint);
  const families: { size: number; members: Address[] }[] = [];
  for (const [fingerprint, pairs] of byFingerprint) {
    if (fingerprint === null || lengthOf(fingerprint) > MOST_BYTES) continue;
    families.push({ size: lengthOf(fingerprint), members: pairs.map(([address]) => address) });
  }
  const codeReads = families.map(({ size, members }) => ({ codeOf: members[0] as Address, size }));
  const codes = await readData(at, codeReads);
  for (const [{ size, members }, code] of zip(families, codes)) {
    if (code === null || code.length !== 2 + 2 * size) continue;
    for (const address of members) void memoize(at, `code ${address}`, async () => code);
  }
}
