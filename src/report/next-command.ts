import type {
  AuthorityReport,
  ContractReport,
  HoldingReport,
  ScanReport,
  TransactionReport,
} from '../model/reports/report';
import { isPresent, unique } from '../model/utils/collections';
import { adminsOf, canMove, isDeadEnd, isPositive, wouldTakeOwed } from './phrases';
import { havingPart, openTransfers, stuckTransfers, type TransferToRefund } from './totals';

export interface NextCommand {
  /**
   * What it moves. `held` and `unclear` need what only a person knows, so their commands have a
   * placeholder for it. `senderless` and `fixed-payee` are stuck, but cannot go back to anyone by
   * the contract's own call.
   */
  moves: 'refunds' | 'held' | 'unclear' | 'senderless' | 'fixed-payee';
  /** A treasury pays, since there is no way out. */
  isFromTreasury: boolean;
  /** The command and its contract, then each flag with its value. */
  parts: string[];
  /** The flags that choose its assets, its chain and its file, such as `--token`. */
  flagNames: string[];
}

/** A flag and its values. */
type Flag = string[];

export const forShell = (word: string): string =>
  /^([\w@%+=:,./-]+|<\w+>)$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;

export const asTyped = (words: string[]): string => words.map(forShell).join(' ');

export const withNetwork = (flags: Flag[], network: string | undefined): Flag[] =>
  network === undefined ? flags : [...flags, ['--network', network]];

/**
 * The operations advise `resume` and `claim` without knowing the flags of this run, which those
 * need too.
 */
export function withFlagsInAdvice(text: string, repeated: Flag[]): string {
  if (repeated.length === 0) return text;
  return text.replace(/stuck-funds\s+(resume|claim)\b/g, (command) =>
    [command, ...repeated.map(asTyped)].join(' '),
  );
}

/** The kinds of account that have to agree to a call. A Safe's file covers its owners too. */
function kindsIn({ kind, behind }: AuthorityReport): AuthorityReport['kind'][] {
  if (kind === 'safe') return [kind];
  const deciders = behind.filter(({ role }) => role !== 'executor');
  return [kind, ...deciders.flatMap(kindsIn)];
}

/** What the command needs where no one key is the admin. */
function fileFlag(holdings: HoldingReport[], file: string): Flag | undefined {
  const kinds = holdings.flatMap(({ exit }) => adminsOf(exit)).flatMap(kindsIn);
  if (kinds.includes('governor') || kinds.includes('multisig')) return ['--export', file];
  if (kinds.includes('safe')) return ['--safe-batch', file];
  if (kinds.includes('contract') && !kinds.includes('key')) return ['--dry-run'];
  return undefined;
}

const namesOf = (flags: Flag[]): string[] => flags.map(([name]) => name as string);

const hasFlag = (flags: Flag[], name: string): boolean => namesOf(flags).includes(name);

const tokensOf = (holdings: HoldingReport[]): string[] =>
  unique(holdings.map(({ token }) => token ?? 'eth'));

/** The scan's flags, for these holdings only. */
function onlyFor(holdings: HoldingReport[], repeated: Flag[]): Flag[] {
  return [...repeated.filter(([flag]) => flag !== '--token'), ['--token', ...tokensOf(holdings)]];
}

/**
 * The scan's flags, leaving out the holdings that the command would fail on, or should not pay for.
 */
function sparingOthers(
  { holdings }: ContractReport,
  chosen: HoldingReport[],
  repeated: Flag[],
): Flag[] {
  const tokens = tokensOf(chosen);
  const isNamed = hasFlag(repeated, '--token');
  // A rescue passes over a token with nothing stuck, unless --token names it.
  const reached = isNamed ? holdings : havingPart(holdings, 'stuck');
  const tokensToSpare = tokensOf(reached).filter((token) => !tokens.includes(token));
  if (tokensToSpare.length === 0) return repeated;
  if (isNamed || tokens.length <= tokensToSpare.length) return onlyFor(chosen, repeated);
  return [...repeated, ['--ignore', ...tokensToSpare]];
}

const refundableIn = (holding: HoldingReport): TransferToRefund[] =>
  stuckTransfers([holding]).filter(({ override }) => override !== 'skip');

/** The coin's senders may not all have been found, and --tx then supplies one. */
const mayHideMistake = (holding: HoldingReport): boolean =>
  holding.token === null || openTransfers([holding]).some(({ unclear }) => unclear);

/** The admin's call pays another account, so the admin's key alone cannot refund from it. */
const paysAnotherAccount = ({ exit }: HoldingReport): boolean =>
  exit?.verdict === 'admin' && exit.pays === 'fixed' && exit.payee !== exit.caller && !exit.onward;

/** A call that takes everything is made only once the user has vouched for what is unclear. */
const sparesUnclear = ({ exit, unclear }: HoldingReport): boolean =>
  !exit?.takesAll || !isPositive(unclear);

interface Suggestion {
  moves: NextCommand['moves'];
  holdings: HoldingReport[];
  /** Who gets the funds. */
  destination: string;
  flags: Flag[];
}

function refundOfStuck(
  contract: ContractReport,
  among: HoldingReport[],
  repeated: Flag[],
): Suggestion | undefined {
  const holdings = havingPart(among, 'stuck').filter((holding) => refundableIn(holding).length > 0);
  if (holdings.length === 0) return undefined;
  const flags = sparingOthers(contract, holdings, repeated);
  const isAnyPayable = holdings.flatMap(refundableIn).some(({ hold }) => !hold);
  if (isAnyPayable) return { moves: 'refunds', holdings, destination: '--refund', flags };
  const overrides = hasFlag(repeated, '--overrides') ? [] : [['--overrides', '<file>']];
  return { moves: 'held', holdings, destination: '--refund', flags: [...overrides, ...flags] };
}

/** On its own, --include-unclear would send a grant or a pot of rewards back to its funder. */
function refundOfUnclear(among: HoldingReport[], repeated: Flag[]): Suggestion | undefined {
  const holdings = havingPart(among, 'unclear').filter(mayHideMistake);
  if (holdings.length === 0) return undefined;
  const flags = [['--tx', '<hash>', '--include-unclear'], ...repeated];
  return { moves: 'unclear', holdings, destination: '--refund', flags };
}

/**
 * `rescue --to` takes all that is stuck of a token, so the command names its tokens. It refuses
 * --overrides.
 */
function sweep(
  moves: Suggestion['moves'],
  holdings: HoldingReport[],
  to: string,
  repeated: Flag[],
): Suggestion | undefined {
  if (holdings.length === 0 || hasFlag(repeated, '--overrides')) return undefined;
  return { moves, holdings, destination: `--to ${to}`, flags: onlyFor(holdings, repeated) };
}

/** The first of these that applies: a refund, a sweep, or a refund of what is unclear. */
function suggestRescue(contract: ContractReport, repeated: Flag[]): Suggestion | undefined {
  const movable = contract.holdings.filter(canMove);
  const returnable = movable.filter((holding) => !paysAnotherAccount(holding));
  // --token names a whole collection, so it is not swept if any of its NFTs has a sender.
  const tokensWithSenders = tokensOf(
    stuckTransfers(contract.holdings).map(({ holding }) => holding),
  );
  const senderless = havingPart(returnable, 'stuck').filter(
    ({ token }) => !tokensWithSenders.includes(token ?? 'eth'),
  );
  const payingAnother = havingPart(movable, 'stuck').filter(paysAnotherAccount);
  const payee = payingAnother[0]?.exit?.payee ?? '';
  const payingPayee = payingAnother.filter(({ exit }) => exit?.payee === payee);
  return (
    refundOfStuck(contract, returnable.filter(sparesUnclear), repeated) ??
    sweep('fixed-payee', payingPayee, payee, repeated) ??
    sweep('senderless', senderless, '<address>', repeated) ??
    refundOfUnclear(returnable, repeated)
  );
}

function rescueCommand(
  contract: ContractReport,
  repeated: Flag[],
  file: string,
): NextCommand | undefined {
  const suggestion = suggestRescue(contract, repeated);
  if (!suggestion) return undefined;
  const { moves, holdings, destination, flags } = suggestion;
  const parts = [`stuck-funds rescue ${contract.address}`, destination];
  if (holdings.some(({ exit }) => exit?.verdict === 'upgrade')) parts.push('--via-upgrade');
  if (holdings.some(({ exit }) => exit?.enabledBy)) parts.push('--enable');
  parts.push(...flags.map(asTyped));
  const adminFlag = fileFlag(holdings, file);
  if (adminFlag) parts.push(adminFlag.join(' '));
  const flagNames = namesOf(adminFlag ? [...flags, adminFlag] : flags);
  return { moves, isFromTreasury: false, parts, flagNames };
}

const isTrapped = (holding: HoldingReport): boolean =>
  holding.exit?.verdict === 'none-found' || isDeadEnd(holding) || wouldTakeOwed(holding);

/** What has no way out can still be made good from a treasury, unless it is an ERC-721. */
function payFromCommand(contract: ContractReport, repeated: Flag[]): NextCommand | undefined {
  const { address, holdings } = contract;
  const trapped = holdings.filter(isTrapped).filter(({ standard }) => standard !== 'erc721');
  const suggestion =
    refundOfStuck(contract, trapped, repeated) ?? refundOfUnclear(trapped, repeated);
  if (!suggestion) return undefined;
  const { moves, destination, flags } = suggestion;
  const parts = [
    `stuck-funds rescue ${address}`,
    destination,
    '--pay-from <account>',
    ...flags.map(asTyped),
  ];
  return { moves, isFromTreasury: true, parts, flagNames: namesOf(flags) };
}

/**
 * Each command, pasted as it stands, moves nothing but mistakes. `repeated` are flags of the scan,
 * and `file` is for a batch or an export.
 */
export function nextCommands(
  contract: ContractReport,
  repeated: Flag[],
  file: string,
): NextCommand[] {
  // `rescue` refuses an address with no code.
  if (contract.noContract) return [];
  return [rescueCommand(contract, repeated, file), payFromCommand(contract, repeated)].filter(
    isPresent,
  );
}

type TicketTransfer = TransactionReport['transfers'][number];

function transferWithFlags(
  transfer: TicketTransfer,
  contracts: ContractReport[],
  repeated: Flag[],
): TicketTransfer {
  const { answer, command, contract, token } = transfer;
  if (!command) return transfer;

  // The scan's own --overrides takes the place of the placeholder.
  const hasOverrides = hasFlag(repeated, '--overrides');
  const start = hasOverrides ? command.replace(' --overrides <file>', '') : command;

  const holdings = contracts.find(({ address }) => address === contract)?.holdings ?? [];
  const ofToken = holdings.filter((holding) => holding.token === token);
  const adminFlag = fileFlag(ofToken, 'refund.json') ?? [];
  const wholeCommand = [start, ...repeated.map(asTyped), ...adminFlag].join(' ');
  const story = answer.slice(0, -command.length);
  return { ...transfer, answer: story + wholeCommand, command: wholeCommand };
}

/** The command that an answer suggests for funds that were sent on the wrong network. */
const HOME_SCAN_COMMAND = /stuck-funds scan \S+ --home \S+/g;

function transactionWithFlags(
  transaction: TransactionReport,
  report: ScanReport,
  repeated: Flag[],
): TransactionReport {
  const flags = withNetwork(repeated, transaction.network);
  const contracts = report.contracts.filter(
    ({ chainId }) => (chainId ?? report.chainId) === transaction.chainId,
  );
  const transfers = transaction.transfers.map((transfer) =>
    transferWithFlags(transfer, contracts, flags),
  );
  const answer = transaction.answer.replace(HOME_SCAN_COMMAND, (command) =>
    [command, ...flags.map(asTyped)].join(' '),
  );
  return { ...transaction, answer, transfers };
}

/**
 * An answer that can be acted on ends with a command, which needs the scan's flags as much as any
 * other.
 */
export function withFlagsInAnswers(report: ScanReport, repeated: Flag[]): ScanReport {
  if (!report.transactions) return report;
  const transactions = report.transactions.map((transaction) =>
    transactionWithFlags(transaction, report, repeated),
  );
  return { ...report, transactions };
}
