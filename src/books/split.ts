import type { Address, Hex } from '../model/address';
import type { Asset } from '../model/asset';
import { sum } from '../model/collections';
import type { Transfer } from '../model/history';
import type { Claim, Split } from '../model/holding';
import type { Forward } from './forwarded';
import { holdDust } from './holds';
import { type Books, type Entry, keepBooks } from './ledger';
import { netTransfers } from './netting';
import type { Purpose } from './payouts';

/** All that bears on whether one holding is stuck. */
export interface Evidence {
  asset: Asset;
  balance: bigint;
  transfers: Transfer[];
  /** What those who took it out passed on to its senders. */
  forwarded: Forward[];
  /** What our Releasable says it owes, where that settles the matter. */
  reserved: bigint | undefined;
  /** Why a plain transfer of this asset may be funding; completes "…, but ". */
  funding: string | undefined;
  /** Why any history at all is in doubt. */
  blind: string | undefined;
  admins: Set<Address>;
  holdOf(transfer: Transfer): string | null;
  redirectOf(transfer: Transfer): Address | undefined;
  purposeOf(outflow: Transfer): Purpose | undefined;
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

function entriesOf(evidence: Evidence): Entry[] {
  const { reserved, holdOf, redirectOf, purposeOf } = evidence;
  const { transfers, outOfPocket } = netTransfers(evidence.transfers, evidence.forwarded, evidence.putBack);
  return transfers.map((transfer): Entry => {
    const { party, amount, transaction, incoming, origin, ownLogs } = transfer;
    const payment = { party, amount, transaction };
    if (outOfPocket.has(transfer)) return { kind: 'forwarded', ...payment };
    if (!incoming) {
      if (ownLogs === 'release') return { kind: 'release', ...payment };
      const paysDebt = reserved !== undefined && ownLogs === 'other';
      return { kind: paysDebt ? 'payout' : (purposeOf(transfer) ?? 'outflow'), ...payment };
    }
    if (origin === 'took-part') return { kind: 'deposit', ...payment };
    const kind = doubtAbout(transfer, evidence) ? 'unclear' : 'stuck';
    return { kind, ...payment, redirect: redirectOf(transfer), held: holdOf(transfer) !== null };
  });
}

/** A token that keeps shares rounds each transfer down, and the few units that this leaves behind cannot be moved. */
function isResidue({ asset, transfers }: Evidence, amount: bigint): boolean {
  if (asset.standard !== 'erc20' || amount === 0n || amount > 2n * BigInt(transfers.length)) return false;
  return transfers.some((transfer) => !transfer.incoming && transfer.amount >= amount * 10n ** 9n);
}

export function splitBalance(evidence: Evidence): Split {
  const { asset, balance, transfers, reserved, funding, admins, holdOf } = evidence;
  const books = keepBooks(entriesOf(evidence), balance, reserved);
  if (isResidue(evidence, balance - books.owed)) {
    const reason = `${books.owed > 0n ? 'What is not owed' : 'It'} is dust that rounding left behind.`;
    return { stuck: 0n, owed: books.owed, unclear: balance - books.owed, reason, claims: [] };
  }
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
      block: inflowOf(lot).block,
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
    claims: holdDust(claims, transfers, asset.decimals, [...admins]),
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
