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

export function holdingDetails(
  holding: HoldingReport,
  mostSenders: number,
  style: Style,
): string[] {
  const { balance, usd, reason, evidence, exit, standard, decimals } = holding;
  const parts = (['stuck', 'unclear', 'owed'] as const)
    .filter((part) => isPositive(holding[part]))
    .map((part) =>
      holding[part] === balance ? `all ${part}` : `${amountCell(holding, holding[part])} ${part}`,
    );
  const notes = [
    balance !== null &&
      `Balance ${amountCell(holding, balance)}${isPresent(usd) ? `, worth ${worthWords(usd)}` : ''}: ${parts.join(', ')}.`,
    reason,
    evidence && isPositive(holding.stuck) && `Evidence: ${evidence}.`,
    standard === 'erc20' &&
      decimals === null &&
      'It gives no decimals, so amounts are in base units.',
    exit && `Way out: ${exitWords(exit)}.`,
    exit?.note !== reason && exit?.note,
  ];
  return [
    hanging(style.paint.bold(fullHoldingName(holding)), 2, style),
    paragraph(notes.filter(Boolean).join(' '), 4, style),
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
