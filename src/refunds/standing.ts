// "Is it still due?" has one answer, and this is it. It is a pure function: `gate.ts` reads its facts.
import type { Address } from '../model/address';
import { assetKey } from '../model/asset';
import { type Credit, inOrder } from '../model/refunds/credit';
import { isAboutAsset, lotId, type MemoEntry, TRANSACTION_DIGITS } from '../model/refunds/memo';
import type { Question, Suspicion } from '../model/refunds/question';
import { groupBy, remember, unique } from '../model/utils/collections';
import type { RefundableLot, Standing, StandingFacts } from './facts';
import { type Forwarding, forwardingsOf, lessSetAside, settleForwards } from './forwards';
import { isAnswered, isWaived, passQuestionsOn, unreadQuestions, waitingQuestions } from './open-questions';
import { isAllThatIsDue, type Named, settleByAmount, settleByMemo, settleKeptFee, settleTokenFee } from './settlements';
import {
  hasInsiderAmong,
  isFromInsider,
  isLargeEnoughToLookUp,
  suspicionInOtherAsset,
  suspicionInSameAsset,
} from './suspicion';
import { cameBefore, dueAt, isUndone, NOW, type Tally } from './tally';

interface Ledger {
  facts: StandingFacts;
  byPayee: Map<Address, Tally[]>;
  /** By the start of the transaction's hash, as a memo has it. */
  byTransaction: Map<string, Tally[]>;
  /** By the wallet that is to send a lot on, and the payee that it is to send it to. */
  byWallet: Map<string, Forwarding[]>;
  /** The credits of one asset to one payee in one transaction. */
  alike: Map<string, Credit[]>;
}

const placeOf = (credit: Credit): string => `${credit.transaction} ${credit.to} ${assetKey(credit)}`;

function openLedger(facts: StandingFacts, tallies: Tally[]): Ledger {
  const byPayee = new Map<Address, Tally[]>();
  for (const tally of tallies) {
    const { sender, recipients } = tally.lot;
    for (const payee of unique([sender, ...recipients])) remember(byPayee, payee, () => []).push(tally);
  }
  const byTransaction = groupBy(tallies, ({ lot }) => (lot.transaction ? lotId(lot.transaction) : ''));
  return { facts, byPayee, byTransaction, byWallet: forwardingsOf(tallies), alike: groupBy(facts.credits, placeOf) };
}

/** The lots that its payee was due when it came. */
function owedAt({ byPayee }: Ledger, credit: Credit): Tally[] {
  const tallies = byPayee.get(credit.to) ?? [];
  return tallies.filter((tally) => cameBefore(tally.lot, credit) && dueAt(tally, credit) > 0n);
}

function talliesNamedBy({ byTransaction, facts }: Ledger, { lot: id, holder }: MemoEntry): Tally[] {
  if (holder && holder !== facts.holder) return [];
  const tallies = byTransaction.get(id.slice(0, TRANSACTION_DIGITS)) ?? [];
  return tallies.filter(({ lot }) => lot.transaction && lotId(lot.transaction, lot.sender).startsWith(id));
}

const memoOf = (credit: Credit): MemoEntry[] => credit.call?.memo.filter(isAboutAsset(credit)) ?? [];

function namedBy(ledger: Ledger, credit: Credit): Named[] {
  const named = memoOf(credit).flatMap((entry) => talliesNamedBy(ledger, entry).map((tally) => ({ tally, entry })));
  return named.filter(({ tally }) => cameBefore(tally.lot, credit));
}

function ask(tallies: Tally[], credit: Credit, suspicion: Suspicion | undefined): void {
  if (!suspicion) return;
  const question: Question = { kind: 'payment', credit, suspicion };
  for (const tally of tallies) tally.questions.push(question);
}

/** An insider's memo says that its payee is paid for a lot of another contract, or of another asset. */
function namesAnotherLot(ledger: Ledger, credit: Credit, isOwnAsset: boolean): boolean {
  if (!credit.call || !hasInsiderAmong(credit.call, ledger.facts)) return false;
  const entries = memoOf(credit).filter(({ payee }) => payee === credit.to);
  return entries.some((entry) => !isOwnAsset || talliesNamedBy(ledger, entry).length === 0);
}

/** A memo does not give amounts. So where a batch pays the same payee twice, it does not say which payment it is for. */
export function isAnotherLotsRefund(ledger: Ledger, credit: Credit, isOwnAsset: boolean): boolean {
  return namesAnotherLot(ledger, credit, isOwnAsset) && ledger.alike.get(placeOf(credit))?.length === 1;
}

/** Whether a memo in the credit's transaction can be believed. */
export function isInsidersOwnPayment(credit: Credit, facts: StandingFacts): boolean {
  if (credit.from === facts.holder) return credit.call !== undefined && hasInsiderAmong(credit.call, facts);
  return isFromInsider(credit, facts);
}

/** Its transaction is one call of the token by the payer, so all that left the payer in it is one transfer. */
function isPlainTransfer({ from, token, call }: Credit): boolean {
  const [sender, target, ...executors] = call?.actors ?? [];
  return sender === from && target === token && executors.length === 0;
}

/** Counts an insider's memo. Returns the part of the credit that it does not account for. */
function applyMemo(ledger: Ledger, credit: Credit): Credit {
  const named = namedBy(ledger, credit);
  if (named.length === 0) return credit;
  const isNamedPayee = named.some(({ entry }) => entry.payee === credit.to);
  if (!isNamedPayee && isPlainTransfer(credit)) return { ...credit, amount: settleTokenFee(credit, named) };
  const amount = settleByMemo(credit, named);
  settleKeptFee(credit, named);
  return { ...credit, amount };
}

/** The lots that someone else's memo says the credit refunds. */
export function claimedByStranger(ledger: Ledger, credit: Credit, owed: Tally[]): Tally[] {
  const isHolders = credit.from === ledger.facts.holder;
  if (!isHolders && !isLargeEnoughToLookUp(credit, owed)) return [];
  const named = namedBy(ledger, credit).filter(({ entry }) => isHolders || entry.payee === credit.to);
  return unique(named.map(({ tally }) => tally)).filter((tally) => dueAt(tally, credit) > 0n);
}

function judgeSameAsset(ledger: Ledger, whole: Credit): void {
  const { facts } = ledger;
  const forwarded = settleForwards(whole, ledger.byWallet.get(`${whole.from} ${whole.to}`) ?? []);
  const unforwarded = lessSetAside(forwarded, ledger.byPayee.get(whole.to) ?? []);
  if (unforwarded.amount === 0n) return;
  const isBelieved = isInsidersOwnPayment(whole, facts);
  const credit = isBelieved ? applyMemo(ledger, unforwarded) : unforwarded;
  if (credit.amount === 0n) return;
  const owed = owedAt(ledger, credit);
  const claimed = isBelieved ? [] : claimedByStranger(ledger, credit, owed);
  ask(claimed, credit, 'memo');
  if (owed.length === 0) return;
  if (isAnotherLotsRefund(ledger, credit, true) && claimed.length === 0 && credit.amount === whole.amount) return;

  const isStraight = isFromInsider(credit, facts) && owed.every(({ lot }) => lot.sender !== credit.from);
  if (isStraight && isAllThatIsDue(credit, owed) && !namesAnotherLot(ledger, credit, true)) {
    if (credit.transaction && facts.sharedCredits?.includes(credit.transaction)) ask(owed, credit, 'shared');
    else settleByAmount(credit, owed);
    return;
  }
  const others = owed.filter((tally) => !claimed.includes(tally));
  ask(others, credit, suspicionInSameAsset(credit, owed, facts));
}

function judgeOtherAsset(ledger: Ledger, credit: Credit): void {
  const owed = owedAt(ledger, credit);
  if (owed.length === 0 || isAnotherLotsRefund(ledger, credit, false)) return;
  ask(owed, credit, suspicionInOtherAsset(credit, owed, ledger.facts));
}

function standingOf(tally: Tally, facts: StandingFacts): Standing {
  const { lot, answer } = tally;
  const due = dueAt(tally, NOW);
  const settlements = tally.settlements.filter((settlement) => !isUndone(settlement, answer));
  if (due === 0n) return { due, settlements, questions: [], waived: [] };
  const raised = [...tally.questions, ...unreadQuestions(lot, facts.unread), ...waitingQuestions(lot, facts.waiting)];
  const open = raised.filter((question) => !isAnswered(question, lot, answer));
  const waived = open.filter((question) => isWaived(question, tally, facts));
  return { due, settlements, waived, questions: open.filter((question) => !waived.includes(question)) };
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
  const ownAsset = assetKey(facts.asset);
  for (const credit of facts.credits.toSorted(inOrder)) {
    if (credit.amount === 0n || credit.from === credit.to) continue;
    if (assetKey(credit) === ownAsset) judgeSameAsset(ledger, credit);
    else judgeOtherAsset(ledger, credit);
  }
  for (const ofPayee of ledger.byPayee.values()) if (ofPayee.length > 1) passQuestionsOn(ofPayee);
  return new Map(tallies.map((tally) => [tally.lot, standingOf(tally, facts)]));
}
