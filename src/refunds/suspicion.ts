// Which credits may have been a refund. The table is in docs/refunds.md.
import type { Credit, CreditCall } from '../model/refunds/credit';
import type { Suspicion } from '../model/refunds/question';
import { isPresent, sum } from '../model/utils/collections';
import type { StandingFacts } from './facts';
import { dueAt, type Tally } from './tally';

/**
 * What a refund of these lots could come to: each one's amount, parts and due, and all that they
 * are due.
 */
function likelyAmounts(credit: Credit, owed: Tally[]): bigint[] {
  const dues = owed.map((tally) => dueAt(tally, credit));
  return [...owed.flatMap(({ lot }) => [lot.amount, ...lot.parts]), ...dues, sum(dues)];
}

/** 99% to 100%, since an exchange takes a fee from a withdrawal. */
const isAbout = (paid: bigint, wanted: bigint): boolean =>
  paid <= wanted && paid * 100n >= wanted * 99n;

export function isAboutTheAmount(credit: Credit, owed: Tally[]): boolean {
  return likelyAmounts(credit, owed).some((amount) => isAbout(credit.amount, amount));
}

/**
 * A credit below a tenth of each due and part is judged by its `from` alone, so its transaction
 * need not be looked up.
 */
export function isLargeEnoughToLookUp(credit: Credit, owed: Tally[]): boolean {
  const dues = owed.flatMap((tally) => [dueAt(tally, credit), ...tally.lot.parts]);
  return dues.some((due) => credit.amount * 10n >= due);
}

export function isFromInsider({ from }: Credit, { insiders }: StandingFacts): boolean {
  return from !== null && insiders.accounts.has(from);
}

export function hasInsiderAmong({ actors }: CreditCall, { insiders }: StandingFacts): boolean {
  return actors.some((actor) => insiders.accounts.has(actor));
}

/** Whoever can have the contract pay someone who did not ask is as good as an admin. */
function isUnaskedPayout({ from, to, call }: Credit, { holder }: StandingFacts): boolean {
  return from === holder && !call?.actors.includes(to);
}

function areActorsUnknown({ call }: Credit, { insiders }: StandingFacts): boolean {
  return call === undefined || !insiders.isComplete;
}

function suspicionByActors(credit: Credit, facts: StandingFacts): Suspicion | undefined {
  if (credit.call && hasInsiderAmong(credit.call, facts)) return 'insider';
  return areActorsUnknown(credit, facts) ? 'unknown-actors' : undefined;
}

/**
 * Why the credit may have been a refund; undefined if it is unrelated.
 * `owed` are the lots that its payee was due then.
 */
export function suspicionInSameAsset(
  credit: Credit,
  owed: Tally[],
  facts: StandingFacts,
): Suspicion | undefined {
  if (isFromInsider(credit, facts) || isUnaskedPayout(credit, facts)) return 'insider';
  if (isLargeEnoughToLookUp(credit, owed)) {
    const byActors = suspicionByActors(credit, facts);
    if (byActors) return byActors;
  }
  return isAboutTheAmount(credit, owed) ? 'amount' : undefined;
}

/**
 * Why a credit in another asset may have been a refund, such as 100 DAI where 100 USDC is due. The
 * credit's `from` does not count, since a fake token can log any sender.
 */
export function suspicionInOtherAsset(
  credit: Credit,
  owed: Tally[],
  facts: StandingFacts,
): Suspicion | undefined {
  const lotDecimals = facts.asset.decimals;
  if (lotDecimals === null || !isPresent(credit.decimals)) return undefined;
  // Each side is scaled by the other's decimals, so that whole tokens are compared.
  const paid = credit.amount * 10n ** BigInt(lotDecimals);
  const scale = 10n ** BigInt(credit.decimals);
  const isAsMuch = likelyAmounts(credit, owed).some((amount) => isAbout(paid, amount * scale));
  if (!isAsMuch) return undefined;
  const byActors = suspicionByActors(credit, facts);
  return byActors === 'insider' ? 'other-asset' : byActors;
}
