import { isAboutAsset, lotId, TRANSACTION_DIGITS } from '../../model/refunds/memo';
import { answerRows } from '../../model/refunds/overrides';
import { min, uniqueBy } from '../../model/utils/collections';
import type { AssetFacts, ContractFacts } from '../facts';
import { coverDeposits, declareOwed, reconcile } from './balances';
import { type Books, emptyBooks, leftOf, presentFrom } from './books';
import { eventsOf, positionOf } from './events';
import { arrive, deposit } from './inflows';
import { payOut } from './payouts';
import { settleElsewhere } from './settled-elsewhere';
import { takeOut } from './takes';
import { isAdminsCall } from './who-moved';

export interface FollowedBooks extends Books {
  /** All that is still there of direct inflows, whoever sent them. */
  direct: bigint;
}

/** The transactions that a ticket names, or that an admin went on to refund: those were mistakes all along. */
export function knownMistakes(contract: ContractFacts, { asset, transfers }: AssetFacts): Set<string> {
  const outflows = uniqueBy(
    transfers.filter(({ incoming, call }) => !incoming && (call || contract.memos?.size)),
    ({ transaction }) => transaction,
  );
  const memos = outflows.flatMap(
    ({ transaction, call }) =>
      contract.memos?.get(transaction) ?? (call && isAdminsCall(call, contract) ? call.memo : []),
  );
  const tickets = (contract.tickets ?? []).map((transaction) => lotId(transaction));
  return new Set([...tickets, ...memos.filter(isAboutAsset(asset)).map(({ lot }) => lot.slice(0, TRANSACTION_DIGITS))]);
}

/**
 * Walks an asset's history in order, and follows each inflow that is no deposit to its end.
 * `tied`: the contract has a use for the asset, so what a Safe or a timelock sent it is likely funding.
 */
export function followLots(contract: ContractFacts, facts: AssetFacts, tied: boolean): FollowedBooks {
  const { balance, reserved, pastBalances } = facts;
  const books = emptyBooks();
  const mistakes = knownMistakes(contract, facts);
  const isConfirmed = (block: number): boolean => pastBalances.has(block - 1) && pastBalances.has(block);

  const answered = new Map(facts.settled.flatMap(({ by, lot, amount }) => (by === 'answer' ? [[lot, amount]] : [])));

  for (const event of eventsOf(contract, facts)) {
    books.now = positionOf(event);
    if (event.type === 'arrival') {
      const source = event.source === 'treasury' && !tied ? 'stranger' : event.source;
      const isProtected =
        source !== 'admin' &&
        (mistakes.has(lotId(event.transaction)) || (reserved !== undefined && source !== 'indirect'));
      const lot = arrive(books, { ...event, source }, contract, facts.asset, isProtected);
      if (!lot) continue;
      lot.answered = answered.get(lot.key) ?? 0n;
      lot.hasAnswer = answerRows(contract.overrides, facts.asset, lot).length > 0;
    } else if (event.type === 'deposit') deposit(books, event);
    else if (event.type === 'payout') payOut(books, event, contract);
    else if (event.type === 'take') takeOut(books, event, contract);
    else if (event.type === 'settled') settleElsewhere(books, event);
    else reconcile(books, event.amount, event.block, isConfirmed);
  }
  reconcile(books, balance, Number.POSITIVE_INFINITY, isConfirmed);

  const direct = leftOf(presentFrom(books, 'stranger', 'treasury', 'admin', 'repaid'));
  if (reserved === undefined) coverDeposits(books);
  else declareOwed(books, min(balance, reserved));
  return Object.assign(books, { direct });
}
