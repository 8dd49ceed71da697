// The sentences that the table and the page share: what is stuck, who can return it, and what is
// set aside.
import { describeUsd } from '../model/asset';
import type { ContractReport, ExitReport, HoldingReport } from '../model/reports/report';
import { groupBy, unique, uniqueBy } from '../model/utils/collections';
import { count } from '../model/utils/text';
import {
  amountWords,
  anyoneCanTake,
  callerWords,
  canMove,
  hasUnknownCaller,
  holdingName,
  isDeadEnd,
  listWords,
  wouldTakeOwed,
} from './phrases';
import { havingPart, sendersOf, stuckTransfers, totalWorth, worthOfTransfers } from './totals';

const NAMES_SHOWN = 3;
const REASONS_SHOWN = 3;

/** Without a full stop. */
export function stuckClause(holdings: HoldingReport[], complete: boolean): string {
  const stuck = havingPart(holdings, 'stuck');
  if (stuck.length === 0) {
    if (!complete) return 'Nothing stuck was found in what could be read';
    if (havingPart(holdings, 'unclear').length > 0) return 'Nothing is known to be stuck';
    return holdings.some(({ spam }) => spam) ? 'Nothing is stuck but spam' : 'Nothing is stuck';
  }
  const worth = totalWorth(stuck, 'stuck');
  const what = worth ? `${describeUsd(worth)} is` : count(stuck.length, 'asset is', 'assets are');
  const senders = sendersOf(stuckTransfers(stuck)).length;
  return `${complete ? '' : 'At least '}${what} stuck${senders > 0 ? `, from ${count(senders, 'sender')}` : ''}`;
}

/** A quick scan reads only balances, so none of its holdings has a way out. */
export const isQuickScan = (holdings: HoldingReport[]): boolean =>
  holdings.length > 0 && !holdings.some(({ exit }) => exit);

/** What the worth in `stuckClause` leaves out. */
export function unpricedNote(holdings: HoldingReport[]): string {
  const stuck = havingPart(holdings, 'stuck');
  const unpriced = stuck.filter(({ usd = null }) => usd === null).length;
  if (unpriced === 0 || !totalWorth(stuck, 'stuck')) return '';
  return `The sum leaves out ${count(unpriced, 'asset')} with no market price.`;
}

const exitsOf = (holdings: HoldingReport[]): ExitReport[] =>
  holdings.flatMap(({ exit }) => exit ?? []);

export const someoneCanMove = (holding: HoldingReport): boolean =>
  canMove(holding) && !hasUnknownCaller(holding);

/** Where funds go through a second contract, it is that one's admin who can return them. */
export const callersOf = (holdings: HoldingReport[]): string[] =>
  unique(exitsOf(holdings.filter(someoneCanMove)).map((exit) => callerWords(exit.onward ?? exit)));

function whyNoOneCan(stuck: HoldingReport[]): string {
  const verdicts = new Set(exitsOf(stuck).map(({ verdict }) => verdict));
  if (stuck.some(anyoneCanTake)) return 'No way out was found that is meant for it.';
  if (stuck.some(hasUnknownCaller))
    return 'Only a contract may move it, and it is not known who can make that act.';
  if (stuck.some(wouldTakeOwed))
    return 'Its way out takes the whole balance, and part of that is owed to users.';
  if (stuck.some(isDeadEnd))
    return 'It can go only to another contract, from which no way out was found.';
  if (verdicts.has('unknown')) return 'The search for a way out was not finished.';
  return verdicts.has('none-found')
    ? 'No way out was found.'
    : "It is on the contract's disallow list.";
}

/** Empty when nothing is stuck. */
export function whoCanReturn(holdings: HoldingReport[]): string {
  const stuck = havingPart(holdings, 'stuck');
  const movable = stuck.filter(someoneCanMove);
  const callers = callersOf(stuck);
  if (movable.length === 0) return stuck.length > 0 ? whyNoOneCan(stuck) : '';
  const who = listWords(callers, NAMES_SHOWN).replace(
    /^[a-z]/,
    (word) => word.charAt(0).toUpperCase() + word.slice(1),
  );
  // A function that pays one fixed address does not reach the senders.
  const verb = exitsOf(movable).some(({ pays, onward = { pays } }) => onward.pays === 'fixed')
    ? 'move'
    : 'return';
  if (callers.length > 1) return `${who} can each ${verb} part of it.`;
  return `${who} can ${verb} ${movable.length < stuck.length ? 'part of it' : 'it'}.`;
}

const worthTail = (usd: number | null): string => (usd ? `, worth ${describeUsd(usd)}` : '');

/** A line about something that a rescue leaves where it is. */
export interface Aside {
  label: 'Owed to users' | 'Unclear' | 'Held' | 'Unread' | 'Note';
  text: string;
}

/** One line for each reason. Unless `showsAll`, the rarer reasons share a line. */
function byReason<Item>(
  label: Aside['label'],
  groups: Map<string, Item[]>,
  describe: (items: Item[]) => string,
  showsAll: boolean,
): Aside[] {
  const entries = [...groups];
  const shown =
    showsAll || entries.length <= REASONS_SHOWN + 1 ? entries : entries.slice(0, REASONS_SHOWN);
  const hidden = entries.slice(shown.length).flatMap(([, items]) => items);
  const asides = shown.map(([reason, items]) => ({ label, text: `${describe(items)}. ${reason}` }));
  if (hidden.length > 0)
    asides.push({ label, text: `${describe(hidden)}, for other reasons (--all).` });
  return asides;
}

function partAsides(
  holdings: HoldingReport[],
  part: 'owed' | 'unclear',
  showsAll: boolean,
): Aside[] {
  const why = part === 'owed' ? 'whyOwed' : 'whyUnclear';
  const groups = groupBy(
    havingPart(holdings, part),
    (holding) => holding[why] ?? holding.reason ?? '',
  );
  function describe(group: HoldingReport[]): string {
    const amounts = group.map((holding) => amountWords(holding, holding[part]));
    return listWords(amounts, NAMES_SHOWN) + worthTail(totalWorth(group, part));
  }
  return byReason(part === 'owed' ? 'Owed to users' : 'Unclear', groups, describe, showsAll);
}

function heldAsides(holdings: HoldingReport[], showsAll: boolean): Aside[] {
  const held = stuckTransfers(holdings).filter(({ hold }) => hold);
  const groups = groupBy(
    held,
    ({ hold }) => `${hold?.replace(/^[a-z]/, (letter) => letter.toUpperCase())}.`,
  );
  const largestFirst = new Map([...groups].sort(([, a], [, b]) => b.length - a.length));
  return byReason(
    'Held',
    largestFirst,
    (group) => count(group.length, 'refund') + worthTail(worthOfTransfers(group)),
    showsAll,
  );
}

function noteAsides(holdings: HoldingReport[], showsAll: boolean): Aside[] {
  const WEAK = 'The way out has only weak proof, since the endpoint refuses state overrides.';
  const noteOf = ({ exit, reason }: HoldingReport): string =>
    [exit?.note !== reason && exit?.note, exit?.proof === 'call' && WEAK].filter(Boolean).join(' ');
  const noted = holdings.filter(
    (holding) => !holding.spam && holding.owed !== holding.balance && noteOf(holding),
  );
  return byReason(
    'Note',
    groupBy(noted, noteOf),
    (group) => listWords(group.map(holdingName), NAMES_SHOWN),
    showsAll,
  );
}

export function asidesOf(holdings: HoldingReport[], showsAll: boolean): Aside[] {
  const unread = listWords(
    holdings.filter(({ balance }) => balance === null).map(holdingName),
    NAMES_SHOWN,
  );
  return [
    ...partAsides(holdings, 'owed', showsAll),
    ...partAsides(holdings, 'unclear', showsAll),
    ...heldAsides(holdings, showsAll),
    ...(unread ? [{ label: 'Unread' as const, text: `${unread}.` }] : []),
    ...noteAsides(holdings, showsAll),
  ];
}

/** One holding for each token that is spam, however many of its ids are held. */
export const spamTokens = (holdings: HoldingReport[]): HoldingReport[] =>
  uniqueBy(
    holdings.filter(({ spam }) => spam),
    ({ token }) => token,
  );

/** Empty when nothing is left out. */
export function notShown({ holdings, belowMinUsd }: ContractReport, showsAll: boolean): string {
  const spam = showsAll ? 0 : spamTokens(holdings).length;
  const parts: string[] = [];
  if (spam) parts.push(`${count(spam, 'spam token')} (--all)`);
  if (belowMinUsd) parts.push(`${count(belowMinUsd, 'holding')} below --min-usd`);
  return parts.length > 0 ? `Not shown: ${parts.join('; ')}.` : '';
}
