// Funding a distributor settles a lot, but its sender may not have been paid yet.
import { readBalances } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { readUnpaid } from '../../chain/contracts/distributor';
import { readFungible } from '../../chain/metadata';
import { type Address, checksum } from '../../model/address';
import {
  type AssetId,
  assetKey,
  describeAmount,
  nativeAsset,
  tokenOrZero,
} from '../../model/asset';
import type { Holding } from '../../model/holding';
import type { Omission, Outcome } from '../../model/plan';
import { uniqueBy, zip } from '../../model/utils/collections';
import type { ContractScan } from '../../scan/contract-scan';

/** An account that may be a distributor, and an asset that it has been sent. */
interface Funded {
  asset: AssetId;
  account: Address;
  treeFile?: string;
}

function fundedInBooks({ asset, lots }: Holding): Funded[] {
  const funded: Funded[] = [];
  for (const { to, isDistributor } of lots.flatMap(({ fates }) => fates)) {
    if (isDistributor && to) funded.push({ asset, account: to });
  }
  return funded;
}

function fundedByPlan({ plan: { distributor, steps }, results }: Outcome): Funded[] {
  if (!distributor) return [];
  const { address: account, treeFile } = distributor;
  return zip(steps, results)
    .flatMap(([{ payments }, { arrived = [] }]) => zip(arrived, payments))
    .filter(([amount, { to }]) => amount > 0n && to === account)
    .map(([, { asset }]) => ({ asset, account, treeFile }));
}

async function omissionOf(
  at: Snapshot,
  { asset: id, account, treeFile }: Funded,
  unpaid: bigint,
): Promise<Omission> {
  const asset = await readFungible(at, tokenOrZero(id));
  const [balance] = await readBalances(at, [{ asset, account }]);
  const held = balance ?? 0n;
  const lack = held < unpaid ? `, and holds only ${describeAmount(held, asset)}` : '';
  return {
    what: describeAmount(unpaid, asset),
    why: `The distributor ${checksum(account)} has not paid these refunds yet${lack}.`,
    next: `See whose they are, and have it pay: stuck-funds claim ${treeFile ?? '<its list>'}`,
    intended: true,
  };
}

/**
 * `earlier`: the journal's plans on the same contract. An emptied holding has no books, so its last
 * payees are asked too.
 */
export async function unclaimedRefunds(
  at: Snapshot,
  scanned: ContractScan,
  earlier: Outcome[],
): Promise<Omission[]> {
  const { holdings, emptied, lastPayees } = scanned;
  const candidates: Funded[] = [
    ...earlier.flatMap(fundedByPlan),
    ...[...holdings, ...emptied].flatMap(fundedInBooks),
    ...lastPayees,
    ...lastPayees.map(({ account }) => ({ asset: nativeAsset(at.id), account })),
  ];
  const funded = uniqueBy(candidates, ({ asset, account }) => assetKey(asset) + account);
  const omissions: Promise<Omission>[] = [];
  for (const [funding, unpaid] of zip(funded, await readUnpaid(at, funded))) {
    if (unpaid) omissions.push(omissionOf(at, funding, unpaid));
  }
  return Promise.all(omissions);
}
