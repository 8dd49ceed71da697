import type { Address, Hex } from '../model/address';
import type { Asset } from '../model/asset';
import { sum } from '../model/collections';
import type { Transfer } from '../model/history';
import type { Claim, Split } from '../model/holding';
import { holdDust } from './holds';
import { type Books, type Entry, keepBooks } from './ledger';

/** All that bears on whether one holding is stuck. */
export interface Evidence {
  asset: Asset;
  balance: bigint;
  transfers: Transfer[];
  /** What those who took it out passed on to its senders. */
  forwarded: Transfer[];
  /** What our Releasable says it owes, where that settles the matter. */
  reserved: bigint | undefined;
  /** Why a plain transfer of this asset may be funding; completes "…, but ". */
  funding: string | undefined;
  /** Why any history at all is in doubt. */
  blind: string | undefined;
  admins: Set<Address>;
  holdOf(transfer: Transfer): string | null;
  redirectOf(transfer: Transfer): Address | undefined;
  /** The gap to report when no log shows it arriving at all. */
  silence?: string | undefined;
  /** Transactions in which this tool put back what a whole-balance exit took too much. */
  putBack?: Set<Hex> | undefined;
  /** For the native coin: whether its senders could be looked for. */
  traced?: boolean;
}

function doubtAbout({ origin, party }: Transfer, { funding, blind, admins, reserved }: Evidence): string | undefined {
  if (reserved !== undefined) return undefined;
  if (funding ?? blind) return funding ?? blind;
  if (origin !== 'plain') return 'its transaction does not rule out a deposit';
  return admins.has(party) ? "it came from one of the contract's admins" : undefined;
}

/** What was put back never left, so it is taken off the payment that took it out. */
function netOfPutBack(transfers: Transfer[], putBack: Set<Hex> | undefined): Transfer[] {
  const net: Transfer[] = [];
  for (const transfer of transfers) {
    const { incoming, transaction, party, amount } = transfer;
    const taken =
      incoming && putBack?.has(transaction)
        ? net.findLastIndex((out) => !out.incoming && out.party === party && out.amount >= amount)
        : -1;
    const outflow = net[taken];
    if (outflow) net[taken] = { ...outflow, amount: outflow.amount - amount };
    else net.push(transfer);
  }
  return net;
}

function entriesOf(evidence: Evidence): Entry[] {
  const { forwarded, reserved, holdOf, redirectOf } = evidence;
  const transfers = netOfPutBack(evidence.transfers, evidence.putBack);
  const entry = (transfer: Transfer, passedOn: boolean): Entry => {
    const { party, amount, transaction, incoming, origin, ownLogs } = transfer;
    if (passedOn) return { kind: 'forwarded', party, amount, transaction };
    if (!incoming) {
      const paysDebt = reserved !== undefined && ownLogs === 'other';
      return { kind: ownLogs === 'release' ? 'release' : paysDebt ? 'payout' : 'outflow', party, amount, transaction };
    }
    if (origin === 'took-part') return { kind: 'deposit', party, amount, transaction };
    const kind = doubtAbout(transfer, evidence) ? 'unclear' : 'stuck';
    return { kind, party, amount, transaction, redirect: redirectOf(transfer), held: holdOf(transfer) !== null };
  };
  const passedOn = new Set(forwarded);
  const all = forwarded.length === 0 ? transfers : [...transfers, ...forwarded].sort((a, b) => a.block - b.block);
  return all.map((transfer) => entry(transfer, passedOn.has(transfer)));
}

export function splitBalance(evidence: Evidence): Split {
  const { asset, balance, transfers, reserved, funding, admins, holdOf } = evidence;
  const books = keepBooks(entriesOf(evidence), balance, reserved);
  const due = new Set(books.lots.map(({ transaction }) => transaction));
  const inflows = new Map<Hex, Transfer>(
    transfers.filter((t) => t.incoming && due.has(t.transaction)).map((t) => [t.transaction + t.party, t]),
  );
  const inflowOf = (lot: { transaction: Hex; party: Address }): Transfer =>
    inflows.get(lot.transaction + lot.party) as Transfer;
  const claims = books.lots.map(
    (lot): Claim => ({
      sender: lot.party,
      transaction: lot.transaction,
      amount: lot.due,
      unclear: lot.kind === 'unclear',
      hold: holdOf(inflowOf(lot)),
    }),
  );
  // No log is expected for the native coin, so what the contract's code says of it decides.
  const restIsStuck = reserved !== undefined || (asset.standard === 'native' && !funding);
  const stuck =
    sum(claims.filter(({ unclear }) => !unclear).map(({ amount }) => amount)) + (restIsStuck ? books.unexplained : 0n);
  const doubted = books.lots.find(({ kind }) => kind === 'unclear');
  return {
    stuck,
    owed: books.owed,
    unclear: balance - books.owed - stuck,
    reason: explain(evidence, books, doubted && doubtAbout(inflowOf(doubted), evidence)),
    claims: holdDust(claims, asset.decimals, [...admins]),
  };
}

function explain({ asset, reserved, funding, traced }: Evidence, books: Books, doubt: string | undefined): string {
  const { owed, lots, unexplained, short } = books;
  const clauses: string[] = [];
  const kinds = [owed > 0n, lots.some(({ kind }) => kind === 'stuck'), doubt !== undefined, unexplained > 0n];
  const subject = kinds.filter(Boolean).length > 1 ? 'part' : 'it';
  if (reserved !== undefined) {
    if (reserved === 0n) clauses.push('the contract reports that it owes none of it');
    else
      clauses.push(
        `the contract reports ${subject === 'it' ? 'all of it as owed' : 'what it owes, and the rest is surplus'}`,
      );
  } else {
    if (owed > 0n) clauses.push(`${subject} came in transactions that the contract took part in`);
    if (asset.standard === 'native' && !funding && (kinds[1] || kinds[3])) {
      clauses.push('the contract has no payable function that would use it');
    } else if (kinds[1]) clauses.push(`${subject} came by plain transfer, and the contract has no use for it`);
    if (doubt) clauses.push(`${subject} came by plain transfer, but ${doubt}`);
    if (unexplained > 0n && asset.standard !== 'native') {
      clauses.push(`no transfer explains ${subject} (a rebase, a silent mint, or history out of reach)`);
    } else if (unexplained > 0n && funding && funding !== doubt)
      clauses.push(`${subject} may be meant to be there, since ${funding}`);
  }
  if (short && lots.length > 0) clauses.push('less is left than was sent, so its senders share it in proportion');
  if (traced === false && unexplained > 0n)
    clauses.push('its senders are unknown, as the endpoint has no traces (name one with --tx)');
  const sentence = clauses.join('; ');
  return `${sentence.charAt(0).toUpperCase()}${sentence.slice(1)}.`;
}
