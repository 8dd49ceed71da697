// Knowing a shipped contract on chain by its code.
import type { Address, Hex } from '../../model/address';
import { zip } from '../../model/utils/collections';
import { getCode, type Snapshot } from '../chain';
import { readData } from '../read';
import { type Artifact, shippedArtifact } from './artifacts';

const BYTES_COMPARED_FIRST = 24;

/** The value of each immutable, if the code is the artifact's in all else. */
function immutablesIn(
  code: Hex,
  { deployedBytecode, immutables = [] }: Artifact,
): Hex[] | undefined {
  if (code.length !== deployedBytecode.length) return undefined;
  const actual = Buffer.from(code.slice(2), 'hex');
  const expected = Buffer.from(deployedBytecode.slice(2), 'hex');
  const values = immutables.map((places) => {
    const [first = 0] = places;
    const value = actual.subarray(first, first + 32);
    for (const place of places) value.copy(expected, place);
    return `0x${value.toString('hex')}`;
  });
  return expected.equals(actual) ? values : undefined;
}

/** Those of the accounts that have the code of this shipped contract, each with its immutables. */
export async function withShippedCode(
  at: Snapshot,
  name: string,
  accounts: Address[],
): Promise<Map<Address, Hex[]>> {
  const artifact = shippedArtifact(name);
  const reads = accounts.map((codeOf) => ({ codeOf, size: BYTES_COMPARED_FIRST }));
  const starts = await readData(at, reads);
  const start = artifact.deployedBytecode.slice(0, 2 + 2 * BYTES_COMPARED_FIRST);
  const likely = accounts.filter((_, place) => starts[place] === start);
  const codes = await Promise.all(likely.map((account) => getCode(at, account)));
  const immutablesByAccount = new Map<Address, Hex[]>();
  for (const [account, code] of zip(likely, codes)) {
    const values = immutablesIn(code, artifact);
    if (values) immutablesByAccount.set(account, values);
  }
  return immutablesByAccount;
}
