import { sentence } from '../../model/utils/text';
import type { OpenLot } from '../lots/books';
import type { AssetBooks, EvidenceFinding } from './evidence';

/** Each clause is about one part of the balance, and lacks its subject. */
function clausesOf(
  { facts, books }: AssetBooks,
  { evidence, because }: EvidenceFinding,
): Record<'owed' | 'stuck' | 'unclear', string[]> {
  const sources = new Set([...books.present].map(({ source }) => source));
  const from = (source: OpenLot['source'], clause: string): string[] => (sources.has(source) ? [clause] : []);
  const unexplained = facts.untraced
    ? 'has no known sender, as the endpoint does not show all its payments (name its transaction with --tx)'
    : `came by no transfer (${facts.asset.token ? 'a rebase, a silent mint' : 'block rewards, a forced payment'}, or history out of reach)`;
  return {
    owed: books.deposits > 0n ? ['came as deposits'] : [],
    stuck: evidence ? from('stranger', `came by plain transfer, and ${because}`) : [],
    unclear: [
      ...(evidence ? [] : from('stranger', `came by plain transfer, but ${because}`)),
      ...(facts.presumed ? ['came in transactions that were not looked up, as the scan is about others'] : []),
      ...from('treasury', 'came from a Safe or a timelock, so it is likely funding'),
      ...from('admin', "came from one of the contract's admins"),
      ...from('repaid', 'was refunded from a wallet, so it now belongs to whoever paid'),
      ...from('indirect', "came as a mint, as a fee or by another contract's doing"),
      ...(books.unexplained > 0n ? [unexplained] : []),
    ],
  };
}

const withSubjects = (parts: string[]): string[] => parts.map((part) => `${parts.length > 1 ? 'part' : 'it'} ${part}`);

function declared({ facts: { reserved, balance, untraced }, books }: AssetBooks): string[] {
  const owes =
    reserved === 0n
      ? 'that it owes none of it'
      : books.deposits === balance
        ? 'all of it as owed'
        : 'what it owes, and the rest is surplus';
  const unknown = untraced && books.unexplained > 0n;
  return [
    `the contract reports ${owes}`,
    ...(unknown
      ? ['its senders are unknown, as the endpoint does not show all its payments (name one with --tx)']
      : []),
  ];
}

/** Why a balance is split as it is, in one sentence. */
export function reasonFor(account: AssetBooks, verdict: EvidenceFinding): string {
  const { owed, stuck, unclear } = clausesOf(account, verdict);
  const clauses = verdict.evidence === 'declared' ? declared(account) : withSubjects([...owed, ...stuck, ...unclear]);
  const isShort = [...account.books.present].some(({ left, due, source }) => left < due && source === 'stranger');
  return sentence([...clauses, ...(isShort ? ['less is left than was sent'] : [])].join('; ') || 'none of it is left');
}

/** The same, for the unclear part alone. */
export const whyUnclear = (account: AssetBooks, verdict: EvidenceFinding): string =>
  sentence(withSubjects(clausesOf(account, verdict).unclear).join('; '));
