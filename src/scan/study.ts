import { gatherFacts, type Subject } from '../books/gather/gather-facts';
import { keepBooks, withAdmins } from '../books/keep-books';
import { openAccounts } from '../books/rules/accounts';
import type { Account } from '../books/rules/evidence';
import { accountKind } from '../chain/account-kind';
import type { Snapshot } from '../chain/chain';
import { type Profile, profileOf } from '../chain/profile';
import { type ExitQuery, unknown } from '../exits/find-exits';
import { isRescueFunction } from '../exits/known-functions';
import { readOwnLogs } from '../history/own-logs';
import { readWanted } from '../holdings/balances';
import { type Inventory, isChosen } from '../holdings/inventory';
import { type Address, checksum } from '../model/address';
import { type Asset, assetKey } from '../model/asset';
import { accountsOf } from '../model/authority';
import { isPresent, unique, uniqueBy, zip } from '../model/collections';
import { StuckFundsError } from '../model/errors';
import type { Balance, Exit, Holding } from '../model/holding';
import { type ExamineOptions, type Findings, quickFindings } from './findings';
import { exitQueryOf, guardsOf } from './guards';
import { guessAtQuery, proveAhead } from './guess-exits';
import { proveExits } from './prove';
import { unloggedGap } from './unlogged';

const CUT_SHORT = 'The scan was cut short.';

function unsplit(found: Balance): Holding {
  const reason = found.problem ? `It could not be read: ${found.problem}.` : CUT_SHORT;
  const nothing = { stuck: 0n, owed: 0n, evidence: null, claims: [], lots: [], repaid: 0n, deposits: [] };
  return { ...found, ...nothing, unclear: found.balance ?? 0n, reason, exit: unknown(reason) };
}

/** What is held, and what a ticket asks about though none of it is left. */
async function subjectsOf(
  at: Snapshot,
  { target, balances }: Inventory,
  { follow }: ExamineOptions,
): Promise<Subject[]> {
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

/** Those who can make an exit are admins, even where no getter or log names them. A pool that can is not. */
async function callersOf(at: Snapshot, exits: Exit[]): Promise<Address[]> {
  const all = exits.flatMap(({ routes, upgrader }) => [upgrader, ...routes.map(({ caller }) => caller)]);
  const callers = uniqueBy(all.filter(isPresent), ({ address }) => address);
  const kinds = await Promise.all(
    callers.map(({ kind, address }) => (kind === 'contract' ? accountKind(at, address) : 'wallet')),
  );
  return unique(
    zip(callers, kinds).flatMap(([caller, kind]) =>
      kind === 'wallet' || kind === 'smart-account' ? accountsOf(caller) : [],
    ),
  );
}

type Studied = Pick<Findings, 'holdings' | 'emptied' | 'guards' | 'admins' | 'gaps'>;

async function splitAndProve(
  at: Snapshot,
  inventory: Inventory,
  profile: Profile,
  options: ExamineOptions,
): Promise<Studied> {
  const { only, hints, names, withoutExits } = options;
  const { reading } = inventory;
  const { history } = reading;
  const [subjects] = await Promise.all([subjectsOf(at, inventory, options), readOwnLogs(at, reading, inventory.save)]);
  const common = { profile, mentions: history.mentions, hints, names };
  const guess = withoutExits ? undefined : await guessAtQuery(at, inventory, profile, only);
  const prove = guess ? proveAhead(at, { ...common, ...guess }) : (query: ExitQuery) => proveExits(at, query);

  const records = options.records?.(profile.address) ?? {};
  const facts = await gatherFacts(at, { inventory, profile, subjects, records, isRescueFunction });
  const contract = withAdmins({ ...facts.contract, signatures: names }, options.admins ?? []);
  const accounts = openAccounts(contract, facts.assets);
  const held = accounts.filter((account) => account.facts.balance > 0n);
  const unlogged = new Map(
    held.map((account): [Account, string | undefined] => [account, unloggedGap(reading, account.facts)]),
  );
  // The endpoint may have hidden logs, and the next one must not inherit that.
  if ([...unlogged.values()].some(Boolean)) inventory.forget();
  const guards = guardsOf(held, (account) => unlogged.get(account) !== undefined);
  const query = {
    ...common,
    ...exitQueryOf(profile.address, held, guards, withoutExits ? () => false : (asset) => isChosen(asset, only)),
  };

  const [first, proved] = await Promise.all([
    keepBooks(at, profile, history, contract, accounts),
    prove(query).catch(asGap),
  ]);
  const exits = new Map(
    proved instanceof StuckFundsError
      ? []
      : zip(
          query.subjects.map(({ asset }) => asset),
          proved,
        ),
  );
  const admins = (await callersOf(at, [...exits.values()])).filter(
    (caller) => caller !== profile.address && !contract.adminAccounts.has(caller),
  );
  const wider = withAdmins(contract, admins);
  const kept =
    admins.length === 0 ? first : await keepBooks(at, profile, history, wider, openAccounts(wider, facts.assets));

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
    admins,
    gaps: [
      ...facts.gaps,
      ...kept.gaps,
      ...gaps,
      ...(proved instanceof StuckFundsError ? [cutShort(profile.address, proved)] : []),
    ],
  };
}

function asGap(error: unknown): StuckFundsError {
  if (error instanceof StuckFundsError) return error;
  throw error;
}

const cutShort = (address: Address, { message, why }: StuckFundsError): string =>
  `${checksum(address)} could not be examined in full: ${message} (${why}). Scan again.`;

/** Splits what an inventory holds and proves its exits. A failure of the endpoint becomes a gap. */
export async function study(at: Snapshot, inventory: Inventory, options: ExamineOptions): Promise<Findings> {
  const quick = quickFindings(inventory, options.only);
  const { address } = quick;
  const profile = await profileOf(at, address, options.hints).catch(asGap);
  const isEmpty = quick.holdings.length === 0 && !options.follow?.(address).length;
  const result =
    profile instanceof StuckFundsError
      ? profile
      : isEmpty
        ? undefined
        : await splitAndProve(at, inventory, profile, options).catch(asGap);
  const studied: Studied =
    result && !(result instanceof StuckFundsError)
      ? result
      : { holdings: [], emptied: [], guards: [], admins: [], gaps: result ? [cutShort(address, result)] : [] };
  inventory.save();

  const { ownLogs, history, gaps } = inventory.reading;
  const ownLogsUnread = ownLogs !== undefined && history.ownCursor < at.block && gaps.length === 0;
  const byAsset = new Map<Asset, Holding>(studied.holdings.map((holding) => [holding.asset, holding]));
  return {
    ...quick,
    ...studied,
    holdings: quick.holdings.map((found) => byAsset.get(found.asset) ?? unsplit(found)),
    gaps: [
      ...quick.gaps,
      ...studied.gaps,
      ...(ownLogsUnread
        ? [`${checksum(address)}: some of its own logs are unread, so an admin may be missed. Scan again.`]
        : []),
    ],
    profile: profile instanceof StuckFundsError ? null : profile,
    fromBlock: history.from,
  };
}
