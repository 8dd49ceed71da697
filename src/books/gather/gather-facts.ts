import { findAdmins, seenAdmins } from '../../authority/find-admins';
import type { Profile } from '../../authority/profile';
import { walletKindOf } from '../../authority/wallet-kind';
import type { Snapshot } from '../../chain/chain';
import { readReserved } from '../../chain/contracts/releasable';
import { explorerAdvice } from '../../chain/explorer-advice';
import { mendOriginsBeforeCode } from '../../history/before-code';
import { lookUpCalls, possibleRescues } from '../../history/calls';
import { type CoinHistory, readCoinHistory } from '../../history/coin/coin-history';
import { type Receiver, readReceiver } from '../../history/coin/receiver';
import { netOf, readPastBalances } from '../../history/past-balances';
import { isCrowded, isDoubted, isInFocus, type Reading } from '../../history/reading';
import { type Inventory, isChosen } from '../../holdings/inventory';
import { type Address, checksum, ZERO } from '../../model/address';
import { type Asset, assetKey, isNft, tokenOrZero } from '../../model/asset';
import { depositorsIn, type Transfer } from '../../model/history';
import { groupBy, isPresent, unique } from '../../model/utils/collections';
import type { AssetFacts, ContractFacts, Records } from '../facts';
import { redirectsOf } from '../lots/inflows';
import { readApprovals, tyingApprovals } from './approvals';
import { findGateways } from './gateways';
import { lookUpTransactions } from './look-up-transactions';
import { readSenders } from './senders';
import { coinUses, hasPayableFunctions, readTokenUses } from './uses';

export interface BooksSubject {
  asset: Asset;
  balance: bigint;
}

export interface Facts {
  contract: ContractFacts;
  /** One for each subject, in order, and then one for each other id of their collections. Nothing in them is settled elsewhere yet. */
  assets: AssetFacts[];
  gaps: string[];
}

export interface FactsQuery {
  inventory: Inventory;
  profile: Profile;
  subjects: BooksSubject[];
  records: Records;
  isRescueFunction: ContractFacts['isRescueFunction'];
  /** Unset where no one is to be paid on the scan. */
  isToBePaid: ContractFacts['isToBePaid'];
}

const TOO_MANY_PAYMENTS =
  'it has had too many payments of the native coin to read them all. Name one with --tx, or list the coin under expects.';

function approvalsGap(at: Snapshot, approvals: 'read' | 'unread' | 'unseen'): string | undefined {
  if (approvals === 'read') return undefined;
  if (approvals === 'unread') return 'the approvals that it gave are unread. Scan again.';
  return `it can approve others to spend its tokens, and the endpoint does not list approvals. To read them, ${explorerAdvice(at)}.`;
}

/** A rescue whose transaction is unread may have a memo, and may so have refunded any earlier inflow to any address. */
function lastUnreadRescue(rescues: Transfer[]): number | undefined {
  return rescues.reduce<number | undefined>(
    (latest, { call, transaction, block }) => (!call && transaction ? Math.max(latest ?? 0, block) : latest),
    undefined,
  );
}

async function readCoin(
  at: Snapshot,
  query: FactsQuery,
  { asset, balance }: BooksSubject,
  admins: Address[],
  receiver: Receiver | undefined,
): Promise<CoinHistory & { gap: string | undefined }> {
  const { inventory, profile, records } = query;
  const coin = await readCoinHistory(at, profile, inventory.reading, {
    balance,
    named: records.tickets ?? [],
    journalled: records.coin?.transfers ?? [],
    logged: inventory.transfers().filter(({ token }) => token === null),
    refunded: records.coin?.refunded ?? [],
    payeesOf: ({ transaction, party }) => [party, ...redirectsOf(records, asset, { transaction, sender: party })],
    admins,
    receiver,
    hasPayableFunctions: hasPayableFunctions(profile),
  });
  await mendOriginsBeforeCode(at, profile.address, coin.transfers, { isTraced: coin.traced && !coin.mayLackOutflows });
  const direct = coin.transfers.filter(({ origin }) => origin === 'direct');
  const isCapped = coin.isCapped && !inventory.target.expects?.includes(ZERO);
  const rescues = possibleRescues(coin.transfers, new Set(admins));
  const unread = await lookUpCalls(at, profile.address, [...direct, ...rescues]);
  const unreadBlocks = [coin.unreadUntil, lastUnreadRescue(rescues)].filter(isPresent);
  const unreadUntil = unreadBlocks.length > 0 ? Math.max(...unreadBlocks) : undefined;
  return { ...coin, unreadUntil, gap: unread ?? (isCapped ? TOO_MANY_PAYMENTS : undefined) };
}

/** A reserve of zero settles nothing unless the contract says that its reserves are complete. */
function reservedOf(asset: Asset, reserved: bigint | null | undefined, { releasable }: Profile): bigint | undefined {
  if (reserved === 0n) return releasable?.reservesAreComplete ? 0n : undefined;
  // Any reserve holds back a whole collection.
  return reserved && isNft(asset) ? 2n ** 256n : (reserved ?? undefined);
}

/** Missing blocks do no harm when they lie before all that is here, and what is here adds up. */
function isBlind(reading: Reading, asset: Asset, transfers: Transfer[], balance: bigint): boolean {
  const { gaps } = reading;
  if (!isInFocus(reading, asset) || isDoubted(reading, asset)) return true;
  return gaps.length > 0 && (netOf(transfers) !== balance || gaps.some(({ to }) => to >= (transfers[0]?.block ?? 0)));
}

/** The ids that a collection has had in the contract show how it is used, though they are no longer there. */
function otherIds(subjects: BooksSubject[], byAsset: Map<string, Transfer[]>): BooksSubject[] {
  const known = new Set(subjects.map(({ asset }) => assetKey(asset)));
  const collections = new Map(subjects.flatMap(({ asset }) => (isNft(asset) ? [[asset.token, asset]] : [])));
  return [...byAsset].flatMap(([key, [first]]) => {
    const asset = first && !known.has(key) && collections.get(first.token);
    return asset ? [{ asset: { ...asset, tokenId: first.tokenId }, balance: 0n }] : [];
  });
}

/** Reads from the chain what the subjects' books are kept from. The holder's own logs must have been read. */
export async function gatherFacts(at: Snapshot, query: FactsQuery): Promise<Facts> {
  const { inventory, profile, subjects, records, isRescueFunction, isToBePaid } = query;
  const { reading, aliases } = inventory;
  const { history } = reading;
  const { expects = [] } = inventory.target;
  const inFocus = subjects.filter(({ asset }) => isInFocus(reading, asset));
  const tokens = unique(inFocus.map(({ asset }) => asset.token).filter(isPresent));
  const isBusy = isCrowded(history.transfers);
  const isStudied = (token: Address | null): boolean => !isBusy || isChosen({ token }, inventory.only);
  const coin = inFocus.find(({ asset }) => asset.token === null && isStudied(null));

  const findingAdmins = findAdmins(at, profile, history);
  const readingApprovals = readApprovals(at, reading, profile, tokens, findingAdmins);
  const tying = Promise.all([readingApprovals, findingAdmins]).then(async ([read, { adminAccounts }]) => ({
    approvals: await tyingApprovals(at, history, adminAccounts),
    mayBeApproved: read === 'unseen',
  }));
  const [lookups, possibleAdmins, approvals, uses, reserves, receiver] = await Promise.all([
    lookUpTransactions(at, {
      profile,
      reading,
      studied: new Set([...tokens.filter(isStudied), ...(coin ? [null, ...aliases] : [])]),
      skimmed: new Set(tokens.filter((token) => !isStudied(token))),
      answersFor: isBusy && inventory.isForTickets && !isToBePaid ? records.tickets : undefined,
      admins: findingAdmins,
    }),
    findingAdmins,
    readingApprovals,
    tying.then((approved) => readTokenUses(at, profile, reading, tokens, expects, approved)),
    profile.releasable?.ours ? readReserved(at, history.holder, [ZERO, ...tokens]) : undefined,
    coin && !profile.wallet ? readReceiver(at, profile, coin.balance) : undefined,
  ]);
  const coinHistory = coin && (await readCoin(at, query, coin, [...possibleAdmins.adminAccounts], receiver));
  const known = [
    ...inventory.transfers().filter(({ token }) => token && uses.has(token)),
    ...(coinHistory?.transfers ?? []),
  ];
  const admins = await seenAdmins(at, possibleAdmins, {
    profile,
    depositors: depositorsIn([...history.transfers, ...(coinHistory?.transfers ?? [])]),
    assets: subjects.map(({ asset }) => asset),
  });
  const presumedOf = groupBy(lookups.presumed, ({ token }) => token);
  const transfers = known.map((it): Transfer => (lookups.presumed.has(it) ? { ...it, origin: 'direct' } : it));
  const [byAsset, rescuesOf] = [groupBy(transfers, assetKey), groupBy(lookups.rescues, assetKey)];
  const toVet = known.filter(
    (it) => it.incoming && it.origin !== 'deposit' && isStudied(it.token) && !lookups.presumed.has(it),
  );
  function mayBePaid({ transaction, block, party: sender, amount }: Transfer): boolean {
    if (records.tickets?.includes(transaction)) return true;
    return isToBePaid?.({ transaction, block, sender, amount, due: amount, left: amount, fates: [] }) === true;
  }

  const gatewaysOf = findGateways(at, { ...history, ...(await tying) }, transfers, admins.adminAccounts);
  async function factsOf({ asset, balance }: BooksSubject): Promise<AssetFacts> {
    const { token } = asset;
    const own = byAsset.get(assetKey(asset)) ?? [];
    const presumed = presumedOf.get(token);
    const untraced = token === null && !coinHistory?.traced;
    const blind = token ? approvals === 'unread' || !isStudied(token) || isBlind(reading, asset, own, balance) : !coin;
    const unreadUntil = token ? lastUnreadRescue(rescuesOf.get(assetKey(asset)) ?? []) : coinHistory?.unreadUntil;
    const [gateways, pastBalances] = await Promise.all([
      gatewaysOf,
      untraced || blind ? new Map() : readPastBalances(at, { asset, account: history.holder }, own, balance),
    ]);
    return {
      asset,
      balance,
      transfers: own,
      pastBalances,
      settled: [],
      gateways: gateways(token),
      uses: token ? (uses.get(token) ?? {}) : coinUses(profile, receiver, expects),
      reserved: reservedOf(asset, reserves?.get(tokenOrZero(asset)), profile),
      blind,
      hasUnreadInflow: token !== null && own.some(({ incoming, origin }) => incoming && !origin),
      presumed: presumed && new Set(presumed.map(({ transaction }) => transaction)),
      unreadUntil: blind ? at.block : unreadUntil,
      mayLackOutflows: token ? history.indexedTo !== null : coinHistory?.mayLackOutflows,
      untraced,
    };
  }
  const [senders, assets] = await Promise.all([
    readSenders(at, history, toVet, mayBePaid),
    Promise.all([...subjects, ...otherIds(subjects, byAsset)].map(factsOf)),
    gatewaysOf,
  ]);

  const wallet = profile.wallet ? 'a wallet' : walletKindOf(profile);
  // What a Releasable declares does not depend on approvals.
  const restsOnApprovals = assets.some(
    ({ asset, reserved }) => uses.has(asset.token as Address) && reserved === undefined,
  );
  const gaps = [...lookups.gaps, coinHistory?.gap, restsOnApprovals && approvalsGap(at, approvals)];
  return {
    contract: {
      ...records,
      address: history.holder,
      admins: admins.admins,
      adminAccounts: admins.adminAccounts,
      namedPayees: admins.namedPayees,
      isAccount: profile.wallet !== null,
      wallet,
      senders,
      isRescueFunction,
    },
    assets,
    gaps: [...gaps.flatMap((gap) => (gap ? [`${checksum(history.holder)}: ${gap}`] : [])), ...admins.gaps],
  };
}
