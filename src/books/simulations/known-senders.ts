// An admin may have credited a mistake as a deposit. Only a few senders can be simulated, so such
// senders come first.
import type { Profile } from '../../authority/profile';
import type { Snapshot } from '../../chain/chain';
import { type Address, type Hex, toAddress, wordOf } from '../../model/address';
import type { Asset } from '../../model/asset';
import { descending, groupBy } from '../../model/utils/collections';
import { leftOf, type OpenLot } from '../lots/books';
import { MAX_USERS, type User } from './users';
import { namesOf, readViews, type View, viewsOf } from './views';

const NOBODY = toAddress('0x5afe00000000000000000000000000000000b0d1');

/** The calls of the views that take an account, alone or beside the asset. */
function accountViews(profile: Profile, asset: Asset, account: string): Hex[] {
  const pairs = namesOf(asset, profile).flatMap((name) => [name + account, account + name]);
  return viewsOf(profile).flatMap((view) => {
    if (view.types === 'address') return [view.selector + account];
    if (view.types === 'address,address') return pairs.map((pair) => view.selector + pair);
    return [];
  });
}

const valuesOf = (views: View[] = []): bigint[] => views.flatMap(({ words }) => words);

/** A view shows just what the sender sent, or some other figure for them, or nothing. */
const RANK = { credited: 0, knownToView: 1, unknown: 2 };

/**
 * `lots` are the sender's, the largest first. `shown` is what views say of the sender and not of an
 * unused address.
 */
function rankSender(address: Address, lots: OpenLot[], shown: bigint[]): User & { rank: number } {
  const sentAmounts = [leftOf(lots), ...lots.map(({ left }) => left)];
  const credited = sentAmounts.find((amount) => shown.includes(amount));
  if (credited) return { address, amount: credited, rank: RANK.credited };
  return {
    address,
    amount: lots[0]?.left,
    rank: shown.length > 0 ? RANK.knownToView : RANK.unknown,
  };
}

/** The senders who are likeliest to have been credited, by `RANK` and then by what they sent. */
export async function sendersToTry(
  at: Snapshot,
  profile: Profile,
  asset: Asset,
  lots: OpenLot[],
): Promise<User[]> {
  const senders = [...groupBy(lots, ({ sender }) => sender)].map(([address, senderLots]) => ({
    address,
    lots: senderLots.sort((a, b) => descending(a.left, b.left)),
  }));
  senders.sort((a, b) => descending(leftOf(a.lots), leftOf(b.lots)));

  // The views are read only where there are too many senders to try them all.
  const mustChoose = senders.length > MAX_USERS;
  const accounts = mustChoose ? [NOBODY, ...senders.map(({ address }) => address)] : [];
  const calls = accounts.map((account) => accountViews(profile, asset, wordOf(account)));
  const [nobodysViews, ...sendersViews] = await readViews(at, profile, calls);
  const shownForAnyone = new Set(valuesOf(nobodysViews));

  const ranked = senders.map((sender, index) => {
    const shown = valuesOf(sendersViews[index]).filter(
      (value) => value > 0n && !shownForAnyone.has(value),
    );
    return rankSender(sender.address, sender.lots, shown);
  });
  return ranked.sort((a, b) => a.rank - b.rank).slice(0, MAX_USERS);
}
