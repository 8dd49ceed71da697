import { isAboutAsset, lotId, TRANSACTION_DIGITS } from '../../model/refunds/memo';
import { answerRows } from '../../model/refunds/overrides';
import { min, uniqueBy } from '../../model/utils/collections';
import type { AssetFacts, ContractFacts } from '../facts';
import { coverDeposits, declareOwed, reconcile } from './balances';
import { type Books, emptyBooks, leftOf, presentFrom } from './books';
import { type Arrival, eventsOf, positionOf } from './events';
import { arrive, deposit } from './inflows';
import { payOut } from './payouts';
import { settleElsewhere } from './settled-elsewhere';
import { takeOut } from './takes';
import { isAdminsCall } from './who-moved';

export interface FollowedBooks extends Books {
  /** All that is still there of direct inflows, whoever sent them. */
  direct: bigint;
}

/**
 * The transactions that a ticket names, or that an admin went on to refund: those were mistakes all
 * along. Each is given as the start of its hash, as a memo has it.
 */
function knownMistakes(contract: ContractFacts, { asset, transfers }: AssetFacts): Set<string> {
  const mayHaveMemo = transfers.filter(
    ({ incoming, call }) => !incoming && (call || contract.memos?.size),
  );
  const outflows = uniqueBy(mayHaveMemo, ({ transaction }) => transaction);
  const trustedEntries = outflows.flatMap(({ transaction, call }) => {
    const journalled = contract.memos?.get(transaction);
    if (journalled) return journalled;
    return call && isAdminsCall(call, contract) ? call.memo : [];
  });
  const refunded = trustedEntries
    .filter(isAboutAsset(asset))
    .map(({ lot }) => lot.slice(0, TRANSACTION_DIGITS));
  const ticketed = (contract.tickets ?? []).map((transaction) => lotId(transaction));
  return new Set([...ticketed, ...refunded]);
}

/**
 * Walks an asset's history in order, and follows each inflow that is no deposit to its end.
 * `tied`: the contract has a use for the asset, so what a Safe or a timelock sent it is likely
 * funding.
 */
export function followLots(
  contract: ContractFacts,
  facts: AssetFacts,
  tied: boolean,
): FollowedBooks {
  const { balance, reserved, pastBalances } = facts;
  const books = emptyBooks();
  const mistakes = knownMistakes(contract, facts);
  // The balances before and after a block show whether its transfers really moved anything.
  const isConfirmed = (block: number): boolean =>
    pastBalances.has(block - 1) && pastBalances.has(block);

  const answers = facts.settled.filter(({ by }) => by === 'answer');
  const answeredByLot = new Map(answers.map(({ lot, amount }) => [lot, amount]));

  function isProtected({ source, transaction }: Arrival): boolean {
    if (source === 'admin') return false;
    if (mistakes.has(lotId(transaction))) return true;
    return reserved !== undefined && source !== 'indirect';
  }

  function openLot(event: Arrival): void {
    const source = event.source === 'treasury' && !tied ? 'stranger' : event.source;
    const arrival = { ...event, source };
    const lot = arrive(books, arrival, contract, facts.asset, isProtected(arrival));
    if (!lot) return;
    lot.answered = answeredByLot.get(lot.key) ?? 0n;
    lot.hasAnswer = answerRows(contract.overrides, facts.asset, lot).length > 0;
  }

  for (const event of eventsOf(contract, facts)) {
    books.now = positionOf(event);
    if (event.type === 'arrival') openLot(event);
    else if (event.type === 'deposit') deposit(books, event);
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
