// Is it stuck? Only on evidence that the contract has no claim on it.
import type { Evidence } from '../../model/holding';
import type { AssetFacts, ContractFacts, Simulations } from '../facts';
import { presentFrom } from '../lots/books';
import type { FollowedBooks } from '../lots/follow-lots';
import { TIES, type Tie } from './ties';

export interface EvidenceFinding {
  evidence: Evidence | null;
  /**
   * The evidence in words, or why there is none. It completes "It came by plain transfer, and " or
   * ", but ".
   */
  because: string;
}

/** An asset with its books, and what ties the contract to it. */
export interface AssetBooks {
  facts: AssetFacts;
  books: FollowedBooks;
  ties: Tie[];
}

const doubt = (because: string): EvidenceFinding => ({ evidence: null, because });

/** The verdict where the facts alone give it. Otherwise it needs `Simulations`. */
export function verdictWithoutSimulations(
  { wallet }: ContractFacts,
  { facts, books, ties }: AssetBooks,
): EvidenceFinding | undefined {
  const [tie] = ties;
  if (facts.reserved !== undefined) {
    return { evidence: 'declared', because: 'the contract reports what it owes' };
  }
  if (wallet) return doubt(`the holder is ${wallet}`);
  if (facts.isPartlyUnread || facts.hasUnreadInflow) return doubt('part of its history is unread');
  const mistakes = presentFrom(books, 'stranger');
  if (mistakes.length === 0) return doubt(tie ? TIES[tie] : 'nothing shows it to be a mistake');
  if (!tie) return undefined;
  // The config has the last word, and a transfer that the contract has drawn on is one that it
  // counts as its own.
  const isDrawnOn =
    books.paysOut && mistakes.some(({ fates }) => fates.some(({ kind }) => kind === 'spent'));
  if (tie === 'expected' || isDrawnOn) return doubt(TIES[tie]);
  return undefined;
}

/**
 * What shows that a contract which uses the asset leaves the direct inflows out of its books, if
 * anything does.
 */
export function surplusShownBy(
  { facts, books, ties }: AssetBooks,
  { matchingViews, movedBetweenOthers, nameOf }: Simulations,
): string | undefined {
  const [view] = matchingViews;
  if (view && facts.balance > books.direct) {
    return `the contract's own count (its view ${nameOf(view)}) leaves it out`;
  }
  const neverKeepsIt =
    facts.balance === books.direct && ties.every((tie) => tie === 'named' || tie === 'logged');
  if (!neverKeepsIt || !movedBetweenOthers) return undefined;
  return 'the contract only ever moves this token between others';
}

/**
 * The first veto: a view changes when the amount is taken out, so the contract counts that money.
 */
export function takeOutVeto({ takeOut, nameOf }: Simulations): string | undefined {
  if (!takeOut) return undefined;
  if (!takeOut.moves) {
    return 'it does not move in a simulation, so nothing shows what the contract makes of it';
  }
  if (!takeOut.changedView) return undefined;
  return `the contract counts it: its view ${nameOf(takeOut.changedView)} changes when it is taken out`;
}

/**
 * The second veto: a past user's call pays some of the asset out. That is excused only if a
 * matching view still equals the balance less the direct inflows afterwards, which shows that the
 * user got none of those.
 */
export function payoutVeto(
  { books }: AssetBooks,
  { payouts, nameOf }: Simulations,
): string | undefined {
  const unexcused = payouts.find(
    ({ balance, views }) => balance === null || !views.includes(balance - books.direct),
  );
  if (!unexcused) return undefined;
  return `a user can draw on it, by calling ${nameOf(unexcused.selector)}`;
}

/**
 * The second veto, where a withdrawal takes several calls: users accrue something, and it can only
 * be this asset.
 */
export function accrualVeto({ accrual, nameOf }: Simulations): string | undefined {
  if (!accrual) return undefined;
  return `users may be earning it: the contract's view ${nameOf(accrual)} grows with time`;
}

export function verdictOf(assetBooks: AssetBooks, simulations: Simulations): EvidenceFinding {
  const [tie] = assetBooks.ties;
  const surplus = tie && surplusShownBy(assetBooks, simulations);
  if (tie && !surplus) return doubt(TIES[tie]);
  const veto =
    takeOutVeto(simulations) ?? payoutVeto(assetBooks, simulations) ?? accrualVeto(simulations);
  if (veto) return doubt(veto);
  if (!tie || !surplus) {
    return { evidence: 'foreign', because: 'nothing shows that the contract uses it' };
  }
  if (!simulations.takeOut || !simulations.triedLater) {
    return doubt(`${TIES[tie]}, and the endpoint cannot simulate whether users can draw on it`);
  }
  return { evidence: 'surplus', because: surplus };
}
