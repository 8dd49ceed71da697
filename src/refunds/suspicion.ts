// Which credits may have been a refund. The table is in docs/refunds.md.
import type { Credit, CreditCall } from '../model/refunds/credit';
import type { Suspicion } from '../model/refunds/question';
import { sum } from '../model/utils/collections';
import type { StandingFacts } from './facts';
import { dueAt, type Tally } from './tally';

/** What a refund of these lots could come to: each one's amount, parts and due, and all that they are due. */
function likelyAmounts(credit: Credit, owed: Tally[]): bigint[] {
  const dues = owed.map((tally) => dueAt(tally, credit));
  return [...owed.flatMap(({ lot }) => [lot.amount, ...lot.parts]), ...dues, sum(dues)];
}

/** 99% to 100%, since an exchange takes a fee from a withdrawal. */
export const isAbout = (paid: bigint, wanted: bigint): boolean => paid <= wanted && paid * 100n >= wanted * 99n;

export function isAboutTheAmount(credit: Credit, owed: Tally[]): boolean {
  return likelyAmounts(credit, owed).some((amount) => isAbout(credit.amount, amount));
}

/** A smaller credit is judged by its `from` alone, so its transaction need not be looked up. */
export function isLargeEnoughToLookUp(credit: Credit, owed: Tally[]): boolean {
  return owed.some((tally) => [dueAt(tally, credit), ...tally.lot.parts].some((due) => credit.amount * 10n >= due));
}

export function isFromInsider({ from }: Credit, { insiders }: StandingFacts): boolean {
  return from !== null && insiders.accounts.has(from);
}

export function hasInsiderAmong({ actors }: CreditCall, { insiders }: StandingFacts): boolean {
  return actors.some((actor) => insiders.accounts.has(actor));
}

/** Whoever can have the contract pay someone who did not ask is as good as an admin. */
export function isUnaskedPayout({ from, to, call }: Credit, { holder }: StandingFacts): boolean {
  return from === holder && !call?.actors.includes(to);
}

export function areActorsUnknown({ call }: Credit, { insiders }: StandingFacts): boolean {
  return call === undefined || !insiders.isComplete;
}

function suspicionByActors(credit: Credit, facts: StandingFacts): Suspicion | undefined {
  if (credit.call && hasInsiderAmong(credit.call, facts)) return 'insider';
  return areActorsUnknown(credit, facts) ? 'unknown-actors' : undefined;
}

/** `owed` are the lots that its payee was due when it came. Undefined if it is unrelated. */
export function suspicionInSameAsset(credit: Credit, owed: Tally[], facts: StandingFacts): Suspicion | undefined {
  if (isFromInsider(credit, facts) || isUnaskedPayout(credit, facts)) return 'insider';
  const byActors = isLargeEnoughToLookUp(credit, owed) ? suspicionByActors(credit, facts) : undefined;
  if (byActors) return byActors;
  return isAboutTheAmount(credit, owed) ? 'amount' : undefined;
}

/** The same. Its `from` does not count, since a fake token can log any. */
export function suspicionInOtherAsset(credit: Credit, owed: Tally[], facts: StandingFacts): Suspicion | undefined {
  const ownDecimals = facts.asset.decimals;
  if (ownDecimals === null || credit.decimals === null || credit.decimals === undefined) return undefined;
  const paid = credit.amount * 10n ** BigInt(ownDecimals);
  const scale = 10n ** BigInt(credit.decimals);
  if (!likelyAmounts(credit, owed).some((amount) => isAbout(paid, amount * scale))) return undefined;
  const byActors = suspicionByActors(credit, facts);
  return byActors === 'insider' ? 'other-asset' : byActors;
}
