import { sentence } from '../../model/utils/text';
import type { AssetFacts } from '../facts';
import type { AssetBooks, EvidenceFinding } from './evidence';

function unexplainedClause({ untraced, asset }: AssetFacts): string {
  if (untraced) {
    return 'has no known sender, as the endpoint does not show all its payments (name its transaction with --tx)';
  }
  const causes = asset.token ? 'a rebase, a silent mint' : 'block rewards, a forced payment';
  return `came by no transfer (${causes}, or history out of reach)`;
}

/** Each clause is about one part of the balance, and lacks its subject. */
function clausesOf(
  { facts, books }: AssetBooks,
  { evidence, because }: EvidenceFinding,
): Record<'owed' | 'stuck' | 'unclear', string[]> {
  const sources = new Set([...books.present].map(({ source }) => source));
  const owed = books.deposits > 0n ? ['came as deposits'] : [];
  const stuck: string[] = [];
  const unclear: string[] = [];
  if (sources.has('stranger')) {
    if (evidence) stuck.push(`came by plain transfer, and ${because}`);
    else unclear.push(`came by plain transfer, but ${because}`);
  }
  if (facts.presumed) {
    unclear.push('came in transactions that were not looked up, as the scan is about others');
  }
  if (sources.has('treasury')) {
    unclear.push('came from a Safe or a timelock, so it is likely funding');
  }
  if (sources.has('admin')) unclear.push("came from one of the contract's admins");
  if (sources.has('repaid')) {
    unclear.push('was refunded from a wallet, so it now belongs to whoever paid');
  }
  if (sources.has('indirect')) {
    unclear.push("came as a mint, as a fee or by another contract's doing");
  }
  if (books.unexplained > 0n) unclear.push(unexplainedClause(facts));
  return { owed, stuck, unclear };
}

function withSubjects(clauses: string[]): string[] {
  const subject = clauses.length > 1 ? 'part' : 'it';
  return clauses.map((clause) => `${subject} ${clause}`);
}

function whatIsReported({ facts, books }: AssetBooks): string {
  if (facts.reserved === 0n) return 'that it owes none of it';
  if (books.deposits === facts.balance) return 'all of it as owed';
  return 'what it owes, and the rest is surplus';
}

function declaredClauses(assetBooks: AssetBooks): string[] {
  const clauses = [`the contract reports ${whatIsReported(assetBooks)}`];
  if (assetBooks.facts.untraced && assetBooks.books.unexplained > 0n) {
    clauses.push(
      'its senders are unknown, as the endpoint does not show all its payments (name one with --tx)',
    );
  }
  return clauses;
}

/** Why a balance is split as it is, in one sentence. */
export function reasonFor(assetBooks: AssetBooks, verdict: EvidenceFinding): string {
  const { owed, stuck, unclear } = clausesOf(assetBooks, verdict);
  const isDeclared = verdict.evidence === 'declared';
  const parts = [...owed, ...stuck, ...unclear];
  const clauses = isDeclared ? declaredClauses(assetBooks) : withSubjects(parts);
  const isShort = [...assetBooks.books.present].some(
    ({ left, due, source }) => left < due && source === 'stranger',
  );
  if (isShort) clauses.push('less is left than was sent');
  return sentence(clauses.join('; ') || 'none of it is left');
}

/** The same, for the unclear part alone. */
export function whyUnclear(assetBooks: AssetBooks, verdict: EvidenceFinding): string {
  const { unclear } = clausesOf(assetBooks, verdict);
  return sentence(withSubjects(unclear).join('; '));
}
