import type { Address } from '../../model/address';
import { overrideFor } from '../../model/refunds/overrides';
import { max, min, sum } from '../../model/utils/collections';
import type { ContractFacts, Records } from '../facts';
import { addLot, type Books, credit, isAbout, type OpenLot, type Sweep, setLeft, settle } from './books';
import type { Arrival, Deposit } from './events';
import { unreachable } from './senders';
import { restore } from './sweeps';

/** Where a transaction's refund may have gone, besides to its sender. */
export function redirectsOf({ overrides, redirects }: Records, transaction: string, sender: Address): Address[] {
  return [overrideFor(overrides, transaction, sender), redirects?.get(transaction)].filter(
    (to): to is Address => to !== undefined && to !== 'skip',
  );
}

/** A deposit repays what its sender has borrowed, and the rest is theirs to withdraw. */
export function deposit(books: Books, { from, amount }: Pick<Deposit, 'from' | 'amount'>): void {
  const loan = books.loans.get(from) ?? 0n;
  if (loan > 0n) books.loans.set(from, max(0n, loan - amount));
  credit(books, from, max(0n, amount - loan));
  books.deposits += amount;
}

/** What was taken from the deposits stays owed, so what an admin, the taker or a borrower puts back refills them first. */
export function refillDeposits(books: Books, lot: OpenLot): void {
  const { sender, left, source, transaction } = lot;
  const putBack =
    source === 'admin' || (books.gotDeposits.has(sender) && !lot.protected) ? min(left, books.takenFromDeposits) : 0n;
  // A borrower is not told from one who collected a reward, so only the exact amount counts, and a ticket overrules it.
  const repaid = putBack === 0n && !lot.protected && books.loans.get(sender) === left ? left : 0n;
  if (putBack + repaid === 0n) return;
  books.takenFromDeposits -= putBack;
  if (repaid > 0n) books.loans.delete(sender);
  books.deposits += putBack + repaid;
  setLeft(books, lot, left - putBack - repaid);
  settle(lot, { kind: 'owed', to: null, transaction }, putBack + repaid);
}

/** An admin may send back what they still hold of a sweep. Returns the part of the inflow that is not that. */
export function putBack(books: Books, { from, amount, source }: Arrival): bigint {
  const isAnnounced = ({ memo, held }: Sweep): boolean =>
    amount <= held && memo.some(({ purpose }) => purpose === 'put-back');
  const sweep = books.sweeps
    .get(from)
    ?.findLast((it) => isAnnounced(it) || (source === 'admin' && isAbout(it.held, amount)));
  if (!sweep) return amount;
  sweep.memo = sweep.memo.filter(({ purpose }) => purpose !== 'put-back');
  // Deposits that it took come first; `refillDeposits` sees to those.
  const owed = books.gotDeposits.has(from) ? min(amount, books.takenFromDeposits) : 0n;
  return owed + restore(books, sweep, amount - owed);
}

/** Anyone else who sends as much as they were swept may be returning it, or may have made a mistake of their own. */
export function doubtReturn(books: Books, lot: OpenLot): void {
  const sweeps = books.sweeps.get(lot.sender) ?? [];
  const held = sweeps.map((sweep) => sweep.held);
  if (lot.source === 'admin' || ![...held, sum(held)].some((amount) => isAbout(amount, lot.amount))) return;
  lot.doubts.push({
    reason: `its sender got as much from the contract in ${sweeps.at(-1)?.transaction}, and may be returning it`,
  });
}

export function arrive(books: Books, arrival: Arrival, contract: ContractFacts, isProtected: boolean): void {
  const { transaction, block, from: sender, source, unsigned } = arrival;
  const amount = putBack(books, arrival);
  if (amount === 0n) return;
  const diverted =
    overrideFor(contract.overrides, transaction, sender) === 'skip' || unreachable(sender, contract) !== null;
  const fields = { transaction, block, sender, amount, source, unsigned, diverted, protected: isProtected };
  const lot = addLot(books, fields, redirectsOf(contract, transaction, sender));
  doubtReturn(books, lot);
  refillDeposits(books, lot);
}
