import { chainName } from '../../model/chains';
import type {
  RefundedTransfer,
  VerifiedPayment,
  VerifyFinding,
  VerifyReport,
} from '../../model/reports/verify-report';
import { groupBy } from '../../model/utils/collections';
import { count, groupDigits, plainText } from '../../model/utils/text';
import { dateWords } from '../phrases';
import {
  headlineOf,
  isFee,
  isUnknownPayee,
  paymentAmountWords,
  standingWords,
  totalWords,
  verifyResultOf,
} from '../verify-words';
import { redirectLines } from './redirect-text';
import { hanging, joinSections, paragraph, type Style } from './terminal-style';

const LABEL_WIDTH = 11;

function transferLines(
  transfer: RefundedTransfer,
  payment: VerifiedPayment,
  style: Style,
): string[] {
  const { sender, time, block, amount, transaction } = transfer;
  const who = sender === payment.to ? 'they' : sender;
  const when = time === null ? `in block ${groupDigits(block)}` : `on ${dateWords(time)}`;
  const lines = [`${who} sent ${paymentAmountWords(amount, payment)} ${when}, in`, transaction];
  return lines.map((line) => paragraph(style.paint.dim(line), 6, style));
}

function paymentLines(payment: VerifiedPayment, isRefund: boolean, style: Style): string[] {
  const { amount, arrives, to, isDue, transfers } = payment;
  const { paint } = style;
  const standing = isRefund || isDue ? standingWords(payment) : 'payment';
  const colour = isDue ? paint.green : paint.red;
  const label = colour(standing.padEnd(LABEL_WIDTH));
  const payee = isUnknownPayee(payment) ? 'an account that is not named' : to;
  const arrivesShort = BigInt(arrives) < BigInt(amount) && !isUnknownPayee(payment);
  const net = arrivesShort ? `, of which ${paymentAmountWords(arrives, payment)} arrives` : '';
  const head = `${label}${paint.bold(paymentAmountWords(amount, payment))} to ${payee}${net}`;
  if (isFee(payment)) {
    return [hanging(`${head}, on ${count(transfers.length, 'refund')}`, 4, style)];
  }
  return [
    hanging(head, 4, style),
    ...transfers.flatMap((transfer) => transferLines(transfer, payment, style)),
    ...redirectLines(payment, 6, style),
  ];
}

const sourceHeading = ({ from, through }: VerifiedPayment): string =>
  through ? `Out of ${from}, through ${through}:` : `Out of ${from}:`;

function paymentSections({ payments }: VerifyReport, isRefund: boolean, style: Style): string[][] {
  const bySource = groupBy(payments, sourceHeading);
  return [...bySource].map(([heading, group]) => [
    hanging(heading, 2, style),
    ...group.flatMap((payment) => paymentLines(payment, isRefund, style)),
  ]);
}

function listed(heading: string, items: string[], style: Style): string[] {
  if (items.length === 0) return [];
  return [`  ${heading}`, ...items.map((item) => hanging(`- ${plainText(item, 4000)}`, 4, style))];
}

const findingWords = ({ call, text, next }: VerifyFinding): string =>
  [call && `Call ${call}:`, text, next].filter(Boolean).join(' ');

function headline(report: VerifyReport, isRefund: boolean, { paint }: Style): string {
  if (!isRefund) return paint.yellow.bold('It is no refund. Check that it does what you expect.');
  const colours = { passes: paint.green, findings: paint.red, incomplete: paint.yellow };
  return colours[verifyResultOf(report)].bold(`${headlineOf(report)}.`);
}

/** For a file that does not say that it refunds, what would be findings is simply what it does. */
function findingLines({ findings }: VerifyReport, isRefund: boolean, style: Style): string[] {
  if (isRefund) return listed(style.paint.red.bold('Findings:'), findings.map(findingWords), style);
  const besidePayments = findings.filter(({ kind }) => kind !== 'not-due').map(({ text }) => text);
  return listed('What else it does:', besidePayments, style);
}

export function verifyText(report: VerifyReport, style: Style, { isRefund = true } = {}): string {
  const { title, chainId, block, gaps, warnings, notes } = report;
  const { paint } = style;
  return joinSections([
    [
      paragraph(`${headline(report, isRefund, style)} ${totalWords(report)}`.trim(), 0, style),
      // A proposal's number is never broken, so that it can be compared.
      title,
      paint.dim(`${chainName(chainId)} · simulated at block ${groupDigits(block)}`),
    ],
    ...paymentSections(report, isRefund, style),
    findingLines(report, isRefund, style),
    listed(paint.yellow.bold('Not checked:'), gaps, style),
    listed(paint.yellow('To know:'), warnings, style),
    notes.map((note) => paragraph(paint.dim(note), 2, style)),
  ]);
}
