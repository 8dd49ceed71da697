// A customer may give only their address. Which transactions took something from it to these
// contracts?
import type { Snapshot } from '../chain/chain';
import type { Place } from '../chain/transactions';
import { isChosen, type Target, takeInventories } from '../holdings/inventory';
import { type Address, checksum, ZERO } from '../model/address';
import { nativeAsset } from '../model/asset';
import type { Transfer } from '../model/history';
import { uniqueBy } from '../model/utils/collections';
import type { ContractScan, ContractScanOptions } from './contract-scan';
import { scanInventories, withLogCache } from './scan-contracts';

export interface Sent {
  /** The oldest first. */
  places: Place[];
  gaps: string[];
}

/**
 * Coin that is there with no known sender may be the customer's. So may coin that came and left,
 * but that is not stuck.
 */
function coinGaps(at: Snapshot, { address, coin, holdings }: ContractScan): string[] {
  if (!coin?.untraced && !coin?.mayLackOutflows) return [];
  const contract = checksum(address);
  const hasFreeCoin = holdings.some(
    ({ asset, stuck, unclear }) => asset.token === null && stuck + unclear > 0n,
  );
  if (coin.untraced && hasFreeCoin) {
    return [
      `${contract}: the endpoint does not show who sent its native coin. Add --explorer, or ask for the hash.`,
    ];
  }
  at.observer.warn(
    `${contract}: without traces, native coin that came and has left again may not be listed.`,
  );
  return [];
}

export async function findSent(
  pinned: Snapshot,
  sender: Address,
  targets: Target[],
  options: ContractScanOptions,
): Promise<Sent> {
  const at = withLogCache(pinned, options);
  const wantsCoin = isChosen({ token: null }, options.only);
  const listingOptions = {
    ...options,
    withoutExits: true,
    follow: () => (wantsCoin ? [nativeAsset(at.id)] : []),
  };
  const inventories = await takeInventories(at, targets, listingOptions);
  // Logs list the tokens. Only the coin needs more, so no other asset's books have to be kept yet.
  const ofCoin = inventories.map((inventory) => ({ ...inventory, only: [ZERO] }));
  const scans = await scanInventories(at, ofCoin, listingOptions);
  function isWanted({ incoming, party, amount, token, transaction }: Transfer): boolean {
    if (!incoming || party !== sender || amount === 0n || transaction === '') return false;
    return isChosen({ token }, options.only) && !(token && options.ignores?.(token));
  }
  const sent = scans
    .flatMap(({ inflows, coin }) => [...inflows, ...(coin?.transfers ?? [])])
    .filter(isWanted);
  return {
    places: uniqueBy(sent, ({ transaction }) => transaction).sort((a, b) => a.block - b.block),
    gaps: scans.flatMap((scanned) => [
      ...scanned.gaps,
      ...(wantsCoin ? coinGaps(at, scanned) : []),
    ]),
  };
}
