// The one rule for "is this lot still due?". `standing` is a pure function, and `gate.ts` reads its
// facts.
import type { Address } from '../model/address';
import { assetKey } from '../model/asset';
import { byPosition, type Credit, placeOf } from '../model/refunds/credit';
import { isAboutAsset, lotId, type MemoEntry, TRANSACTION_DIGITS } from '../model/refunds/memo';
import type { Question, Suspicion } from '../model/refunds/question';
import { groupBy, remember, unique } from '../model/utils/collections';
import type { RefundableLot, Standing, StandingFacts } from './facts';
import { type Forwarding, forwardingsOf, lessDistributorPayouts, settleForwards } from './forwards';
import {
  isAnswered,
  isWaived,
  passQuestionsOn,
  unreadQuestions,
  waitingQuestions,
} from './open-questions';
import {
  isAllThatIsDue,
  type NamedLot,
  settleByAmount,
  settleByMemo,
  settleKeptFee,
  settleTokenFee,
} from './settlements';
import {
  hasInsiderAmong,
  isFromInsider,
  isLargeEnoughToLookUp,
  suspicionInOtherAsset,
  suspicionInSameAsset,
} from './suspicion';
import { cameBefore, dueAt, isUndone, NOW, type Tally } from './tally';

/** The lots' tallies and the credits, indexed for look-up. */
interface Ledger {
  facts: StandingFacts;
  byPayee: Map<Address, Tally[]>;
  /** By the start of the transaction's hash, as a memo has it. */
  byTransaction: Map<string, Tally[]>;
  /** By the wallet that is to send a lot on, and the payee that it is to send it to. */
  byWallet: Map<string, Forwarding[]>;
  /** The credits of one asset to one payee in one transaction. */
  byPlace: Map<string, Credit[]>;
}

function openLedger(facts: StandingFacts, tallies: Tally[]): Ledger {
  const byPayee = new Map<Address, Tally[]>();
  for (const tally of tallies) {
    const { sender, recipients } = tally.lot;
    for (const payee of unique([sender, ...recipients])) {
      remember(byPayee, payee, () => []).push(tally);
    }
  }
  const byTransaction = groupBy(tallies, ({ lot }) =>
    lot.transaction ? lotId(lot.transaction) : '',
  );
  const byWallet = forwardingsOf(tallies);
  const byPlace = groupBy(facts.credits, placeOf);
  return { facts, byPayee, byTransaction, byWallet, byPlace };
}

/** The lots that the credit's payee was still due when the credit came. */
function owedAt({ byPayee }: Ledger, credit: Credit): Tally[] {
  const tallies = byPayee.get(credit.to) ?? [];
  return tallies.filter((tally) => cameBefore(tally.lot, credit) && dueAt(tally, credit) > 0n);
}

function talliesNamedBy({ byTransaction, facts }: Ledger, { lot: id, holder }: MemoEntry): Tally[] {
  if (holder && holder !== facts.holder) return [];
  const tallies = byTransaction.get(id.slice(0, TRANSACTION_DIGITS)) ?? [];
  return tallies.filter(
    ({ lot }) => lot.transaction && lotId(lot.transaction, lot.sender).startsWith(id),
  );
}

const memoOf = (credit: Credit): MemoEntry[] =>
  credit.call?.memo.filter(isAboutAsset(credit)) ?? [];

/** The lots that the credit's memo names, of those that came before the credit. */
function lotsNamedBy(ledger: Ledger, credit: Credit): NamedLot[] {
  const named: NamedLot[] = [];
  for (const entry of memoOf(credit)) {
    for (const tally of talliesNamedBy(ledger, entry)) {
      if (cameBefore(tally.lot, credit)) named.push({ tally, entry });
    }
  }
  return named;
}

function addQuestion(tallies: Tally[], credit: Credit, suspicion: Suspicion | undefined): void {
  if (!suspicion) return;
  const question: Question = { kind: 'payment', credit, suspicion };
  for (const tally of tallies) tally.questions.push(question);
}

const isInLotsAsset = ({ facts }: Ledger, credit: Credit): boolean =>
  assetKey(credit) === assetKey(facts.asset);

/**
 * Whether an insider's memo says that the credit's payee is paid for a lot of another contract, or
 * of another asset.
 */
function namesAnotherLot(ledger: Ledger, credit: Credit): boolean {
  if (!credit.call || !hasInsiderAmong(credit.call, ledger.facts)) return false;
  const entries = memoOf(credit).filter(({ payee }) => payee === credit.to);
  if (!isInLotsAsset(ledger, credit)) return entries.length > 0;
  return entries.some((entry) => talliesNamedBy(ledger, entry).length === 0);
}

/**
 * A memo gives no amounts. So where a batch pays the same payee twice, the memo explains neither
 * payment.
 */
function isAnotherLotsRefund(ledger: Ledger, credit: Credit): boolean {
  const isOnlyPayment = ledger.byPlace.get(placeOf(credit))?.length === 1;
  return isOnlyPayment && namesAnotherLot(ledger, credit);
}

/** Whether a memo in the credit's transaction can be believed. */
export function isInsidersOwnPayment(credit: Credit, facts: StandingFacts): boolean {
  if (credit.from === facts.holder) {
    return credit.call !== undefined && hasInsiderAmong(credit.call, facts);
  }
  return isFromInsider(credit, facts);
}

/**
 * The credit's transaction is one call of the token by the payer, so all that left the payer there
 * is one transfer.
 */
function isPlainTransfer({ from, token, call }: Credit): boolean {
  const [sender, target, ...executors] = call?.actors ?? [];
  return sender === from && target === token && executors.length === 0;
}

/**
 * Settles the lots that an insider's memo names. Returns the part of the credit that the memo does
 * not account for.
 */
function applyMemo(ledger: Ledger, credit: Credit): Credit {
  const named = lotsNamedBy(ledger, credit);
  if (named.length === 0) return credit;
  const isNamedPayee = named.some(({ entry }) => entry.payee === credit.to);
  // One transfer that also reached someone whom its memo does not name: the token took a fee.
  if (!isNamedPayee && isPlainTransfer(credit)) {
    return { ...credit, amount: settleTokenFee(credit, named) };
  }
  const amount = settleByMemo(credit, named);
  settleKeptFee(credit, named);
  return { ...credit, amount };
}

/** The lots that someone else's memo says the credit refunds. */
export function claimedByStranger(ledger: Ledger, credit: Credit, owed: Tally[]): Tally[] {
  const isFromHolder = credit.from === ledger.facts.holder;
  if (!isFromHolder && !isLargeEnoughToLookUp(credit, owed)) return [];
  const named = lotsNamedBy(ledger, credit).filter(
    ({ entry }) => isFromHolder || entry.payee === credit.to,
  );
  const tallies = unique(named.map(({ tally }) => tally));
  return tallies.filter((tally) => dueAt(tally, credit) > 0n);
}

/**
 * Whether an insider paid exactly all that the payee was due, with no memo that says what else the
 * payment was for.
 */
function isExactRefund(ledger: Ledger, credit: Credit, owed: Tally[]): boolean {
  if (!isFromInsider(credit, ledger.facts)) return false;
  if (owed.some(({ lot }) => lot.sender === credit.from)) return false;
  return isAllThatIsDue(credit, owed) && !namesAnotherLot(ledger, credit);
}

/**
 * Lets a credit settle what it provably refunds. What is left of the credit may raise a question.
 */
function judgeSameAsset(ledger: Ledger, wholeCredit: Credit): void {
  const { facts } = ledger;
  const { from, to } = wholeCredit;

  let credit = settleForwards(wholeCredit, ledger.byWallet.get(`${from} ${to}`) ?? []);
  credit = lessDistributorPayouts(credit, ledger.byPayee.get(to) ?? []);
  if (credit.amount === 0n) return;

  const isMemoBelieved = isInsidersOwnPayment(wholeCredit, facts);
  if (isMemoBelieved) credit = applyMemo(ledger, credit);
  if (credit.amount === 0n) return;

  const owed = owedAt(ledger, credit);
  const claimed = isMemoBelieved ? [] : claimedByStranger(ledger, credit, owed);
  addQuestion(claimed, credit, 'memo');
  if (owed.length === 0) return;

  const concernsNoLotYet = claimed.length === 0 && credit.amount === wholeCredit.amount;
  if (concernsNoLotYet && isAnotherLotsRefund(ledger, credit)) return;

  if (isExactRefund(ledger, credit, owed)) {
    const mayBeForAnotherContract =
      credit.transaction && facts.sharedCredits?.includes(credit.transaction);
    if (mayBeForAnotherContract) addQuestion(owed, credit, 'shared');
    else settleByAmount(credit, owed);
    return;
  }
  const unclaimed = owed.filter((tally) => !claimed.includes(tally));
  addQuestion(unclaimed, credit, suspicionInSameAsset(credit, owed, facts));
}

function judgeOtherAsset(ledger: Ledger, credit: Credit): void {
  const owed = owedAt(ledger, credit);
  if (owed.length === 0 || isAnotherLotsRefund(ledger, credit)) return;
  addQuestion(owed, credit, suspicionInOtherAsset(credit, owed, ledger.facts));
}

function standingOf(tally: Tally, facts: StandingFacts): Standing {
  const { lot, answer } = tally;
  const due = dueAt(tally, NOW);
  const settlements = tally.settlements.filter((settlement) => !isUndone(settlement, answer));
  if (due === 0n) return { due, settlements, questions: [], waived: [] };
  const raised = [
    ...tally.questions,
    ...unreadQuestions(lot, facts.unread),
    ...waitingQuestions(lot, facts.waiting),
  ];
  const open = raised.filter((question) => !isAnswered(question, lot, answer));
  const waived = open.filter((question) => isWaived(question, tally, facts));
  const questions = open.filter((question) => !waived.includes(question));
  return { due, settlements, waived, questions };
}

/** What each lot is still due, and what has to be answered before that is paid. */
export function standing(facts: StandingFacts): Map<RefundableLot, Standing> {
  const tallies = facts.lots.map(
    (lot): Tally => ({
      lot,
      answer: facts.answers.byLot.get(lot),
      settlements: [],
      questions: [],
      passedOn: new Map(),
    }),
  );
  const ledger = openLedger(facts, tallies);
  for (const credit of facts.credits.toSorted(byPosition)) {
    if (credit.amount === 0n || credit.from === credit.to) continue;
    if (isInLotsAsset(ledger, credit)) judgeSameAsset(ledger, credit);
    else judgeOtherAsset(ledger, credit);
  }
  for (const payeeTallies of ledger.byPayee.values()) {
    if (payeeTallies.length > 1) passQuestionsOn(payeeTallies);
  }
  return new Map(tallies.map((tally) => [tally.lot, standingOf(tally, facts)]));
}
