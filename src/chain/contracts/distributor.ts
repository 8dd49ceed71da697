// What a RefundDistributor says of itself.
import type { Address } from '../../model/address';
import { type AssetId, tokenOrZero } from '../../model/asset';
import { asNumber, encodeCall, isTrue } from '../abi';
import type { Snapshot } from '../chain';
import { readData } from '../read';

/** Which of its entries have been paid. */
export async function readPaid(
  at: Snapshot,
  distributor: Address,
  indexes: number[],
): Promise<boolean[]> {
  const reads = indexes.map((index) => ({
    to: distributor,
    data: encodeCall('isPaid(uint256)', index),
  }));
  return (await readData(at, reads)).map(isTrue);
}

/** How much of each asset's total is unpaid; null for an account that is no distributor. */
export async function readUnpaid(
  at: Snapshot,
  asked: { asset: AssetId; account: Address }[],
): Promise<(bigint | null)[]> {
  const reads = asked.map(({ asset, account }) => ({
    to: account,
    data: encodeCall('unpaidRefunds(address)', tokenOrZero(asset)),
  }));
  return (await readData(at, reads)).map(asNumber);
}
