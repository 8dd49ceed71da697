import { type Profile, profileOf } from '../authority/profile';
import type { Snapshot } from '../chain/chain';
import type { Reading } from '../history/reading';
import type { Inventory } from '../holdings/inventory';
import { checksum } from '../model/address';
import type { Asset } from '../model/asset';
import { asFailure } from '../model/errors';
import type { Transfer } from '../model/history';
import type { Holding } from '../model/holding';
import { balanceScanOf, type ContractScan, type ContractScanOptions } from './contract-scan';
import { cutShort, unsplit } from './cut-short';
import type { SplitHoldings } from './round-result';
import { splitHoldings } from './split-holdings';

/** The most valuable first, then those with no price, and spam last. */
function byWorth(holdings: Holding[]): Holding[] {
  const rank = ({ usd, spam }: Holding): number => (spam ? -2 : (usd ?? -1));
  return holdings.toSorted((a, b) => rank(b) - rank(a));
}

const PAYEES_KEPT = 40;

function lastPayeesOf(transfers: Transfer[]): ContractScan['lastPayees'] {
  const outflows = transfers.filter(({ incoming, standard }) => !incoming && standard === 'erc20');
  return outflows
    .slice(-PAYEES_KEPT)
    .toReversed()
    .map(({ standard, token, tokenId, party }) => ({
      asset: { standard, token, tokenId },
      account: party,
    }));
}

function nothingSplit(gaps: string[]): SplitHoldings {
  return { holdings: [], emptied: [], belowMinUsd: [], guards: [], bystanders: [], gaps };
}

/** Where the history has gaps of its own, those already say that it is not whole. */
function unreadOwnLogsGap(at: Snapshot, { ownLogs, history, gaps }: Reading): string[] {
  if (ownLogs === undefined || history.ownCursor >= at.block || gaps.length > 0) return [];
  return [
    `${checksum(history.holder)}: some of its own logs are unread, so an admin may be missed. Scan again.`,
  ];
}

/** Splits what an inventory holds and proves its exits. A failure of the endpoint becomes a gap. */
export async function scanInventory(
  at: Snapshot,
  inventory: Inventory,
  options: ContractScanOptions,
): Promise<ContractScan> {
  const balanceScan = balanceScanOf(inventory);
  const { address } = balanceScan;
  let profile: Profile | null = null;
  let split = nothingSplit([]);
  try {
    profile = await profileOf(at, address, options.hints);
    const isEmpty = balanceScan.holdings.length === 0 && !options.follow?.(address).length;
    if (!isEmpty) split = await splitHoldings({ at, inventory, profile, options });
  } catch (error) {
    split = nothingSplit([cutShort(address, asFailure(error))]);
  }
  inventory.save();

  const splitByAsset = new Map<Asset, Holding>(
    split.holdings.map((holding) => [holding.asset, holding]),
  );
  const smallAssets = new Set(split.belowMinUsd.map(({ asset }) => asset));
  const holdings = balanceScan.holdings
    .filter(({ asset }) => !smallAssets.has(asset))
    .map((balance) => splitByAsset.get(balance.asset) ?? unsplit(balance));

  const { reading } = inventory;
  const { history } = reading;
  const isHistoryPartial =
    history.from > 0 || history.searchedTo !== null || Boolean(reading.focus);
  return {
    ...balanceScan,
    ...split,
    holdings: byWorth(holdings),
    gaps: [...balanceScan.gaps, ...split.gaps, ...unreadOwnLogsGap(at, reading)],
    profile,
    inflows: history.transfers.filter(({ incoming }) => incoming),
    lastPayees: lastPayeesOf(history.transfers),
    mayLackTokens: isHistoryPartial || balanceScan.gaps.length > 0,
    fromBlock: history.from,
    ticketsFrom: reading.focusFrom || undefined,
  };
}
