// The description of a proposal: Markdown that goes on chain with it, and can be posted on a forum.

import { knownSignature } from '../../chain/abi';
import { guardAddress } from '../../chain/contracts/refund-guard';
import { rescueCalldata } from '../../exits/upgrade/one-use-code';
import { type Address, checksum } from '../../model/address';
import { type Asset, assetKey, describeUsd, readableAmount } from '../../model/asset';
import { type Plan, paymentsOut, subjectsOf } from '../../model/plan';
import { redirectsIn } from '../../model/refunds/redirect';
import type { Payment, Step } from '../../model/step';
import { isLure } from '../../model/tokens/lure';
import { groupBy, totalOf, unique } from '../../model/utils/collections';
import { count, groupDigits, plainText } from '../../model/utils/text';
import { declaredFee, percentOf } from '../payouts/declared-fee';
import { replacesImplementation } from '../upgrade/require-upgrader';
import { cautionsOf } from './cautions';
import { operationCalls } from './guard-calls';
import { redirectSection } from './proposal-redirects';

/** The description is paid for by the byte. */
const ROWS_LISTED = 40;
const HASHES_LISTED = 3;
export const MAX_MOTIVATION_LENGTH = 4000;
/**
 * Markdown has no field for who wrote it, so this is part of the file's format: it is how our
 * descriptions are known, those of earlier releases too.
 */
export const SIGN_OFF = 'Prepared with stuck-funds.';

/** A token chooses its own symbol, so nothing in it may become a link or markup. */
const asText = (text: string, most = 600): string =>
  plainText(text, most).replace(/[\\`*_[\]<>|#~&@]/g, '\\$&');
const code = (address: Address): string => `\`${checksum(address)}\``;

function amountWords(amount: bigint, { symbol, token, tokenId, decimals }: Asset): string {
  const words = [readableAmount(amount, decimals)];
  if (decimals === null && tokenId === null && token) words.push('base units');
  if (symbol !== null && !isLure(symbol)) {
    words.push(`\`${plainText(symbol).replace(/[`|\\]/g, '')}\``);
  }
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
 * The payments that their recipients keep. Left out are those to a wallet or a distributor that
 * passes them on, and those back to the contract.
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
  if (delivered.length > 0 && delivered.every(({ purpose }) => purpose === 'fee')) {
    return 'The fee that is kept';
  }
  const hashes = unique(delivered.map(({ transaction }) => `\`${transaction}\``));
  const more = hashes.length > HASHES_LISTED ? ` and ${hashes.length - HASHES_LISTED} more` : '';
  const redirect = redirectsIn({ to, lots }).length > 0 ? ' (paid in place of its sender)' : '';
  return hashes.slice(0, HASHES_LISTED).join(', ') + more + redirect;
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
  if (motivation === undefined) return [];
  const paragraphs = motivation.split(/\n\s*\n/).map((text) => text.replace(/\s+/g, ' ').trim());
  return ['## Motivation', ...paragraphs.map((text) => asText(text, MAX_MOTIVATION_LENGTH))];
}

/** `payments` are all of one asset. */
function totalRow(payments: Payment[]): string[] {
  const { asset } = payments[0] as Payment;
  const token = asset.token ? code(asset.token) : 'The native coin';
  const recipients = unique(payments.map(({ to }) => to));
  return [amountWords(totalOf(payments), asset), token, groupDigits(recipients.length)];
}

function paymentRow(payment: Payment): string[] {
  return [code(payment.to), amountWords(payment.amount, payment.asset), reasonFor(payment)];
}

function paymentSections(plan: Plan, proposed: Step[]): string[] {
  const payments = finalPayments(plan, proposed);
  if (payments.length === 0) return [];
  const byAsset = groupBy(payments, ({ asset }) => assetKey(asset));
  const rows = payments.slice(0, ROWS_LISTED).map(paymentRow);
  const blocks = [
    '## What is paid',
    table(['Amount', 'Token', 'Recipients'], [...byAsset.values()].map(totalRow)),
    ...worthSentence(plan, payments),
    '## To whom',
    table(['Recipient', 'Amount', 'Sent in'], rows),
  ];
  const unlisted = payments.length - rows.length;
  if (unlisted > 0) {
    blocks.push(`${count(unlisted, 'more payment is', 'more payments are')} not listed here.`);
  }
  return [...blocks, ...redirectSection(plan.chainId, payments, amountWords)];
}

/** Whether a step installs the one-use code of `--via-upgrade`, or calls that code. */
function runsOneUseCode(step: Step): boolean {
  const selector = rescueCalldata([], 0).slice(0, 10);
  return replacesImplementation(step) || step.data.startsWith(selector);
}

/**
 * Whether a step's description says no more than which function it calls, as that of an exit does.
 * A pause, an upgrade, or a wallet's transfer of what an exit paid it, has a purpose to give.
 */
function onlyNamesFunction(plan: Plan, step: Step): boolean {
  const [payment] = step.payments;
  if (!payment || runsOneUseCode(step)) return false;
  // Of the plans that can be proposed, only `transfer`'s pays from no contract. It calls the token,
  // or with --call the recipient.
  if (subjectsOf(plan).length === 0) return step.to === payment.to;
  const isSentOnByWallet = step.mustFinish && payment.from === step.actor.address;
  return !isSentOnByWallet;
}

/** `steps` all call the same function of the same contract, or all pay the native coin. */
function callLine(plan: Plan, steps: Step[]): string {
  const [step] = steps as [Step];
  const selector = step.data.slice(0, 10);
  const signature = knownSignature(selector);
  const parts: string[] = [];
  if (step.data === '0x') parts.push('A payment of the native coin');
  else parts.push(`\`${signature ?? selector}\` on ${code(step.to as Address)}`);
  if (steps.length > 1) parts.push(`${steps.length} times`);
  const wouldRepeatSignature = signature !== undefined && onlyNamesFunction(plan, step);
  if (!wouldRepeatSignature) parts.push(`to ${asText(step.description)}`);
  return `- ${parts.join(', ')}`;
}

function callSection(plan: Plan, proposed: Step[]): string[] {
  const byFunction = groupBy(proposed, ({ to, data }) =>
    data === '0x' ? data : `${to} ${data.slice(0, 10)}`,
  );
  const lines = [...byFunction.values()].map((steps) => callLine(plan, steps));
  const guardCalls = operationCalls(plan, proposed).length - proposed.length;
  if (guardCalls > 1) {
    lines.push(
      '- A call to the standard CREATE2 deployer, which deploys the guard below if it is missing',
    );
  }
  if (guardCalls > 0) {
    lines.push(
      `- \`advance\` on the guard ${code(guardAddress())}, which reverts if another proposal has paid the same`,
    );
  }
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
  if (sparesOwed?.overrides?.length) {
    lines.push(
      'Ask the proposer for the file of overrides, and read it: it redirects refunds, or says what has been paid.',
    );
  }
  if (subjects && evidence.length > 0) {
    lines.push(
      `\`stuck-funds scan ${subjects} --all\` shows what is stuck, what is owed to users, and who sent what.`,
    );
  }
  if (distributor) {
    lines.push(
      `The refunds go through the distributor ${code(distributor.address)}, which pays only its fixed list, each entry once. \`stuck-funds claim <list> --dry-run\` checks the list against it and shows every entry.`,
    );
  }
  if (evidence.length > 0) {
    lines.push(
      "Bytes after a call's arguments name the transfers that it refunds, and do nothing else.",
    );
  }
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
