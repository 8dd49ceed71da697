// Each transaction takes a call, so a busy contract's are looked up only as far as the scan's
// question needs.
import type { Admins } from '../../authority/find-admins';
import type { Profile } from '../../authority/profile';
import type { Snapshot } from '../../chain/chain';
import { mendOriginsBeforeCode } from '../../history/before-code';
import { lookUpCalls, possibleRescues } from '../../history/calls';
import { findOrigins } from '../../history/origins';
import type { Reading } from '../../history/reading';
import { isLoggedDeposit } from '../../history/took-part';
import type { Address, Hex } from '../../model/address';
import type { Transfer } from '../../model/history';
import { groupBy, isPresent } from '../../model/utils/collections';
import { mayTakeDeposits } from './takes-deposits';

const SAMPLE_SIZE = 12;

export interface LookupQuery {
  profile: Profile;
  reading: Reading;
  /** The tokens whose books are kept in full. */
  studied: Set<Address | null>;
  /** The other tokens. Their transfers only have to show who the contract's users are. */
  skimmed: Set<Address | null>;
  /** The scan only answers for these transactions, and no one is paid on it. */
  answersFor: Hex[] | undefined;
  admins: Promise<Admins>;
}

export interface Lookups {
  gaps: (string | undefined)[];
  /** The outflows that may have been an admin's rescue. */
  rescues: Transfer[];
  /** The inflows that were left unread, since nothing suggests that any is a deposit. */
  presumed: Set<Transfer>;
}

/** At most `SAMPLE_SIZE` of the inflows, spread evenly from the first on. */
function sampleOf(inflows: Transfer[]): Transfer[] {
  const step = Math.ceil(inflows.length / SAMPLE_SIZE);
  return inflows.filter((_, place) => place % step === 0);
}

/** All that the tickets' senders have sent, and a sample of the rest. */
function neededFor(tickets: Hex[], inflows: Transfer[]): Transfer[] {
  const ticketed = inflows.filter(({ transaction }) => tickets.includes(transaction));
  const senders = new Set(ticketed.map(({ party }) => party));
  return [...inflows.filter(({ party }) => senders.has(party)), ...sampleOf(inflows)];
}

/** Looks up how the inflows came about: all those of a studied token, or else a sample. */
async function lookUpInflows(
  at: Snapshot,
  { profile, reading, studied, skimmed, answersFor }: LookupQuery,
  inflows: Transfer[],
): Promise<{ gap: string | undefined; isPresumed(inflow: Transfer): boolean }> {
  const { holder } = reading.history;
  const chosen = new Set(sampleOf(inflows.filter(({ token }) => skimmed.has(token))));
  const sampledTokens = new Set<Address | null>();
  // Where the code cannot pull tokens in, a sample stands for all of a token's inflows.
  if (answersFor !== undefined && !mayTakeDeposits(profile.codes)) {
    const byToken = groupBy(inflows, ({ token }) => token);
    for (const token of [...studied].filter(isPresent)) {
      sampledTokens.add(token);
      for (const inflow of neededFor(answersFor, byToken.get(token) ?? [])) chosen.add(inflow);
    }
  }
  const isSampled = ({ token }: Transfer): boolean => sampledTokens.has(token);
  function isWanted(inflow: Transfer): boolean {
    if (!skimmed.has(inflow.token) && !isSampled(inflow)) return studied.has(inflow.token);
    return chosen.has(inflow) || isLoggedDeposit(inflow, holder);
  }

  let gap = await findOrigins(at, profile, reading, isWanted);
  // One deposit in a token's sample shows that there may be others, so that token is read in full.
  const deposits = inflows.filter((inflow) => isSampled(inflow) && inflow.origin === 'deposit');
  for (const { token } of deposits) sampledTokens.delete(token);
  if (deposits.length > 0) gap = await findOrigins(at, profile, reading, isWanted);
  return {
    gap,
    isPresumed: (inflow) => isSampled(inflow) && !inflow.origin && !chosen.has(inflow),
  };
}

/** Looks up how each inflow came about, and who made the outflows that may have been rescues. */
export async function lookUpTransactions(at: Snapshot, query: LookupQuery): Promise<Lookups> {
  const { holder, transfers } = query.reading.history;
  const inflows = transfers.filter(({ incoming }) => incoming);
  const { gap: originGap, isPresumed } = await lookUpInflows(at, query, inflows);

  const isStudied = ({ token }: Transfer): boolean => query.studied.has(token);
  await mendOriginsBeforeCode(at, holder, transfers.filter(isStudied));

  const { admins, adminAccounts } = await query.admins;
  const insiders = new Set([...admins, ...adminAccounts]);
  const byToken = groupBy(transfers.filter(isStudied), ({ token }) => token);
  const rescues = [...byToken.values()].flatMap((tokenTransfers) =>
    possibleRescues(tokenTransfers, insiders),
  );
  const rescueGap = await lookUpCalls(at, holder, rescues);
  return { gaps: [originGap, rescueGap], rescues, presumed: new Set(inflows.filter(isPresumed)) };
}
