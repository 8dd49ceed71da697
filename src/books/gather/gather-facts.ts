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

export interface GatheredFacts {
  contract: ContractFacts;
  /**
   * One for each subject, in order, and then one for each other id of their collections. Nothing in
   * them is settled elsewhere yet.
   */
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

/**
 * A rescue whose transaction is unread may have a memo, and may so have refunded any earlier inflow
 * to any address.
 */
function lastUnreadRescue(rescues: Transfer[]): number | undefined {
  let lastBlock: number | undefined;
  for (const { call, transaction, block } of rescues) {
    if (transaction && !call) lastBlock = Math.max(lastBlock ?? 0, block);
  }
  return lastBlock;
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
    payeesOf: ({ transaction, party }) => [
      party,
      ...redirectsOf(records, asset, { transaction, sender: party }),
    ],
    admins,
    receiver,
    hasPayableFunctions: hasPayableFunctions(profile),
  });
  await mendOriginsBeforeCode(at, profile.address, coin.transfers, {
    isTraced: coin.isTraced && !coin.mayLackOutflows,
  });
  const direct = coin.transfers.filter(({ origin }) => origin === 'direct');
  const isCapped = coin.isCapped && !inventory.target.expects?.includes(ZERO);
  const rescues = possibleRescues(coin.transfers, new Set(admins));
  const lookupGap = await lookUpCalls(at, profile.address, [...direct, ...rescues]);
  const unreadBlocks = [coin.unreadUntil, lastUnreadRescue(rescues)].filter(isPresent);
  const unreadUntil = unreadBlocks.length > 0 ? Math.max(...unreadBlocks) : undefined;
  const capGap = isCapped ? TOO_MANY_PAYMENTS : undefined;
  return { ...coin, unreadUntil, gap: lookupGap ?? capGap };
}

/** A reserve of zero settles nothing unless the contract says that its reserves are complete. */
function reservedOf(
  asset: Asset,
  reserved: bigint | null | undefined,
  { releasable }: Profile,
): bigint | undefined {
  if (reserved === null || reserved === undefined) return undefined;
  if (reserved === 0n) return releasable?.reservesAreComplete ? 0n : undefined;
  // Any reserve holds back a whole collection.
  return isNft(asset) ? 2n ** 256n : reserved;
}

/**
 * Unread blocks do no harm if they lie before the asset's first transfer, and its transfers add up
 * to its balance.
 */
function isBlind(reading: Reading, asset: Asset, transfers: Transfer[], balance: bigint): boolean {
  const { gaps } = reading;
  if (!isInFocus(reading, asset) || isDoubted(reading, asset)) return true;
  if (gaps.length === 0) return false;
  if (netOf(transfers) !== balance) return true;
  const firstBlock = transfers[0]?.block ?? 0;
  return gaps.some(({ to }) => to >= firstBlock);
}

/**
 * The ids that a collection has had in the contract show how it is used, though they are no longer
 * there.
 */
function otherIds(subjects: BooksSubject[], byAsset: Map<string, Transfer[]>): BooksSubject[] {
  const subjectKeys = new Set(subjects.map(({ asset }) => assetKey(asset)));
  const nfts = subjects.map(({ asset }) => asset).filter(isNft);
  const collections = new Map(nfts.map((asset) => [asset.token, asset]));
  const departed: BooksSubject[] = [];
  for (const [key, [transfer]] of byAsset) {
    if (!transfer || subjectKeys.has(key)) continue;
    const collection = collections.get(transfer.token);
    if (collection)
      departed.push({ asset: { ...collection, tokenId: transfer.tokenId }, balance: 0n });
  }
  return departed;
}

/**
 * Reads from the chain what the subjects' books are kept from. The holder's own logs must have been
 * read.
 */
export async function gatherFacts(at: Snapshot, query: FactsQuery): Promise<GatheredFacts> {
  const { inventory, profile, subjects, records, isRescueFunction, isToBePaid } = query;
  const { reading, aliases } = inventory;
  const { history } = reading;
  const { expects = [] } = inventory.target;
  const inFocus = subjects.filter(({ asset }) => isInFocus(reading, asset));
  const tokens = unique(inFocus.map(({ asset }) => asset.token).filter(isPresent));
  const isBusy = isCrowded(history.transfers);
  // A busy contract's books are kept in full only for the assets that were asked for.
  const isStudied = (token: Address | null): boolean =>
    !isBusy || isChosen({ token }, inventory.only);
  const coin = inFocus.find(({ asset }) => asset.token === null && isStudied(null));

  const findingAdmins = findAdmins(at, profile, history);
  const readingApprovals = readApprovals(at, reading, profile, tokens, findingAdmins);
  const findingTies = Promise.all([readingApprovals, findingAdmins]).then(
    async ([read, { adminAccounts }]) => ({
      approvals: await tyingApprovals(at, history, adminAccounts),
      mayBeApproved: read === 'unseen',
    }),
  );
  const studied = new Set<Address | null>(tokens.filter(isStudied));
  if (coin) {
    for (const token of [null, ...aliases]) studied.add(token);
  }
  const onlyAnswersTickets = isBusy && inventory.isForTickets && !isToBePaid;
  const [lookups, possibleAdmins, approvals, uses, reserves, receiver] = await Promise.all([
    lookUpTransactions(at, {
      profile,
      reading,
      studied,
      skimmed: new Set(tokens.filter((token) => !isStudied(token))),
      answersFor: onlyAnswersTickets ? records.tickets : undefined,
      admins: findingAdmins,
    }),
    findingAdmins,
    readingApprovals,
    findingTies.then((approved) => readTokenUses(at, profile, reading, tokens, expects, approved)),
    profile.releasable?.ours ? readReserved(at, history.holder, [ZERO, ...tokens]) : undefined,
    coin && !profile.wallet ? readReceiver(at, profile, coin.balance) : undefined,
  ]);
  const coinHistory =
    coin && (await readCoin(at, query, coin, [...possibleAdmins.adminAccounts], receiver));
  const coinTransfers = coinHistory?.transfers ?? [];
  const tokenTransfers = inventory.transfers().filter(({ token }) => token && uses.has(token));
  const transfersAsRead = [...tokenTransfers, ...coinTransfers];
  const admins = await seenAdmins(at, possibleAdmins, {
    profile,
    depositors: depositorsIn([...history.transfers, ...coinTransfers]),
    assets: subjects.map(({ asset }) => asset),
  });

  const presumedByToken = groupBy(lookups.presumed, ({ token }) => token);
  const transfers = transfersAsRead.map(
    (transfer): Transfer =>
      lookups.presumed.has(transfer) ? { ...transfer, origin: 'direct' } : transfer,
  );
  const byAsset = groupBy(transfers, assetKey);
  const rescuesByAsset = groupBy(lookups.rescues, assetKey);
  const inflowsToVet = transfersAsRead
    .filter(({ incoming, origin, token }) => incoming && origin !== 'deposit' && isStudied(token))
    .filter((inflow) => !lookups.presumed.has(inflow));

  function mayBePaid({ transaction, block, party: sender, amount }: Transfer): boolean {
    if (records.tickets?.includes(transaction)) return true;
    return (
      isToBePaid?.({ transaction, block, sender, amount, due: amount, left: amount, fates: [] }) ===
      true
    );
  }

  const findingGateways = findGateways(
    at,
    { ...history, ...(await findingTies) },
    transfers,
    admins.adminAccounts,
  );

  function hasUnreadPart({ asset, balance }: BooksSubject, assetTransfers: Transfer[]): boolean {
    if (!asset.token) return !coin;
    if (approvals === 'unread' || !isStudied(asset.token)) return true;
    return isBlind(reading, asset, assetTransfers, balance);
  }

  async function factsOf(subject: BooksSubject): Promise<AssetFacts> {
    const { asset, balance } = subject;
    const { token } = asset;
    const key = assetKey(asset);
    const assetTransfers = byAsset.get(key) ?? [];
    const presumed = presumedByToken.get(token);
    const untraced = token === null && !coinHistory?.isTraced;
    const isPartlyUnread = hasUnreadPart(subject, assetTransfers);
    const unreadUntil = token
      ? lastUnreadRescue(rescuesByAsset.get(key) ?? [])
      : coinHistory?.unreadUntil;
    const [gatewaysOf, pastBalances] = await Promise.all([
      findingGateways,
      untraced || isPartlyUnread
        ? new Map()
        : readPastBalances(at, { asset, account: history.holder }, assetTransfers, balance),
    ]);
    return {
      asset,
      balance,
      transfers: assetTransfers,
      pastBalances,
      settled: [],
      gateways: gatewaysOf(token),
      uses: token ? (uses.get(token) ?? {}) : coinUses(profile, receiver, expects),
      reserved: reservedOf(asset, reserves?.get(tokenOrZero(asset)), profile),
      isPartlyUnread,
      hasUnreadInflow:
        token !== null && assetTransfers.some(({ incoming, origin }) => incoming && !origin),
      presumed: presumed && new Set(presumed.map(({ transaction }) => transaction)),
      unreadUntil: isPartlyUnread ? at.block : unreadUntil,
      mayLackOutflows: token ? history.indexedTo !== null : coinHistory?.mayLackOutflows,
      untraced,
    };
  }

  const [senders, assets] = await Promise.all([
    readSenders(at, history, inflowsToVet, mayBePaid),
    Promise.all([...subjects, ...otherIds(subjects, byAsset)].map(factsOf)),
    findingGateways,
  ]);

  const wallet = profile.wallet ? 'a wallet' : walletKindOf(profile);
  // What a Releasable declares does not depend on approvals.
  const restsOnApprovals = assets.some(
    ({ asset, reserved }) => uses.has(asset.token as Address) && reserved === undefined,
  );
  const gaps = [...lookups.gaps, coinHistory?.gap];
  if (restsOnApprovals) gaps.push(approvalsGap(at, approvals));
  const holderGaps = gaps.filter(Boolean).map((gap) => `${checksum(history.holder)}: ${gap}`);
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
    gaps: [...holderGaps, ...admins.gaps],
  };
}
