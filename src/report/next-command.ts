import type { ContractReport } from '../model/report';
import { canMove } from './phrases';
import { havingPart, openTransfers } from './totals';

export interface NextCommand {
  /** Only unclear amounts are left, so the command is for someone who knows them to be stuck. */
  isUnclear: boolean;
  /** The command and its contract, then each flag with its value. */
  parts: string[];
}

const forShell = (word: string): string =>
  /^([\w@%+=:,./-]+|<\w+>)$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;

/** `repeated` are flags of the scan, each with its value. */
export function nextCommand({ address, holdings }: ContractReport, repeated: string[][]): NextCommand | undefined {
  const movable = holdings.filter(canMove);
  const stuck = havingPart(movable, 'stuck');
  const isUnclear = stuck.length === 0;
  const chosen = isUnclear ? havingPart(movable, 'unclear') : stuck;
  if (chosen.length === 0) return undefined;
  const transfers = openTransfers(chosen).filter(({ unclear }) => unclear === isUnclear);
  // A rescue to one address refuses overrides.
  const refund = transfers.some(({ hold }) => !hold) || repeated.some(([flag]) => flag === '--overrides');
  const parts = [
    `stuck-funds rescue ${address}`,
    refund ? '--refund' : '--to <address>',
    isUnclear && '--include-unclear',
    chosen.some(({ exit }) => exit?.verdict === 'upgrade') && '--via-upgrade',
    ...repeated.map((words) => words.map(forShell).join(' ')),
    chosen.some(
      ({ exit }) => exit?.controller?.kind === 'safe' || exit?.controller?.behind.some(({ kind }) => kind === 'safe'),
    ) && '--safe-batch refunds.json',
  ];
  return { isUnclear, parts: parts.filter((part) => typeof part === 'string') };
}
