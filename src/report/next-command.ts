import type {
  AuthorityReport,
  ContractReport,
  HoldingReport,
  ScanReport,
  TransactionReport,
} from '../model/reports/report';
import { unique } from '../model/utils/collections';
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

const asTyped = (words: string[]): string => words.map(forShell).join(' ');

/** The operations advise `resume` and `claim` without knowing the flags of this run, which those need too. */
export function withFlagsInAdvice(text: string, repeated: string[][]): string {
  if (repeated.length === 0) return text;
  return text.replace(/stuck-funds\s+(resume|claim)\b/g, (command) => [command, ...repeated.map(asTyped)].join(' '));
}

const kindsIn = ({ kind, behind }: AuthorityReport): AuthorityReport['kind'][] =>
  kind === 'safe' ? [kind] : [kind, ...behind.filter(({ role }) => role !== 'executor').flatMap(kindsIn)];

/** What the command needs where no one key is the admin. */
function fileFlag(holdings: HoldingReport[], file: string): string | false {
  const kinds = holdings.flatMap(({ exit }) => exit?.controller ?? []).flatMap(kindsIn);
  if (kinds.includes('governor') || kinds.includes('multisig')) return `--export ${file}`;
  if (kinds.includes('safe')) return `--safe-batch ${file}`;
  return kinds.includes('contract') && !kinds.includes('key') && '--dry-run';
}

/** `repeated` are flags of the scan, each with its value. */
export function nextCommand(
  { address, holdings }: ContractReport,
  repeated: string[][],
  file: string,
): NextCommand | undefined {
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
    ...repeated.map(asTyped),
    fileFlag(chosen, file),
  ];
  return { isUnclear, parts: parts.filter((part) => typeof part === 'string') };
}

/** What has no way out can still be made good from a treasury, unless it is one of a kind. */
export function payFromCommand({ address, holdings }: ContractReport, repeated: string[][]): NextCommand | undefined {
  const trapped = holdings.filter(({ exit, standard }) => exit?.verdict === 'none-found' && standard !== 'erc721');
  const payable = (part: 'stuck' | 'unclear'): HoldingReport[] =>
    havingPart(trapped, part).filter((holding) =>
      openTransfers([holding]).some(({ unclear }) => unclear === (part === 'unclear')),
    );
  const isUnclear = payable('stuck').length === 0;
  const chosen = payable(isUnclear ? 'unclear' : 'stuck');
  if (chosen.length === 0) return undefined;
  // Otherwise it would also pay for what can leave the contract.
  const narrows = holdings.some((holding) => canMove(holding) && !holding.spam && openTransfers([holding]).length > 0);
  const tokens = narrows ? [['--token', ...unique(chosen.map(({ token }) => token ?? 'eth'))]] : [];
  const flags = [...repeated.filter(([flag]) => !narrows || flag !== '--token'), ...tokens];
  const parts = [`stuck-funds rescue ${address}`, '--refund', '--pay-from <account>'];
  return { isUnclear, parts: [...parts, ...(isUnclear ? ['--include-unclear'] : []), ...flags.map(asTyped)] };
}

function answerWithFlags(
  { answer, returnable, contract, token }: TransactionReport['transfers'][number],
  contracts: ContractReport[],
  repeated: string[][],
): string {
  if (!returnable && !answer.includes(' --pay-from <account>')) return answer;
  const holdings = contracts.find(({ address }) => address === contract)?.holdings.filter((it) => it.token === token);
  const hasOverrides = repeated.some(([flag]) => flag === '--overrides');
  const command = hasOverrides ? answer.replace(/ --overrides <file>$/, '') : answer;
  return [command, ...repeated.map(asTyped), fileFlag(holdings ?? [], 'refund.json')].filter(Boolean).join(' ');
}

/** An answer that can be acted on ends with a command, which needs the scan's flags as much as any other. */
export function withFlagsInAnswers(report: ScanReport, repeated: string[][]): ScanReport {
  const transactions = report.transactions?.map(({ hash, transfers }) => ({
    hash,
    transfers: transfers.map((it) => ({ ...it, answer: answerWithFlags(it, report.contracts, repeated) })),
  }));
  return transactions ? { ...report, transactions } : report;
}
