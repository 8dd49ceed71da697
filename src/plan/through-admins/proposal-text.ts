// The description of a proposal: Markdown that goes on chain with it, and can be posted on a forum.

import { knownSignature } from '../../chain/abi';
import { guardAddress } from '../../chain/contracts/refund-guard';
import { type Address, checksum } from '../../model/address';
import { type Asset, assetKey, describeUsd, readableAmount } from '../../model/asset';
import { type Plan, paymentsOut, subjectsOf } from '../../model/plan';
import { redirectsIn } from '../../model/refunds/redirect';
import type { Payment, Step } from '../../model/step';
import { isLure } from '../../model/tokens/lure';
import { groupBy, totalOf, unique } from '../../model/utils/collections';
import { count, groupDigits, plainText } from '../../model/utils/text';
import { declaredFee, percentOf } from '../payouts/declared-fee';
import { cautionsOf } from './cautions';
import { operationCalls } from './guard-calls';
import { redirectSection } from './proposal-redirects';

/** The description is paid for by the byte. */
const ROWS_LISTED = 40;
const HASHES_LISTED = 3;
export const MOST_MOTIVATION = 4000;
export const SIGN_OFF = 'Prepared with stuck-funds.';

/** A token chooses its own symbol, so nothing in it may become a link or markup. */
const asText = (text: string, most = 600): string =>
  plainText(text, most).replace(/[\\`*_[\]<>|#~&@]/g, '\\$&');
const code = (address: Address): string => `\`${checksum(address)}\``;

function amountWords(amount: bigint, { symbol, token, tokenId, decimals }: Asset): string {
  const words = [readableAmount(amount, decimals)];
  if (decimals === null && tokenId === null && token) words.push('base units');
  if (symbol !== null && !isLure(symbol))
    words.push(`\`${plainText(symbol).replace(/[`|\\]/g, '')}\``);
  if (tokenId !== null) words.push(`(id ${tokenId})`);
  return words.join(' ');
}

const table = (titles: string[], rows: string[][]): string =>
  [titles, titles.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

/** Nothing if there are no items. */
function listSection(title: string, items: string[]): string[] {
  if (items.length === 0) return [];
  return [`## ${title}`, items.map((item) => `- ${item}`).join('\n')];
}

/**
 * The payments that end with someone: not into a wallet or a distributor that passes them on, nor
 * back.
 */
function finalPayments(plan: Plan, proposed: Step[]): Payment[] {
  const { steps, distributor } = plan;
  const direct = proposed.flatMap(({ payments }) => payments);
  const funded = direct.filter(({ to }) => to === distributor?.address);
  const pushed = steps
    .filter(({ entries }) => entries)
    .flatMap(({ payments }) => payments)
    .filter(({ asset }) => funded.some((paid) => assetKey(paid.asset) === assetKey(asset)));
  const payments = [...direct, ...pushed];
  const sources = new Set(payments.map(({ asset, from }) => assetKey(asset) + from));
  return payments.filter(
    ({ asset, to }) => !subjectsOf(plan).includes(to) && !sources.has(assetKey(asset) + to),
  );
}

function reasonFor({ lots = [], to }: Payment): string {
  const delivered = lots.filter(({ payee }) => payee === to);
  if (delivered.length > 0 && delivered.every(({ purpose }) => purpose === 'fee'))
    return 'The fee that is kept';
  const hashes = unique(delivered.map(({ transaction }) => `\`${transaction}\``));
  const more = hashes.length > HASHES_LISTED ? ` and ${hashes.length - HASHES_LISTED} more` : '';
  const isRedirected = redirectsIn({ to, lots }).length > 0;
  return (
    hashes.slice(0, HASHES_LISTED).join(', ') +
    more +
    (isRedirected ? ' (paid in place of its sender)' : '')
  );
}

/** To two digits, so that the text does not change with every tick of a price. */
function worthSentence({ prices = [] }: Plan, payments: Payment[]): string[] {
  const worths = payments.map(({ asset, amount }) => {
    const price = prices.find((priced) => priced.asset === assetKey(asset));
    return price && price.usd * Number(amount);
  });
  const total = worths.reduce((sum: number, worth) => sum + (worth ?? 0), 0);
  if (total === 0) return [];
  const unpriced = worths.includes(undefined) ? ', beside what has no price' : '';
  return [`That is worth about ${describeUsd(Number(total.toPrecision(2)))} in all${unpriced}.`];
}

function contractSection({ parts }: Plan, proposed: Step[]): string[] {
  const paying = (parts ?? []).filter((_, place) => proposed.some(({ part }) => part === place));
  const contracts = paying.map(({ subject, name }) =>
    name ? `${code(subject)}, ${asText(name)}` : code(subject),
  );
  return listSection('From which contracts', contracts);
}

function motivationSection({ motivation }: Plan): string[] {
  const paragraphs = motivation
    ?.split(/\n\s*\n/)
    .map((text) => asText(text.replace(/\s+/g, ' ').trim(), MOST_MOTIVATION));
  return paragraphs ? ['## Motivation', ...paragraphs] : [];
}

function paymentSections(plan: Plan, proposed: Step[]): string[] {
  const payments = finalPayments(plan, proposed);
  if (payments.length === 0) return [];
  const totals = [...groupBy(payments, ({ asset }) => assetKey(asset)).values()].map((alike) => {
    const { asset } = alike[0] as Payment;
    const recipients = groupDigits(unique(alike.map(({ to }) => to)).length);
    return [
      amountWords(totalOf(alike), asset),
      asset.token ? code(asset.token) : 'The native coin',
      recipients,
    ];
  });
  const rows = payments
    .slice(0, ROWS_LISTED)
    .map((payment) => [
      code(payment.to),
      amountWords(payment.amount, payment.asset),
      reasonFor(payment),
    ]);
  const unlisted = payments.length - rows.length;
  return [
    '## What is paid',
    table(['Amount', 'Token', 'Recipients'], totals),
    ...worthSentence(plan, payments),
    '## To whom',
    table(['Recipient', 'Amount', 'Sent in'], rows),
    ...(unlisted > 0
      ? [`${count(unlisted, 'more payment is', 'more payments are')} not listed here.`]
      : []),
    ...redirectSection(plan.chainId, payments, amountWords),
  ];
}

function callSection(plan: Plan, proposed: Step[]): string[] {
  const alike = groupBy(proposed, ({ to, data }) =>
    data === '0x' ? data : `${to} ${data.slice(0, 10)}`,
  );
  const lines = [...alike.values()].map((steps) => {
    const [{ to, data, description }] = steps as [Step];
    const signature = knownSignature(data.slice(0, 10));
    const name = signature ?? data.slice(0, 10);
    const call =
      data === '0x' ? 'A payment of the native coin' : `\`${name}\` on ${code(to as Address)}`;
    const purpose =
      signature && description.startsWith('call ') ? '' : `, to ${asText(description)}`;
    return `- ${call}${steps.length > 1 ? `, ${steps.length} times` : ''}${purpose}`;
  });
  const added = operationCalls(plan, proposed).length - proposed.length;
  if (added > 1)
    lines.push(
      '- A call to the standard CREATE2 deployer, which deploys the guard below if it is missing',
    );
  if (added > 0)
    lines.push(
      `- \`advance\` on the guard ${code(guardAddress())}, which reverts if another proposal has paid the same`,
    );
  return [
    '## The calls',
    `They are made by ${code((proposed[0] as Step).actor.address)}.`,
    lines.join('\n'),
  ];
}

/** With the flags by which a verifier accepts what the plan was asked to do. */
function verifyCommand(plan: Plan): string {
  const { subject, payer, sparesOwed } = plan;
  const {
    overrides = [],
    tickets = [],
    includesUnclear,
    sharesShortfall,
    fromBlock,
  } = sparesOwed ?? {};
  const fee = declaredFee(paymentsOut(plan));
  const words = ['stuck-funds verify <hash>'];
  if (payer && subject) words.push(`--contract ${checksum(subject)}`);
  if (fee) words.push(`--fee ${percentOf(fee)} --fee-to ${checksum(fee.to)}`);
  if (includesUnclear) words.push('--include-unclear');
  if (sharesShortfall) words.push('--share-shortfall');
  if (fromBlock) words.push(`--from-block ${fromBlock}`);
  words.push(...tickets.map((hash) => `--tx ${hash}`));
  if (overrides.length > 0) words.push('--overrides <file>');
  return words.join(' ');
}

function checkSection(plan: Plan): string[] {
  const { chainId, distributor, evidence = [], sparesOwed } = plan;
  const subjects = subjectsOf(plan).map(checksum).join(' ');
  const isRefund = paymentsOut(plan).some(({ lots = [] }) =>
    lots.some(({ purpose }) => purpose === 'refund'),
  );
  const verdict = isRefund
    ? 'whether it only refunds what is due'
    : 'what its calls really do. It is no refund, so each is a finding';
  const lines = [
    `Run \`${verifyCommand(plan)}\` on chain ${chainId}, with the hash of the transaction that made this proposal. It needs no key, and says ${verdict}.`,
  ];
  if (sparesOwed?.overrides?.length)
    lines.push(
      'Ask the proposer for the file of overrides, and read it: it redirects refunds, or says what has been paid.',
    );
  if (subjects && evidence.length > 0)
    lines.push(
      `\`stuck-funds scan ${subjects} --all\` shows what is stuck, what is owed to users, and who sent what.`,
    );
  if (distributor)
    lines.push(
      `The refunds go through the distributor ${code(distributor.address)}, which pays only its fixed list, each entry once. \`stuck-funds claim <list> --dry-run\` checks the list against it and shows every entry.`,
    );
  if (evidence.length > 0)
    lines.push(
      "Bytes after a call's arguments name the transfers that it refunds, and do nothing else.",
    );
  return listSection('How to check it', lines);
}

/**
 * `proposed` are the steps that the proposal holds. The text is part of a proposal's id, so it has
 * no block or date: two files with the same calls make one proposal.
 */
export function describeProposal(plan: Plan, proposed: Step[]): string {
  const cautions = cautionsOf(proposed, ({ token }) =>
    token ? `of ${code(token)}` : 'of the native coin',
  );
  const reasons = unique((plan.evidence ?? []).map(({ reason }) => asText(reason)));
  const blocks = [
    `# ${asText(plan.title)}`,
    ...motivationSection(plan),
    ...paymentSections(plan, proposed),
    ...contractSection(plan, proposed),
    ...listSection('Why it may be moved', reasons),
    ...callSection(plan, proposed),
    ...listSection('Before it is executed', cautions),
    ...checkSection(plan),
    SIGN_OFF,
  ];
  return `${blocks.join('\n\n')}\n`;
}
