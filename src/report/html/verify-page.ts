import { chainName } from '../../model/chains';
import type {
  RefundedTransfer,
  VerifiedPayment,
  VerifyReport,
} from '../../model/reports/verify-report';
import { groupBy } from '../../model/utils/collections';
import { count, groupDigits } from '../../model/utils/text';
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
import { htmlDocument } from './document';
import { html, type Markup } from './markup';
import { grid, type Link, linker, notice, type TableRow } from './parts';

const COLUMNS = [
  { title: 'Paid to' },
  { title: 'Amount', numeric: true },
  { title: 'It is' },
  { title: 'Sent' },
];

function consentNote(
  { transaction, sender }: RefundedTransfer,
  { redirects }: VerifiedPayment,
): Markup | undefined {
  const redirect = redirects.find(
    (candidate) => candidate.transaction === transaction && candidate.sender === sender,
  );
  if (!redirect) return undefined;
  if (redirect.isSigned) {
    return html`<small><span class="word good">Signed by its sender</span></small>`;
  }
  return html`<small><span class="word bad">Not signed by its sender.</span> To prove it, they sign: <code>${redirect.textToSign}</code></small>`;
}

function transferCell(transfer: RefundedTransfer, payment: VerifiedPayment, link: Link): Markup {
  const { sender, time, block, amount, transaction } = transfer;
  const when = time === null ? `in block ${groupDigits(block)}` : `on ${dateWords(time)}`;
  const who = sender === payment.to ? 'by the same account' : html`by ${link('address', sender)}`;
  return html`<bdi>${paymentAmountWords(amount, payment)}</bdi> ${when} ${who}<small>${link('tx', transaction)}</small>${consentNote(transfer, payment)}`;
}

function sentCell(payment: VerifiedPayment, link: Link): Markup | string {
  const { transfers } = payment;
  if (transfers.length === 0) return '–';
  if (isFee(payment)) return `On ${count(transfers.length, 'refund')}`;
  return html`${transfers.map((transfer) => transferCell(transfer, payment, link))}`;
}

function paymentRow(payment: VerifiedPayment, link: Link): TableRow {
  const { to, amount, arrives, isDue } = payment;
  const net =
    BigInt(arrives) < BigInt(amount) &&
    html`<small><bdi>${paymentAmountWords(arrives, payment)}</bdi> arrives</small>`;
  return [
    isUnknownPayee(payment) ? 'An account that is not named' : link('address', to),
    html`<bdi>${paymentAmountWords(amount, payment)}</bdi>${net}`,
    html`<span class="word ${isDue ? 'good' : 'bad'}">${standingWords(payment)}</span>`,
    sentCell(payment, link),
  ];
}

function paymentSection(payments: VerifiedPayment[], link: Link): Markup {
  const [{ from, through }] = payments as [VerifiedPayment];
  const way = through && html`<p class="soft">Through ${link('address', through)}</p>`;
  const rows = payments.map((payment) => paymentRow(payment, link));
  return html`<h2>Out of ${link('address', from)}</h2>${way}${grid(COLUMNS, rows)}`;
}

/** `explorer` is the site that addresses and transactions link to. */
export function verifyPage(report: VerifyReport, explorer: string | undefined): string {
  const { title, chainId, block, findings, gaps, warnings, notes, payments } = report;
  const link = linker(explorer);
  const headline = headlineOf(report);
  const bySource = groupBy(payments, ({ from, through }) => from + through);
  const findingLines = findings.map(({ call, text }) => (call ? `Call ${call}: ${text}` : text));
  const tone = verifyResultOf(report) === 'passes' ? 'good' : 'bad';
  const sections = [...bySource.values()].map((group) => paymentSection(group, link));
  const body = html`<header><h1 class="${tone}">${headline}</h1>
<p>${totalWords(report)}</p>
<p class="soft">${title} · ${chainName(chainId)} · simulated at block ${groupDigits(block)}</p></header>
${notice('Findings', findingLines, 'alarm')}${notice('Not checked', gaps)}${notice('To know', warnings)}
${sections}
<footer>${notes.join(' ')} Made by stuck-funds verify. Anyone can edit a page, and the chain moves on: run it yourself before you sign or vote. Tokens choose their own symbols: check the addresses.</footer>`;
  return htmlDocument(`${headline}: ${title}`, body);
}
