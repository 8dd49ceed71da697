import { type Profile, profileOf } from '../authority/profile';
import type { Snapshot } from '../chain/chain';
import { describeDoubt } from '../history/history-gaps';
import { unreadBlocks } from '../history/reading';
import type { Inventory } from '../holdings/inventory';
import { checksum } from '../model/address';
import type { Asset } from '../model/asset';
import { StuckFundsError } from '../model/errors';
import type { Transfer } from '../model/history';
import type { Holding } from '../model/holding';
import { balanceScanOf, type ContractScan, type ScanOptions } from './contract-scan';

import { asGap, cutShort, type SplitHoldings, splitAndProve, unsplit } from './split-holdings';

const MAX_REFILLS = 3;

/** A sender's own history may show a refund that the contract's lacks. The books are then kept again, with it. */
async function splitWholeHistory(
  at: Snapshot,
  inventory: Inventory,
  profile: Profile,
  options: ScanOptions,
): Promise<SplitHoldings> {
  const { reading } = inventory;
  const known = reading.doubts.length;
  for (let refills = 0; refills <= MAX_REFILLS; refills += 1) {
    const split = await splitAndProve(at, inventory, profile, options);
    const later = reading.doubts.slice(known).map((doubt) => describeDoubt(profile.address, doubt));
    if (unreadBlocks(reading).length === 0) return { ...split, gaps: [...split.gaps, ...later] };
    inventory.forget();
    await inventory.refill();
  }
  throw new StuckFundsError('its history lacks payments that its senders have got', { why: 'They could not be read' });
}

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
    .map(({ standard, token, tokenId, party }) => ({ asset: { standard, token, tokenId }, account: party }));
}

/** Splits what an inventory holds and proves its exits. A failure of the endpoint becomes a gap. */
export async function scanInventory(at: Snapshot, inventory: Inventory, options: ScanOptions): Promise<ContractScan> {
  const quick = balanceScanOf(inventory);
  const { address } = quick;
  const profile = await profileOf(at, address, options.hints).catch(asGap);
  const isEmpty = quick.holdings.length === 0 && !options.follow?.(address).length;
  const result =
    profile instanceof StuckFundsError
      ? profile
      : isEmpty
        ? undefined
        : await splitWholeHistory(at, inventory, profile, options).catch(asGap);
  const split: SplitHoldings =
    result && !(result instanceof StuckFundsError)
      ? result
      : {
          holdings: [],
          emptied: [],
          belowMinUsd: [],
          guards: [],
          bystanders: [],
          gaps: result ? [cutShort(address, result)] : [],
        };
  inventory.save();

  const { ownLogs, history, gaps } = inventory.reading;
  const ownLogsUnread = ownLogs !== undefined && history.ownCursor < at.block && gaps.length === 0;
  const byAsset = new Map<Asset, Holding>(split.holdings.map((holding) => [holding.asset, holding]));
  const small = new Set(split.belowMinUsd.map(({ asset }) => asset));
  return {
    ...quick,
    ...split,
    holdings: byWorth(
      quick.holdings.flatMap((found) => (small.has(found.asset) ? [] : [byAsset.get(found.asset) ?? unsplit(found)])),
    ),
    gaps: [
      ...quick.gaps,
      ...split.gaps,
      ...(ownLogsUnread
        ? [`${checksum(address)}: some of its own logs are unread, so an admin may be missed. Scan again.`]
        : []),
    ],
    profile: profile instanceof StuckFundsError ? null : profile,
    inflows: history.transfers.filter(({ incoming }) => incoming),
    lastPayees: lastPayeesOf(history.transfers),
    mayLackTokens:
      history.from > 0 || history.searchedTo !== null || Boolean(inventory.reading.focus) || quick.gaps.length > 0,
    fromBlock: history.from,
    ticketsFrom: inventory.reading.focusFrom || undefined,
  };
}
