import { type Profile, profileOf } from '../authority/profile';
import { gatherFacts, type Subject } from '../books/gather/gather-facts';
import { keepBooks, withExits } from '../books/keep-books';
import type { AssetBooks } from '../books/rules/evidence';
import { openBooks } from '../books/rules/open-books';
import type { Snapshot } from '../chain/chain';
import { unknown } from '../exits/find-exits';
import { isRescueFunction } from '../exits/known-functions';
import { readOwnLogs } from '../history/logs/own-logs';
import { unreadBlocks } from '../history/reading';
import { readWanted } from '../holdings/balances';
import { type Inventory, isChosen } from '../holdings/inventory';
import { type Address, checksum } from '../model/address';
import { type Asset, assetKey } from '../model/asset';
import { StuckFundsError } from '../model/errors';
import type { Balance, Holding } from '../model/holding';
import { uniqueBy, zip } from '../model/utils/collections';
import { balanceScanOf, type ContractScan, type ScanOptions } from './contract-scan';
import { exitQueryOf, guardsOf, unguardedGap } from './guards';
import { learnFromExits } from './learn-from-exits';
import { prefetchExits } from './prefetch';
import { unloggedGap, unreadBusinessGap } from './unread-history';

const CUT_SHORT = 'The scan was cut short.';

function unsplit(found: Balance): Holding {
  const reason = found.problem ? `It could not be read: ${found.problem}.` : CUT_SHORT;
  const nothing = { stuck: 0n, owed: 0n, evidence: null, claims: [], lots: [], repaid: 0n, deposits: [] };
  return { ...found, ...nothing, unclear: found.balance ?? 0n, reason, exit: unknown(reason) };
}

/** What is held, and what a ticket asks about though none of it is left. */
async function subjectsOf(at: Snapshot, { target, balances }: Inventory, { follow }: ScanOptions): Promise<Subject[]> {
  const known = new Set(balances.map(({ asset }) => assetKey(asset)));
  const gone = uniqueBy(follow?.(target.address) ?? [], assetKey).filter((id) => !known.has(assetKey(id)));
  const emptied = await readWanted(
    at,
    gone.map((id) => ({ holder: target.address, id })),
  );
  return [...balances, ...emptied.filter(({ balance }) => balance === 0n)].flatMap(({ asset, balance }) =>
    balance === null ? [] : [{ asset, balance }],
  );
}

type SplitHoldings = Pick<ContractScan, 'holdings' | 'emptied' | 'guards' | 'fromExits' | 'gaps'>;

async function splitAndProve(
  at: Snapshot,
  inventory: Inventory,
  profile: Profile,
  options: ScanOptions,
): Promise<SplitHoldings> {
  const { hints, names, withoutExits, isPaid } = options;
  const { reading, only } = inventory;
  const { history } = reading;
  const [subjects] = await Promise.all([subjectsOf(at, inventory, options), readOwnLogs(at, reading, inventory.save)]);
  const common = { profile, mentions: history.mentions, lacksRoles: history.sampledFrom !== null, hints, names };
  const prove = withoutExits ? async () => [] : await prefetchExits(at, inventory, common);

  const records = options.records?.(profile.address) ?? {};
  const facts = await gatherFacts(at, { inventory, profile, subjects, records, isRescueFunction });
  const known = { ...facts.contract, signatures: names, isPaid };
  const contract = options.fromExits ? withExits(known, options.fromExits) : known;
  const accounts = openBooks(contract, facts.assets);
  const held = accounts.filter((account) => account.facts.balance > 0n);
  const unlogged = new Map(
    held.map((account): [AssetBooks, string | undefined] => [account, unloggedGap(reading, account.facts)]),
  );
  // The endpoint may have hidden logs, and the next one must not inherit that.
  if ([...unlogged.values()].some(Boolean)) inventory.forget();
  const guards = guardsOf(held, (account) => unlogged.get(account) !== undefined);
  const query = {
    ...common,
    ...exitQueryOf(profile.address, held, guards, withoutExits ? () => false : (asset) => isChosen(asset, only)),
  };

  const [first, proved] = await Promise.all([
    keepBooks(at, profile, reading, contract, accounts),
    prove(query).catch(asGap),
  ]);
  const provedExits = proved instanceof StuckFundsError ? [] : zip(query.subjects, proved);
  const exits = new Map(provedExits.map(([{ asset }, exit]) => [asset, exit]));
  const fromExits = await learnFromExits(at, profile, history, { ...facts, contract }, provedExits);
  const informed = fromExits && withExits(contract, fromExits);
  const kept = informed ? await keepBooks(at, profile, reading, informed, openBooks(informed, facts.assets)) : first;

  const holdings = zip(subjects, kept.splits)
    .filter(([{ asset }]) => isChosen(asset, only))
    .map(
      ([subject, split]): Holding => ({ ...subject, ...split, exit: exits.get(subject.asset) ?? unknown(CUT_SHORT) }),
    );
  const gaps = [...unlogged].flatMap(([{ facts }, gap]) => (gap && isChosen(facts.asset, only) ? [gap] : []));
  return {
    holdings: holdings.filter(({ balance }) => balance !== 0n),
    emptied: holdings.filter(({ balance }) => balance === 0n),
    guards,
    fromExits,
    gaps: [
      ...facts.gaps,
      ...kept.gaps,
      ...gaps,
      ...holdings.flatMap(({ exit }) => exit.gaps ?? []),
      ...unguardedGap(profile.address, held),
      ...unreadBusinessGap(reading, profile, holdings),
      ...(proved instanceof StuckFundsError ? [cutShort(profile.address, proved)] : []),
    ],
  };
}

const MAX_REFILLS = 3;

/** A sender's own history may show a refund that the contract's lacks. The books are then kept again, with it. */
async function splitWholeHistory(
  at: Snapshot,
  inventory: Inventory,
  profile: Profile,
  options: ScanOptions,
): Promise<SplitHoldings> {
  const { reading } = inventory;
  const known = reading.otherGaps.length;
  for (let refills = 0; refills <= MAX_REFILLS; refills += 1) {
    const split = await splitAndProve(at, inventory, profile, options);
    const later = reading.otherGaps.slice(known).map((gap) => `${checksum(profile.address)}: ${gap}`);
    if (unreadBlocks(reading).length === 0) return { ...split, gaps: [...split.gaps, ...later] };
    inventory.forget();
    await inventory.refill();
  }
  throw new StuckFundsError('its history lacks payments that its senders have got', { why: 'They could not be read' });
}

function asGap(error: unknown): StuckFundsError {
  if (error instanceof StuckFundsError) return error;
  throw error;
}

const cutShort = (address: Address, { message, why }: StuckFundsError): string =>
  `${checksum(address)} could not be scanned in full: ${message} (${why}). Scan again.`;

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
      : { holdings: [], emptied: [], guards: [], gaps: result ? [cutShort(address, result)] : [] };
  inventory.save();

  const { ownLogs, history, gaps } = inventory.reading;
  const ownLogsUnread = ownLogs !== undefined && history.ownCursor < at.block && gaps.length === 0;
  const byAsset = new Map<Asset, Holding>(split.holdings.map((holding) => [holding.asset, holding]));
  return {
    ...quick,
    ...split,
    holdings: quick.holdings.map((found) => byAsset.get(found.asset) ?? unsplit(found)),
    gaps: [
      ...quick.gaps,
      ...split.gaps,
      ...(ownLogsUnread
        ? [`${checksum(address)}: some of its own logs are unread, so an admin may be missed. Scan again.`]
        : []),
    ],
    profile: profile instanceof StuckFundsError ? null : profile,
    fromBlock: history.from,
    ticketsFrom: inventory.reading.focusFrom || undefined,
  };
}
