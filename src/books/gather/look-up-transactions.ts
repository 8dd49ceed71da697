// Each transaction takes a call, so a busy contract's are looked up only as far as the scan's
// question needs.
import type { Admins } from '../../authority/find-admins';
import type { Profile } from '../../authority/profile';
import type { Snapshot } from '../../chain/chain';
import { mendOriginsBeforeCode } from '../../history/before-code';
import { lookUpCalls, possibleRescues } from '../../history/calls';
import { findOrigins, isLoggedDeposit } from '../../history/origins';
import type { Reading } from '../../history/reading';
import type { Address, Hex } from '../../model/address';
import type { Transfer } from '../../model/history';
import { groupBy } from '../../model/utils/collections';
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

/** A few, spread evenly from the first on. */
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

/** Looks up how each inflow came about, and who made the outflows that may have been rescues. */
export async function lookUpTransactions(at: Snapshot, query: LookupQuery): Promise<Lookups> {
  const { profile, reading, studied, skimmed, answersFor } = query;
  const { holder, transfers } = reading.history;
  const inflows = transfers.filter(({ incoming }) => incoming);
  const byToken = groupBy(inflows, ({ token }) => token);
  // Where the code cannot pull tokens in, a sample stands for all of a token's inflows.
  const mayPresume = answersFor !== undefined && !mayTakeDeposits(profile.codes);
  const sampled = new Set(mayPresume ? [...studied].filter((token) => token !== null) : []);
  const chosen = new Set([
    ...sampleOf(inflows.filter(({ token }) => skimmed.has(token))),
    ...[...sampled].flatMap((token) => neededFor(answersFor ?? [], byToken.get(token) ?? [])),
  ]);
  const isSampled = ({ token }: Transfer): boolean => token !== null && sampled.has(token);
  function matters(inflow: Transfer): boolean {
    if (skimmed.has(inflow.token) || isSampled(inflow))
      return chosen.has(inflow) || isLoggedDeposit(inflow, holder);
    return studied.has(inflow.token);
  }

  let originGap = await findOrigins(at, profile, reading, matters);
  // One deposit shows that there may be others.
  const deposits = inflows.filter((inflow) => isSampled(inflow) && inflow.origin === 'deposit');
  for (const { token } of deposits) sampled.delete(token as Address);
  if (deposits.length > 0) originGap = await findOrigins(at, profile, reading, matters);

  const isStudied = ({ token }: Transfer): boolean => studied.has(token);
  await mendOriginsBeforeCode(at, holder, transfers.filter(isStudied));

  const { admins, adminAccounts } = await query.admins;
  const insiders = new Set([...admins, ...adminAccounts]);
  const histories = groupBy(transfers.filter(isStudied), ({ token }) => token);
  const rescues = [...histories.values()].flatMap((tokenTransfers) =>
    possibleRescues(tokenTransfers, insiders),
  );
  return {
    gaps: [originGap, await lookUpCalls(at, holder, rescues)],
    rescues,
    presumed: new Set(
      inflows.filter((inflow) => isSampled(inflow) && !inflow.origin && !chosen.has(inflow)),
    ),
  };
}
