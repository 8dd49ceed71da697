import { readBalances } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { checksum } from '../../model/address';
import { describeAmount } from '../../model/asset';
import type { Holding } from '../../model/holding';
import type { Omission } from '../../model/plan';
import { unique, zip } from '../../model/utils/collections';

/** Funding a distributor settles a lot, but its sender may not have been paid yet. */
export async function unclaimedRefunds(at: Snapshot, holdings: Holding[]): Promise<Omission[]> {
  const funded = holdings.flatMap(({ asset, lots }) =>
    unique(
      lots.flatMap(({ fates }) => fates.flatMap(({ to, isDistributor }) => (isDistributor && to ? [to] : []))),
    ).map((account) => ({ asset, account })),
  );
  return zip(funded, await readBalances(at, funded)).flatMap(([{ asset, account }, balance]) => {
    const why = `The distributor ${checksum(account)} still holds it, so some refunds may be unpaid.`;
    const next = 'Have it pay them with stuck-funds claim and its list.';
    return balance ? [{ what: describeAmount(balance, asset), why, next, intended: true }] : [];
  });
}
