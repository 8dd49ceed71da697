import { groupBy, zip } from '../../model/utils/collections';
import type { AssetFacts, ContractFacts } from '../facts';
import type { OpenLot } from '../lots/books';
import { followLots } from '../lots/follow-lots';
import type { AssetBooks } from './evidence';
import { tiesOf } from './ties';

/** The books of each asset, in order. The ids of one collection share their ties. */
export function openBooks(contract: ContractFacts, assets: AssetFacts[]): AssetBooks[] {
  const isFromWallet = ({ sender }: OpenLot): boolean =>
    contract.senders.get(sender)?.kind === 'wallet';
  const byAsset = new Map<AssetFacts, AssetBooks>();
  for (const collection of groupBy(assets, ({ asset }) => asset.token).values()) {
    const untied = collection.map((facts) => followLots(contract, facts, false));
    const ties = tiesOf(collection[0] as AssetFacts, untied);
    for (const [facts, books] of zip(collection, untied)) {
      // A tie changes only what is made of the transfers of Safes and timelocks, so the history is
      // walked again only if there are some.
      const tieMatters = ties.length > 0 && books.lots.some(isFromWallet);
      byAsset.set(facts, {
        facts,
        ties,
        books: tieMatters ? followLots(contract, facts, true) : books,
      });
    }
  }
  return assets.map((facts) => byAsset.get(facts) as AssetBooks);
}
