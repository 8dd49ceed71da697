import { readBalances } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { type Address, checksum } from '../../model/address';
import { type Asset, assetKey, describeAmount } from '../../model/asset';
import type { Holding } from '../../model/holding';
import type { Omission, Plan } from '../../model/plan';
import { uniqueBy, zip } from '../../model/utils/collections';

interface Funded {
  asset: Asset;
  account: Address;
  treeFile?: string;
}

const byBooks = ({ asset, lots }: Holding): Funded[] =>
  lots.flatMap(({ fates }) =>
    fates.flatMap(({ to, isDistributor }) => (isDistributor && to ? [{ asset, account: to }] : [])),
  );

function byPlan({ distributor, steps }: Plan): Funded[] {
  if (!distributor) return [];
  const { address: account, treeFile } = distributor;
  return steps.flatMap(({ payments }) =>
    payments.flatMap(({ asset, to }) => (to === account ? [{ asset, account, treeFile }] : [])),
  );
}

/** Funding a distributor settles a lot, but its sender may not have been paid yet. `earlier`: plans on the same contract. */
export async function unclaimedRefunds(at: Snapshot, holdings: Holding[], earlier: Plan[]): Promise<Omission[]> {
  const all = [...earlier.flatMap(byPlan), ...holdings.flatMap(byBooks)];
  const funded = uniqueBy(all, ({ asset, account }) => assetKey(asset) + account);
  return zip(funded, await readBalances(at, funded)).flatMap(([{ asset, account, treeFile }, balance]) => {
    const why = `The distributor ${checksum(account)} still holds it, so some refunds may be unpaid.`;
    const next = `Have it pay them: stuck-funds claim ${treeFile ?? '<its list>'}`;
    return balance ? [{ what: describeAmount(balance, asset), why, next, intended: true }] : [];
  });
}
