// Turns one asset's books into a case for the gate, and the gate's settlements into entries for the
// books.
import type { Address } from '../../model/address';
import { assetKey } from '../../model/asset';
import {
  answerRows,
  checkedForAll,
  isRoutedWhole,
  type OverrideRow,
  paidIn,
  partAnswered,
  type Routing,
  recipientsOf,
  routingOf,
  routingRows,
} from '../../model/refunds/overrides';
import { min } from '../../model/utils/collections';
import type { Answer, RefundableLot, Settlement, Standing } from '../../refunds/facts';
import type { RefundCase } from '../../refunds/refund-case';
import type { AssetFacts, ContractFacts, SettledElsewhere } from '../facts';
import { type Books, type Cause, type OpenLot, refundTo } from './books';
import { unreachable } from './senders';

export interface BooksCase extends RefundCase {
  /** The books' own lot for each lot of the case. */
  inBooks: Map<RefundableLot, OpenLot>;
}

/**
 * For a split lot, the block up to which a person has checked each payee. A row about Alice's part
 * says nothing of what Bob has had. Undefined if no row is about one part only.
 */
function checkedByPayee(
  rows: OverrideRow[],
  routing: Routing,
  lot: OpenLot,
  forAllLots: number,
): Answer['checkedByPayee'] {
  if (rows.every((row) => partAnswered(row) === undefined)) return undefined;
  const byPart = new Map(rows.map((row) => [partAnswered(row), row.checked as number]));
  const forWholeLot = byPart.get(undefined) ?? forAllLots;
  const blocks = new Map<Address, number>();
  for (const payee of recipientsOf(routing)) {
    blocks.set(payee, Math.max(forWholeLot, byPart.get(payee) ?? -1));
  }
  if (!blocks.has(lot.sender) && !isRoutedWhole(routing, lot.amount)) {
    blocks.set(lot.sender, forWholeLot);
  }
  return blocks.size > 0 ? blocks : undefined;
}

/**
 * `claimed` has how much of each answer's `paid` has gone to earlier lots of the same sender and
 * transaction.
 */
function answerOf(
  { overrides }: ContractFacts,
  { asset }: AssetFacts,
  lot: OpenLot,
  claimed: Map<string, bigint>,
): Answer | undefined {
  const rows = answerRows(overrides, asset, lot);
  const checked = Math.max(-1, ...rows.map((row) => row.checked as number));
  const forAllLots = checkedForAll(overrides, asset, lot.sender) ?? -1;
  if (checked < lot.block) {
    if (forAllLots < lot.block) return undefined;
    return { checked: forAllLots, paid: 0n, isOwn: false };
  }
  const key = lot.transaction + lot.sender;
  const claimedEarlier = claimed.get(key) ?? 0n;
  const paid = min(paidIn(rows, asset) - claimedEarlier, lot.amount);
  claimed.set(key, claimedEarlier + paid);
  const routing = routingOf(overrides, asset, lot);
  return {
    checked,
    paid,
    isOwn: true,
    checkedByPayee: checkedByPayee(rows, routing, lot, forAllLots),
  };
}

/**
 * The lots that a withdrawal was shared among by a guess. Even one of which nothing is left may get
 * some back, once it is known whose the withdrawal was.
 */
function guessedLots({ takings }: Books): Set<OpenLot> {
  const guesses = takings.filter(
    ({ isGuess, candidates }) => isGuess && [...candidates].some(({ left }) => left > 0n),
  );
  return new Set(guesses.flatMap(({ candidates }) => [...candidates]));
}

function caseWithoutLots(contract: ContractFacts, facts: AssetFacts, books: Books): BooksCase {
  const { asset, transfers, mayLackOutflows = false } = facts;
  return {
    asset,
    lots: [],
    open: new Set(),
    paying: new Set(),
    busySenders: new Set(),
    sweptTo: [...books.sweeps.keys()],
    transfers,
    payouts: books.payouts.map((payout) => ({
      ...payout,
      standard: asset.standard,
      token: asset.token,
      tokenId: asset.tokenId,
    })),
    unreadUntil: facts.unreadUntil,
    mayLackOutflows,
    answers: { byLot: new Map(), directed: new Set() },
    waiting: contract.waiting?.filter((call) => call.asset === assetKey(asset)) ?? [],
    inBooks: new Map(),
  };
}

export function refundCaseOf(contract: ContractFacts, facts: AssetFacts, books: Books): BooksCase {
  const { asset } = facts;
  const { tickets = [], overrides, isToBePaid } = contract;
  const refundCase = caseWithoutLots(contract, facts, books);
  const guessed = guessedLots(books);
  const claimed = new Map<string, bigint>();
  // The gate reports a settlement only while it is asked about the lot, so a lot that a credit has
  // settled stays open.
  const byCredits = facts.settled.filter(({ by }) => by !== 'answer');
  const creditedKeys = new Set(byCredits.map(({ lot }) => lot));
  for (const bookLot of books.lots.filter(({ source }) => source !== 'repaid')) {
    const { transaction, block, index, sender, amount, recipients, refunds, forwards } = bookLot;
    const routing = routingOf(overrides, asset, bookLot);
    const parts = routing.parts.map((part) => part.amount);
    const lot = { transaction, block, index, sender, amount, recipients, parts, refunds, forwards };
    refundCase.lots.push(lot);
    refundCase.inBooks.set(lot, bookLot);

    const answer = answerOf(contract, facts, bookLot, claimed);
    if (answer) refundCase.answers.byLot.set(lot, answer);
    const rows = routingRows(overrides ?? [], asset, bookLot);
    const keepsQuestions = rows.some(({ liftsNoQuestion }) => liftsNoQuestion);
    if (isRoutedWhole(routing, amount) && !keepsQuestions) refundCase.answers.directed.add(lot);
    if (unreachable(sender, contract) !== null) refundCase.busySenders.add(sender);

    const isPaying = tickets.includes(transaction) || isToBePaid?.(bookLot) === true;
    const isOpen = bookLot.due > 0n && (bookLot.left > 0n || isPaying || guessed.has(bookLot));
    if (isOpen || creditedKeys.has(bookLot.key)) refundCase.open.add(lot);
    if (isOpen && isPaying) refundCase.paying.add(lot);
  }
  return refundCase;
}

function settledByCredit(
  lot: OpenLot,
  { credit, amount, purpose, to, by, isDistributor }: Settlement,
): SettledElsewhere {
  const { block, index, transaction } = credit;
  const isRefund = purpose === 'refund' && to;
  const cause: Cause = isRefund ? refundTo(lot, to, transaction) : { kind: 'fee', to, transaction };
  const paidBy = credit.from ?? undefined;
  return {
    lot: lot.key,
    block,
    index,
    amount,
    by,
    cause: { ...cause, paidBy, isDistributor, isByAmount: by === 'amount' },
  };
}

/** What credits and answers have settled, for the books to be kept again with. */
export function settledElsewhere(
  refundCase: BooksCase,
  standings: Map<RefundableLot, Standing>,
): SettledElsewhere[] {
  const settled: SettledElsewhere[] = [];
  for (const [lot, bookLot] of refundCase.inBooks) {
    for (const settlement of standings.get(lot)?.settlements ?? []) {
      settled.push(settledByCredit(bookLot, settlement));
    }
    const answer = refundCase.answers.byLot.get(lot);
    if (!answer || answer.paid === 0n) continue;
    settled.push({
      lot: bookLot.key,
      block: answer.checked,
      amount: answer.paid,
      by: 'answer',
      cause: { kind: 'refunded', to: bookLot.sender, transaction: null, isAnswer: true },
    });
  }
  return settled;
}
