// An admin may have credited a mistake as a deposit. Only a few senders can be simulated, so those come first.
import type { Profile } from '../../authority/profile';
import type { Snapshot } from '../../chain/chain';
import { type Hex, toAddress, wordOf } from '../../model/address';
import type { Asset } from '../../model/asset';
import { descending, groupBy } from '../../model/utils/collections';
import { leftOf, type OpenLot } from '../lots/books';
import { typesOf } from './arguments';
import { MAX_USERS, type User } from './users';
import { namesOf, readViews, viewsOf } from './views';

const NOBODY = toAddress('0x5afe00000000000000000000000000000000b0d1');

/** The calls of the views that take an account, alone or beside the asset. */
function accountViews(profile: Profile, asset: Asset, account: string): Hex[] {
  const pairs = namesOf(asset, profile).flatMap((name) => [name + account, account + name]);
  return viewsOf(profile).flatMap((view) => {
    const lists = { address: [account], 'address,address': pairs }[typesOf(view).join()] ?? [];
    return lists.map((words) => view.selector + words);
  });
}

/** First those for whom a view shows just what they sent, then those whom a view knows, and then the largest. */
export async function sendersToTry(at: Snapshot, profile: Profile, asset: Asset, lots: OpenLot[]): Promise<User[]> {
  const senders = [...groupBy(lots, ({ sender }) => sender)]
    .map(([address, own]) => ({ address, own: own.sort((a, b) => descending(a.left, b.left)) }))
    .sort((a, b) => descending(leftOf(a.own), leftOf(b.own)));
  const accounts = senders.length > MAX_USERS ? [NOBODY, ...senders.map(({ address }) => address)] : [];
  const [ofNobody = [], ...views] = await readViews(
    at,
    profile,
    accounts.map((account) => accountViews(profile, asset, wordOf(account))),
  );
  const usual = new Set(ofNobody.flatMap(({ words }) => words));
  const ranked = senders.map(({ address, own }, place) => {
    const shown = (views[place] ?? []).flatMap(({ words }) => words).filter((word) => word > 0n && !usual.has(word));
    const credited = [leftOf(own), ...own.map(({ left }) => left)].find((amount) => shown.includes(amount));
    return { address, amount: credited ?? own[0]?.left, rank: credited ? 0 : shown.length > 0 ? 1 : 2 };
  });
  return ranked.sort((a, b) => a.rank - b.rank).slice(0, MAX_USERS);
}
