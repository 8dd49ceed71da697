// The sentences that the table and the page share: what is stuck, who can return it, and what is
// set aside.

import { describeUsd } from '../model/asset';
import { anyoneCanTake } from '../model/reports/holdings';
import type { ContractReport, ExitReport, HoldingReport } from '../model/reports/report';
import { groupBy, unique, uniqueBy } from '../model/utils/collections';
import { count } from '../model/utils/text';
import {
  amountWords,
  callerWords,
  canMove,
  capitalised,
  hasUnknownCaller,
  holdingName,
  isDeadEnd,
  listWords,
  worthClause,
  wouldTakeOwed,
} from './phrases';
import {
  havingPart,
  sendersOf,
  stuckTransfers,
  type TransferToRefund,
  totalWorth,
  worthOfTransfers,
} from './totals';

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
  const atLeast = complete ? '' : 'At least ';
  const from = senders > 0 ? `, from ${count(senders, 'sender')}` : '';
  return `${atLeast}${what} stuck${from}`;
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

/** Where funds go through a second contract, that one's way out is the last. */
export const lastExitsOf = (holdings: HoldingReport[]): ExitReport[] =>
  exitsOf(holdings).map((exit) => exit.onward ?? exit);

export const someoneCanMove = (holding: HoldingReport): boolean =>
  canMove(holding) && !hasUnknownCaller(holding);

/** Where funds go through a second contract, it is that one's admin who can return them. */
export function callersOf(holdings: HoldingReport[]): string[] {
  return unique(lastExitsOf(holdings.filter(someoneCanMove)).map(callerWords));
}

function whyNoOneCan(stuck: HoldingReport[]): string {
  const verdicts = new Set(exitsOf(stuck).map(({ verdict }) => verdict));
  if (stuck.some(anyoneCanTake)) return 'No way out was found that is meant for it.';
  if (stuck.some(hasUnknownCaller)) {
    return 'Only a contract may move it, and it is not known who can make that act.';
  }
  if (stuck.some(wouldTakeOwed)) {
    return 'Its way out takes the whole balance, and part of that is owed to users.';
  }
  if (stuck.some(isDeadEnd)) {
    return 'It can go only to another contract, from which no way out was found.';
  }
  if (verdicts.has('unknown')) return 'The search for a way out was not finished.';
  if (verdicts.has('none-found')) return 'No way out was found.';
  return "It is on the contract's disallow list.";
}

/** Empty when nothing is stuck. */
export function whoCanReturn(holdings: HoldingReport[]): string {
  const stuck = havingPart(holdings, 'stuck');
  if (stuck.length === 0) return '';
  const movable = stuck.filter(someoneCanMove);
  if (movable.length === 0) return whyNoOneCan(stuck);
  const callers = callersOf(stuck);
  const who = capitalised(listWords(callers, NAMES_SHOWN));
  // A function that pays one fixed address does not reach the senders.
  const paysFixedAddress = lastExitsOf(movable).some(({ pays }) => pays === 'fixed');
  const verb = paysFixedAddress ? 'move' : 'return';
  if (callers.length > 1) return `${who} can each ${verb} part of it.`;
  const share = movable.length < stuck.length ? 'part of it' : 'it';
  return `${who} can ${verb} ${share}.`;
}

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
  // A shared line for a single reason would save no room.
  const hasRoomForAll = showsAll || entries.length <= REASONS_SHOWN + 1;
  const shown = hasRoomForAll ? entries : entries.slice(0, REASONS_SHOWN);
  const hidden = entries.slice(shown.length).flatMap(([, items]) => items);
  const asides = shown.map(([reason, items]) => ({ label, text: `${describe(items)}. ${reason}` }));
  if (hidden.length > 0) {
    asides.push({ label, text: `${describe(hidden)}, for other reasons (--all).` });
  }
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
    return listWords(amounts, NAMES_SHOWN) + worthClause(totalWorth(group, part));
  }
  return byReason(part === 'owed' ? 'Owed to users' : 'Unclear', groups, describe, showsAll);
}

function heldAsides(holdings: HoldingReport[], showsAll: boolean): Aside[] {
  const held = stuckTransfers(holdings).filter(({ hold }) => hold);
  const groups = groupBy(held, ({ hold }) => `${capitalised(hold ?? '')}.`);
  const largestFirst = new Map([...groups].sort(([, a], [, b]) => b.length - a.length));
  const describe = (group: TransferToRefund[]): string =>
    count(group.length, 'refund') + worthClause(worthOfTransfers(group));
  return byReason('Held', largestFirst, describe, showsAll);
}

function unreadAsides(holdings: HoldingReport[]): Aside[] {
  const unread = holdings.filter(({ balance }) => balance === null);
  const names = listWords(unread.map(holdingName), NAMES_SHOWN);
  return names ? [{ label: 'Unread', text: `${names}.` }] : [];
}

/** Empty if there is nothing to add to the holding's reason. */
function noteOf({ exit, reason }: HoldingReport): string {
  const sentences: string[] = [];
  if (exit?.note && exit.note !== reason) sentences.push(exit.note);
  if (exit?.proof === 'call') {
    sentences.push('The way out has only weak proof, since the endpoint refuses state overrides.');
  }
  return sentences.join(' ');
}

function noteAsides(holdings: HoldingReport[], showsAll: boolean): Aside[] {
  const noted = holdings.filter(
    (holding) => !holding.spam && holding.owed !== holding.balance && noteOf(holding),
  );
  const describe = (group: HoldingReport[]): string =>
    listWords(group.map(holdingName), NAMES_SHOWN);
  return byReason('Note', groupBy(noted, noteOf), describe, showsAll);
}

export function asidesOf(holdings: HoldingReport[], showsAll: boolean): Aside[] {
  return [
    ...partAsides(holdings, 'owed', showsAll),
    ...partAsides(holdings, 'unclear', showsAll),
    ...heldAsides(holdings, showsAll),
    ...unreadAsides(holdings),
    ...noteAsides(holdings, showsAll),
  ];
}

/** One holding for each token that is spam, however many of its ids are held. */
export function spamTokens(holdings: HoldingReport[]): HoldingReport[] {
  const spamHoldings = holdings.filter(({ spam }) => spam);
  return uniqueBy(spamHoldings, ({ token }) => token);
}

/** Empty when nothing is left out. */
export function notShown({ holdings, belowMinUsd }: ContractReport, showsAll: boolean): string {
  const spam = showsAll ? 0 : spamTokens(holdings).length;
  const parts: string[] = [];
  if (spam) parts.push(`${count(spam, 'spam token')} (--all)`);
  if (belowMinUsd) parts.push(`${count(belowMinUsd, 'holding')} below --min-usd`);
  return parts.length > 0 ? `Not shown: ${parts.join('; ')}.` : '';
}
