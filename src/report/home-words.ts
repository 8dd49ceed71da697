// What the terminal and the page both say of a contract's home chain.
import { chainName } from '../model/chains';
import type { HomeReport, HomeVerdict } from '../model/reports/home-report';
import type { ContractReport } from '../model/reports/report';

const VERDICTS: Record<HomeVerdict, string> = {
  possible: 'It can be recovered.',
  impossible: 'It cannot be recovered.',
  'none-found': 'No safe way to recover it was found.',
  unknown: 'Whether it can be recovered is not known.',
  exists: 'It needs no recreating.',
  'not-a-contract': 'It cannot be recreated.',
};

/**
 * The address has no code here and is a contract at home, so it is no wallet, and all that it holds
 * is stranded.
 */
export const isOnWrongChain = ({ home }: ContractReport): boolean =>
  home !== undefined && home.verdict !== 'exists' && home.verdict !== 'not-a-contract';

export function homeHeadline({ verdict, chainId, network }: HomeReport): string {
  if (verdict === 'exists' || verdict === 'not-a-contract') return VERDICTS[verdict];
  return `It is a contract on ${network ?? chainName(chainId)}. ${VERDICTS[verdict]}`;
}

export function homeSentences({ why, next, admins, verdict }: HomeReport): string[] {
  const explanation = [why, next].filter(Boolean).join(' ');
  if (admins.length === 0) return [explanation];
  const noun = admins.length > 1 ? 'admins' : 'admin';
  const when = verdict === 'exists' ? '' : ', once it is made';
  return [explanation, `Its ${noun} here${when}: ${admins.join(', ')}.`];
}

/**
 * The command and its address, then each flag with its value. A URL may hold a key, so it is not
 * repeated.
 */
export function recreateCommand(
  { address, home }: ContractReport,
  flags: string[],
): string[] | undefined {
  if (home?.verdict !== 'possible') return undefined;
  return [`stuck-funds recreate ${address}`, `--home ${home.network ?? '<url>'}`, ...flags];
}
