// What the table adds with --token or --all.
import { readableAmount } from '../../model/asset';
import type { HoldingReport } from '../../model/reports/report';
import { groupBy, isPresent } from '../../model/utils/collections';
import { count } from '../../model/utils/text';
import { amountCell, exitWords, fullHoldingName, isPositive, worthWords } from '../phrases';
import { spamTokens } from '../summary';
import { hanging, paragraph, type Style } from './terminal-style';

function senderLines(
  { senders = [], decimals }: HoldingReport,
  most: number,
  style: Style,
): string[] {
  const listed = senders.slice(0, most).map(({ address, amount, hold }) => {
    const held = hold ? style.paint.yellow(` held: ${hold}`) : '';
    return hanging(`${address} ${readableAmount(amount, decimals)}${held}`, 6, style);
  });
  const more = `and ${count(senders.length - most, 'more sender')} (--format csv --by sender)`;
  return senders.length > most ? [...listed, hanging(more, 6, style)] : listed;
}

/** As in "Balance 100, worth $100: 30 stuck, 70 owed." */
function balanceSentence(holding: HoldingReport): string {
  const { balance, usd } = holding;
  const parts: string[] = [];
  for (const part of ['stuck', 'unclear', 'owed'] as const) {
    if (!isPositive(holding[part])) continue;
    const amount = holding[part] === balance ? 'all' : amountCell(holding, holding[part]);
    parts.push(`${amount} ${part}`);
  }
  const worth = isPresent(usd) ? `, worth ${worthWords(usd)}` : '';
  return `Balance ${amountCell(holding, balance)}${worth}: ${parts.join(', ')}.`;
}

export function holdingDetails(
  holding: HoldingReport,
  mostSenders: number,
  style: Style,
): string[] {
  const { balance, reason, evidence, exit, standard, decimals } = holding;
  const sentences: string[] = [];
  if (balance !== null) sentences.push(balanceSentence(holding));
  if (reason) sentences.push(reason);
  if (evidence && isPositive(holding.stuck)) sentences.push(`Evidence: ${evidence}.`);
  if (standard === 'erc20' && decimals === null) {
    sentences.push('It gives no decimals, so amounts are in base units.');
  }
  if (exit) sentences.push(`Way out: ${exitWords(exit)}.`);
  if (exit?.note && exit.note !== reason) sentences.push(exit.note);
  return [
    hanging(style.paint.bold(fullHoldingName(holding)), 2, style),
    paragraph(sentences.join(' '), 4, style),
    ...senderLines(holding, mostSenders, style),
  ];
}

/** By address alone, under each reason. */
export function spamDetails(holdings: HoldingReport[], style: Style): string[] {
  return [...groupBy(spamTokens(holdings), ({ spam }) => spam)].flatMap(([reason, tokens]) => [
    hanging(`${style.paint.bold(`${count(tokens.length, 'spam token')}.`)} ${reason}`, 2, style),
    ...tokens.map(({ token }) => `      ${token}`),
  ]);
}
