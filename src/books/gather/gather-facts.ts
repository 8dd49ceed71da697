import {
  type Admins,
  findAdmins,
  type PossibleAdmins,
  seenAdmins,
} from '../../authority/find-admins';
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
import { depositorsIn, type History, type Transfer } from '../../model/history';
import { groupBy, isPresent, unique } from '../../model/utils/collections';
import type { AssetFacts, ContractFacts, Records, Uses } from '../facts';
import { redirectsOf } from '../lots/inflows';
import { type ApprovalsStatus, readApprovals, tyingApprovals } from './approvals';
import { findGateways, type GatewaysOf } from './gateways';
import { type Lookups, lookUpTransactions } from './look-up-transactions';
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

/** Which of the subjects are read, and how closely. */
interface Scope {
  /** The tokens of the subjects that are in focus. */
  tokens: Address[];
  /** The native coin's subject, if the coin's books are to be kept. */
  coin: BooksSubject | undefined;
  isBusy: boolean;
  /** Whether a token's books are kept in full. In a busy contract, only if it was asked for. */
  isStudied(token: Address | null): boolean;
}

/** The first round of reads, which needs nothing but the holder's logs and its code. */
interface FirstReads {
  lookups: Lookups;
  possibleAdmins: PossibleAdmins;
  approvalsStatus: ApprovalsStatus;
  /** Only those that tie a token to the contract. */
  approvals: History['approvals'];
  uses: Map<Address, Uses>;
  /** Set if the contract is our Releasable. */
  reserves: Map<Address, bigint | null> | undefined;
  receiver: Receiver | undefined;
}

type CoinReads = CoinHistory & { gap: string | undefined };

/** All that the facts of each asset are drawn from. */
interface Sources extends Scope, FirstReads {
  coinHistory: CoinReads | undefined;
  /** By `assetKey`. */
  transfersByAsset: Map<string, Transfer[]>;
  rescuesByAsset: Map<string, Transfer[]>;
  presumedByToken: Map<Address | null, Transfer[]>;
  findingGateways: Promise<GatewaysOf>;
}

const TOO_MANY_PAYMENTS =
  'it has had too many payments of the native coin to read them all. Name one with --tx, or list the coin under expects.';

function approvalsGap(at: Snapshot, status: ApprovalsStatus): string | undefined {
  if (status === 'read') return undefined;
  if (status === 'unread') return 'the approvals that it gave are unread. Scan again.';
  return `it can approve others to spend its tokens, and the endpoint does not list approvals. To read them, ${explorerAdvice(at)}.`;
}

/**
 * The block of the last rescue whose transaction is unread. Such a rescue may have a memo, and so
 * may have refunded any earlier inflow, to any address.
 */
function lastUnreadRescue(rescues: Transfer[]): number | undefined {
  let lastBlock: number | undefined;
  for (const { call, transaction, block } of rescues) {
    if (transaction && !call) lastBlock = Math.max(lastBlock ?? 0, block);
  }
  return lastBlock;
}

function scopeOf({ inventory, subjects }: FactsQuery): Scope {
  const { reading } = inventory;
  const inFocus = subjects.filter(({ asset }) => isInFocus(reading, asset));
  const tokens = unique(inFocus.map(({ asset }) => asset.token).filter(isPresent));
  const isBusy = isCrowded(reading.history.transfers);
  const isStudied = (token: Address | null): boolean =>
    !isBusy || isChosen({ token }, inventory.only);
  const coin = inFocus.find(({ asset }) => asset.token === null && isStudied(null));
  return { tokens, coin, isBusy, isStudied };
}

function lookUpInScope(
  at: Snapshot,
  { inventory, profile, records, isToBePaid }: FactsQuery,
  { tokens, coin, isBusy, isStudied }: Scope,
  findingAdmins: Promise<Admins>,
): Promise<Lookups> {
  const studied = new Set<Address | null>(tokens.filter(isStudied));
  if (coin) {
    for (const token of [null, ...inventory.aliases]) studied.add(token);
  }
  const onlyAnswersTickets = isBusy && inventory.isForTickets && !isToBePaid;
  return lookUpTransactions(at, {
    profile,
    reading: inventory.reading,
    studied,
    skimmed: new Set(tokens.filter((token) => !isStudied(token))),
    answersFor: onlyAnswersTickets ? records.tickets : undefined,
    admins: findingAdmins,
  });
}

/** The approvals that the contract gave, and then what ties it to each token. */
async function readTies(
  at: Snapshot,
  { inventory, profile }: FactsQuery,
  tokens: Address[],
  findingAdmins: Promise<Admins>,
): Promise<Pick<FirstReads, 'approvalsStatus' | 'approvals' | 'uses'>> {
  const { reading } = inventory;
  const { expects = [] } = inventory.target;
  const [approvalsStatus, { adminAccounts }] = await Promise.all([
    readApprovals(at, reading, profile, tokens, findingAdmins),
    findingAdmins,
  ]);
  const approvals = await tyingApprovals(at, reading.history, adminAccounts);
  const approved = { approvals, mayBeApproved: approvalsStatus === 'unseen' };
  const uses = await readTokenUses(at, profile, reading, tokens, expects, approved);
  return { approvalsStatus, approvals, uses };
}

/** The reads start together, so that their requests share batches. */
async function readFirst(at: Snapshot, query: FactsQuery, scope: Scope): Promise<FirstReads> {
  const { inventory, profile } = query;
  const { history } = inventory.reading;
  const { tokens, coin } = scope;
  const findingAdmins = findAdmins(at, profile, history);
  const [possibleAdmins, ties, lookups, reserves, receiver] = await Promise.all([
    findingAdmins,
    readTies(at, query, tokens, findingAdmins),
    lookUpInScope(at, query, scope, findingAdmins),
    profile.releasable?.ours ? readReserved(at, history.holder, [ZERO, ...tokens]) : undefined,
    coin && !profile.wallet ? readReceiver(at, profile, coin.balance) : undefined,
  ]);
  return { ...ties, possibleAdmins, lookups, reserves, receiver };
}

async function readCoin(
  at: Snapshot,
  query: FactsQuery,
  { asset, balance }: BooksSubject,
  { possibleAdmins, receiver }: FirstReads,
): Promise<CoinReads> {
  const { inventory, profile, records } = query;
  const admins = [...possibleAdmins.adminAccounts];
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
    isTraced: coin.isWhole && !coin.mayLackOutflows,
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
 * Whether some of a token's transfers may be missing. Unread blocks do no harm if they lie before
 * its first transfer, and its transfers add up to its balance.
 */
function mayLackTransfers(
  reading: Reading,
  asset: Asset,
  transfers: Transfer[],
  balance: bigint,
): boolean {
  const { gaps } = reading;
  if (!isInFocus(reading, asset) || isDoubted(reading, asset)) return true;
  if (gaps.length === 0) return false;
  if (netOf(transfers) !== balance) return true;
  const firstBlock = transfers[0]?.block ?? 0;
  return gaps.some(({ to }) => to >= firstBlock);
}

/**
 * The NFTs of the subjects' collections that have passed through the contract, and are no subjects
 * themselves. They show how the contract uses each collection.
 */
function otherIds(subjects: BooksSubject[], byAsset: Map<string, Transfer[]>): BooksSubject[] {
  const subjectKeys = new Set(subjects.map(({ asset }) => assetKey(asset)));
  const nfts = subjects.map(({ asset }) => asset).filter(isNft);
  const collections = new Map(nfts.map((asset) => [asset.token, asset]));
  const departed: BooksSubject[] = [];
  for (const [key, [transfer]] of byAsset) {
    if (!transfer || subjectKeys.has(key)) continue;
    const collection = collections.get(transfer.token);
    if (collection) {
      departed.push({ asset: { ...collection, tokenId: transfer.tokenId }, balance: 0n });
    }
  }
  return departed;
}

function hasUnreadPart(
  reading: Reading,
  { coin, isStudied, approvalsStatus }: Sources,
  { asset, balance }: BooksSubject,
  transfers: Transfer[],
): boolean {
  if (!asset.token) return !coin;
  if (approvalsStatus === 'unread' || !isStudied(asset.token)) return true;
  return mayLackTransfers(reading, asset, transfers, balance);
}

async function readAssetFacts(
  at: Snapshot,
  { inventory, profile }: FactsQuery,
  sources: Sources,
  subject: BooksSubject,
): Promise<AssetFacts> {
  const { reading } = inventory;
  const { history } = reading;
  const { expects = [] } = inventory.target;
  const { coinHistory, uses, receiver, reserves } = sources;
  const { asset, balance } = subject;
  const { token } = asset;
  const transfers = sources.transfersByAsset.get(assetKey(asset)) ?? [];
  const rescues = sources.rescuesByAsset.get(assetKey(asset)) ?? [];
  const presumed = sources.presumedByToken.get(token);
  const untraced = token === null && !coinHistory?.isWhole;
  const isPartlyUnread = hasUnreadPart(reading, sources, subject, transfers);
  const unreadUntil = token ? lastUnreadRescue(rescues) : coinHistory?.unreadUntil;

  const holding = { asset, account: history.holder };
  const hasWholeHistory = !untraced && !isPartlyUnread;
  const [gatewaysOf, pastBalances] = await Promise.all([
    sources.findingGateways,
    hasWholeHistory ? readPastBalances(at, holding, transfers, balance) : new Map(),
  ]);
  return {
    asset,
    balance,
    transfers,
    pastBalances,
    settled: [],
    gateways: gatewaysOf(token),
    uses: token ? (uses.get(token) ?? {}) : coinUses(profile, receiver, expects),
    reserved: reservedOf(asset, reserves?.get(tokenOrZero(asset)), profile),
    isPartlyUnread,
    hasUnreadInflow:
      token !== null && transfers.some(({ incoming, origin }) => incoming && !origin),
    presumed: presumed && new Set(presumed.map(({ transaction }) => transaction)),
    unreadUntil: isPartlyUnread ? at.block : unreadUntil,
    mayLackOutflows: token ? history.indexedTo !== null : coinHistory?.mayLackOutflows,
    untraced,
  };
}

/**
 * Whether this scan may lead to the inflow's refund. With no books yet, it is taken to be whole.
 */
function mayBePaid({ records, isToBePaid }: FactsQuery, inflow: Transfer): boolean {
  const { transaction, block, party: sender, amount } = inflow;
  if (records.tickets?.includes(transaction)) return true;
  const lot = { transaction, block, sender, amount, due: amount, left: amount, fates: [] };
  return isToBePaid?.(lot) === true;
}

/** The inflows whose senders are looked up: those that may be refunded, in the studied tokens. */
function inflowsToVet(transfers: Transfer[], { isStudied, lookups }: Sources): Transfer[] {
  return transfers
    .filter(({ incoming, origin, token }) => incoming && origin !== 'deposit' && isStudied(token))
    .filter((inflow) => !lookups.presumed.has(inflow));
}

/** An inflow that was not looked up stands in the books as a direct transfer. */
function withPresumedOrigin(transfer: Transfer, { presumed }: Lookups): Transfer {
  return presumed.has(transfer) ? { ...transfer, origin: 'direct' } : transfer;
}

function gapsOf(at: Snapshot, holder: Address, sources: Sources, assets: AssetFacts[]): string[] {
  const { lookups, coinHistory, uses, approvalsStatus } = sources;
  const gaps = [...lookups.gaps, coinHistory?.gap];
  // What a Releasable declares does not depend on approvals.
  const restsOnApprovals = assets.some(
    ({ asset, reserved }) => uses.has(asset.token as Address) && reserved === undefined,
  );
  if (restsOnApprovals) gaps.push(approvalsGap(at, approvalsStatus));
  return gaps.filter(Boolean).map((gap) => `${checksum(holder)}: ${gap}`);
}

/**
 * Reads from the chain what the subjects' books are kept from. The holder's own logs must have been
 * read.
 */
export async function gatherFacts(at: Snapshot, query: FactsQuery): Promise<GatheredFacts> {
  const { inventory, profile, subjects, records, isRescueFunction } = query;
  const { history } = inventory.reading;
  const { holder } = history;
  const scope = scopeOf(query);
  const firstReads = await readFirst(at, query, scope);
  const { lookups, possibleAdmins, approvals, uses } = firstReads;

  const coinHistory = scope.coin && (await readCoin(at, query, scope.coin, firstReads));
  const coinTransfers = coinHistory?.transfers ?? [];
  const tokenTransfers = inventory.transfers().filter(({ token }) => token && uses.has(token));
  const transfersAsRead = [...tokenTransfers, ...coinTransfers];
  const admins = await seenAdmins(at, possibleAdmins, {
    profile,
    depositors: depositorsIn([...history.transfers, ...coinTransfers]),
    assets: subjects.map(({ asset }) => asset),
  });

  const transfers = transfersAsRead.map((transfer) => withPresumedOrigin(transfer, lookups));
  const sources: Sources = {
    ...scope,
    ...firstReads,
    coinHistory,
    transfersByAsset: groupBy(transfers, assetKey),
    rescuesByAsset: groupBy(lookups.rescues, assetKey),
    presumedByToken: groupBy(lookups.presumed, ({ token }) => token),
    findingGateways: findGateways(at, { holder, approvals }, transfers, admins.adminAccounts),
  };
  const inflows = inflowsToVet(transfersAsRead, sources);
  const allSubjects = [...subjects, ...otherIds(subjects, sources.transfersByAsset)];
  const [senders, assets] = await Promise.all([
    readSenders(at, history, inflows, (inflow) => mayBePaid(query, inflow)),
    Promise.all(allSubjects.map((subject) => readAssetFacts(at, query, sources, subject))),
    sources.findingGateways,
  ]);

  const contract: ContractFacts = {
    ...records,
    address: holder,
    admins: admins.admins,
    adminAccounts: admins.adminAccounts,
    namedPayees: admins.namedPayees,
    isAccount: profile.wallet !== null,
    wallet: profile.wallet ? 'a wallet' : walletKindOf(profile),
    senders,
    isRescueFunction,
  };
  return { contract, assets, gaps: [...gapsOf(at, holder, sources, assets), ...admins.gaps] };
}
