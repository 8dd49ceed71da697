import type { Address } from '../model/address';
import { encodeCall, isTrue } from './abi';
import type { Snapshot } from './chain';
import { readData } from './read';

/** Which of a RefundDistributor's entries have been paid. */
export async function readPaid(at: Snapshot, distributor: Address, indexes: number[]): Promise<boolean[]> {
  const reads = indexes.map((index) => ({ to: distributor, data: encodeCall('isPaid(uint256)', index) }));
  return (await readData(at, reads)).map(isTrue);
}
