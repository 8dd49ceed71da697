import type { AuthorityReport, ContractReport } from '../model/report';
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

const kindsIn = ({ kind, behind }: AuthorityReport): AuthorityReport['kind'][] =>
  kind === 'safe' ? [kind] : [kind, ...behind.filter(({ role }) => role !== 'executor').flatMap(kindsIn)];

/** What the command needs where no one key is the admin. */
function fileFlag(controllers: AuthorityReport[]): string | false {
  const kinds = controllers.flatMap(kindsIn);
  if (kinds.includes('governor') || kinds.includes('multisig')) return '--export refunds.json';
  if (kinds.includes('safe')) return '--safe-batch refunds.json';
  return kinds.includes('contract') && !kinds.includes('key') && '--dry-run';
}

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
    fileFlag(chosen.flatMap(({ exit }) => exit?.controller ?? [])),
  ];
  return { isUnclear, parts: parts.filter((part) => typeof part === 'string') };
}
