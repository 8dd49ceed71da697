import type { OpenLot } from '../lots/books';
import type { Account, Verdict } from './evidence';

/** Each clause is about one part of the balance, and lacks its subject. */
function clausesOf({ facts, books }: Account, { evidence, because }: Verdict): string[] {
  const sources = new Set([...books.present].map(({ source }) => source));
  const from = (source: OpenLot['source'], clause: string): string | false => sources.has(source) && clause;
  const unexplained = facts.untraced
    ? 'has no known sender, as the endpoint has no traces (name its transaction with --tx)'
    : `came by no transfer (${facts.asset.token ? 'a rebase, a silent mint' : 'block rewards, a forced payment'}, or history out of reach)`;
  return [
    books.deposits > 0n && 'came as deposits, or stands in for them',
    from('stranger', `came by plain transfer, ${evidence ? 'and' : 'but'} ${because}`),
    from('treasury', 'came from a Safe or a timelock, so it is likely funding'),
    from('admin', "came from one of the contract's admins"),
    from('repaid', 'stands for refunds that were paid from a wallet, and belongs to whoever paid them'),
    from('indirect', "came by no transfer of its sender's own (a mint, a fee or another contract's doing)"),
    books.unexplained > 0n && unexplained,
  ].filter((clause) => clause !== false);
}

function declared({ facts: { reserved, balance, untraced }, books }: Account): string[] {
  const owes =
    reserved === 0n
      ? 'that it owes none of it'
      : books.deposits === balance
        ? 'all of it as owed'
        : 'what it owes, and the rest is surplus';
  const unknown = untraced && books.unexplained > 0n;
  return [
    `the contract reports ${owes}`,
    ...(unknown ? ['its senders are unknown, as the endpoint has no traces (name one with --tx)'] : []),
  ];
}

/** Why a balance is split as it is, in one sentence. */
export function reasonFor(account: Account, verdict: Verdict): string {
  const parts = clausesOf(account, verdict);
  const clauses =
    verdict.evidence === 'declared'
      ? declared(account)
      : parts.map((part) => `${parts.length > 1 ? 'part' : 'it'} ${part}`);
  const isShort = [...account.books.present].some(({ left, due, source }) => left < due && source === 'stranger');
  if (isShort) clauses.push('less is left than was sent');
  const sentence = clauses.join('; ') || 'none of it is left';
  return `${sentence.charAt(0).toUpperCase()}${sentence.slice(1)}.`;
}
