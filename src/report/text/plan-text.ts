import { ANY_SIGNER, toAddress } from '../../model/address';
import { assetOf, describeAmount, fullAssetName, nativeAsset } from '../../model/asset';
import type { Quote } from '../../model/plan';
import type { PaymentReport, PlanReport } from '../../model/reports/plan-report';
import { groupBy } from '../../model/utils/collections';
import { count, groupDigits, plainText } from '../../model/utils/text';
import { howToAnswer } from './question-text';
import { redirectLines } from './redirect-text';
import { hanging, joinSections, paragraph, type Style } from './terminal-style';

type Step = PlanReport['steps'][number];

type Naming = Pick<PlanReport, 'distributor'>;

function accountWords(address: string, { distributor }: Naming = {}): string {
  if (address === distributor?.address) {
    return distributor.deployed ? `the distributor ${address}` : 'the distributor';
  }
  return toAddress(address) === ANY_SIGNER ? 'the signer' : address;
}

const amountOf = (amount: string, payment: PaymentReport): string =>
  describeAmount(BigInt(amount), assetOf(payment));

function paymentLine(payment: PaymentReport, plan: Naming): string {
  const { to, amount, arrives, refunds, feeOn } = payment;
  const fee = feeOn.length > 0 && refunds.length === 0 ? ', as the fee' : '';
  const net =
    BigInt(arrives) < BigInt(amount) ? `, of which ${amountOf(arrives, payment)} arrives` : '';
  return `${amountOf(amount, payment)} to ${accountWords(to, plan)}${fee}${net}`;
}

function stepLines(
  plan: Naming,
  { description, caller, callerKind, authority, payments }: Step,
  number: string,
  style: Style,
): string[] {
  const action = description.charAt(0).toUpperCase() + description.slice(1);
  const behindCaller = callerKind === 'key' ? '' : ` (${authority})`;
  const head = `${number}. ${action}, as ${accountWords(caller)}${behindCaller}`;
  return [
    hanging(head, 2, style),
    ...payments.flatMap((payment) => [
      paragraph(style.paint.bold(paymentLine(payment, plan)), 7, style),
      ...redirectLines(payment, 9, style),
    ]),
  ];
}

/**
 * Unlike `isFiller` of a plan's step, this also holds for an empty transaction that is replayed,
 * since a report does not say which steps are.
 */
const onlyUsesUpNonce = ({ nonce, data, value }: Step): boolean =>
  nonce !== undefined && data === '0x' && value === '0';

const areToldAsOne = (a: Step, b: Step): boolean =>
  onlyUsesUpNonce(a) && onlyUsesUpNonce(b) && a.caller === b.caller && a.status === b.status;

interface NumberedStep {
  step: Step;
  /** Its place in the plan, from 0. */
  index: number;
  /** As in "3", or "3–7" for several that are told as one. */
  number: string;
}

/** Neighbours that only use up nonces, and fared alike, are told as one step. */
function numbered(steps: Step[]): NumberedStep[] {
  const runs: { index: number; first: Step; last: Step; length: number }[] = [];
  for (const [index, step] of steps.entries()) {
    const run = runs.at(-1);
    if (run && areToldAsOne(run.last, step)) {
      run.last = step;
      run.length += 1;
    } else {
      runs.push({ index, first: step, last: step, length: 1 });
    }
  }
  return runs.map(({ index, first, last, length }) => {
    if (length === 1) return { step: first, index, number: `${index + 1}` };
    const nonces = `${groupDigits(first.nonce ?? 0)} to ${groupDigits(last.nonce ?? 0)}`;
    const step = { ...first, description: `use up nonces ${nonces}`, transaction: null };
    return { step, index, number: `${index + 1}–${index + length}` };
  });
}

/** Above the first step of each of several contracts. */
function contractHeading(
  { steps, contracts = [] }: PlanReport,
  index: number,
  style: Style,
): string[] {
  const address = steps[index]?.contract;
  if (!address || address === steps[index - 1]?.contract) return [];
  const name = contracts.find((contract) => contract.address === address)?.name;
  const heading = paragraph(name ? `${plainText(name)} (${address})` : address, 0, style);
  return index > 0 ? ['', heading] : [heading];
}

const DIGITS_SHOWN = 2000;

/**
 * The raw call, where a contract has to make it and its admins must enter it. The data stays on one
 * line, to be copied.
 */
function callLines({ callerKind, to, value, data }: Step, { paint }: Style): string[] {
  if (callerKind === 'key') return [];
  const shown = data.length > DIGITS_SHOWN ? `${data.slice(0, 10)}… (whole with --json)` : data;
  const lines = [`to ${to}`];
  if (value !== '0') lines.push(`value ${value}`);
  lines.push(`data ${shown}`);
  return lines.map((line) => `       ${paint.dim(line)}`);
}

const IDS_NAMED = 6;

/**
 * Every token that moves is named with its whole address. Holdings with the same reason share it.
 */
function evidenceLines({ evidence }: PlanReport, style: Style): string[] {
  const byReason = groupBy(evidence, (holding) => `${holding.evidence} ${holding.reason}`);
  const lines = [...byReason.values()].map((alike) => {
    const [{ evidence: kind, reason }] = alike as [(typeof alike)[number]];
    const byToken = groupBy(alike, ({ token }) => token);
    const names = [...byToken.values()].map((ids) => {
      const named = ids.slice(0, IDS_NAMED).map((holding) => fullAssetName(assetOf(holding)));
      const more = ids.length > IDS_NAMED ? ` and ${ids.length - IDS_NAMED} more` : '';
      return named.join(', ') + more;
    });
    return paragraph(`${names.join(', ')} (${kind ?? 'none'}): ${reason}`, 4, style);
  });
  return lines.length > 0 ? ['  Evidence:', ...lines] : [];
}

export function omissionLines(omissions: PlanReport['omissions'], style: Style): string[] {
  if (omissions.length === 0) return [];
  const lines = omissions.map(({ what, why, next, intended }) => {
    const name = intended ? what : style.paint.yellow(what);
    const advice = next ? ` ${next}` : '';
    return paragraph(`${name}: ${why}${advice}`, 4, style);
  });
  return ['  Not in this plan:', ...lines];
}

/** Fees are estimates, so they are rounded up to four digits. */
function feeWords(wei: bigint, chainId: number): string {
  const unit = 10n ** BigInt(Math.max(0, wei.toString().length - 4));
  return describeAmount(((wei + unit - 1n) / unit) * unit, nativeAsset(chainId));
}

export function planText(
  plan: PlanReport,
  { transactions, likelyFee, mostFee }: Quote,
  style: Style,
  { withCalls = false } = {},
): string {
  const { title, chainId, block, steps, omissions } = plan;
  const fee = `  Fee: about ${feeWords(likelyFee, chainId)}, at most ${feeWords(mostFee, chainId)}, for ${count(transactions, 'transaction')}`;
  const heading = [
    paragraph(style.paint.bold(plainText(title, 300)), 0, style),
    style.paint.dim(`chain ${chainId} · simulated at block ${groupDigits(block)}`),
  ];
  const sections = [
    steps.length > 0 ? heading : [],
    numbered(steps).flatMap(({ step, index, number }) => [
      ...contractHeading(plan, index, style),
      ...stepLines(plan, step, number, style),
      ...(withCalls ? callLines(step, style) : []),
    ]),
    evidenceLines(plan, style),
    plan.notes.map((note) => paragraph(note, 2, style)),
    omissionLines(omissions, style),
    plan.questions ? [howToAnswer(plan.questions, style)] : [],
    transactions > 0 ? [fee] : [],
  ];
  return `${joinSections(sections)}\n`;
}

function paymentResult(payment: PaymentReport, { status }: Step, plan: Naming): string {
  const { to, arrived } = payment;
  if (arrived !== null && arrived !== '0') {
    return `${accountWords(to, plan)} got ${amountOf(arrived, payment)}`;
  }
  const hasEnded = status === 'failed' || status === 'partial';
  const label = hasEnded ? 'not paid' : 'not paid yet';
  return `${label}: ${paymentLine(payment, plan)}`;
}

function resultLines(plan: Naming, step: Step, number: string, style: Style): string[] {
  const { status, transaction, created, note, readyAt } = step;
  const { paint } = style;
  const statusWords = {
    done: paint.green('done'),
    partial: paint.yellow('partly done'),
    failed: paint.red('failed'),
    waiting: paint.yellow('waiting'),
    exported: 'in the file',
    planned: paint.yellow(transaction ? 'under way' : 'not sent'),
  };
  const facts: string[] = [];
  if (transaction) facts.push(paint.dim(transaction));
  if (created && status === 'done') {
    facts.push(`${step.contractName ?? 'It'} is at ${paint.bold(created)}`);
  }
  for (const payment of step.payments) facts.push(paymentResult(payment, step, plan));
  if (readyAt) {
    facts.push(`Ready at ${new Date(readyAt * 1000).toISOString().replace('.000', '')}.`);
  }
  if (note) facts.push(note);
  return [
    hanging(`${number}. ${statusWords[status]}: ${step.description}`, 2, style),
    ...facts.map((fact) => paragraph(fact, 7, style)),
  ];
}

export function resultsText(plan: PlanReport, style: Style): string {
  const { steps, distributor } = plan;
  const isFunded = steps.some(({ payments }) =>
    payments.some(({ to, arrived }) => to === distributor?.address && BigInt(arrived ?? 0) > 0n),
  );
  const lines = numbered(steps).flatMap(({ step, index, number }) => [
    ...contractHeading(plan, index, style),
    ...resultLines(plan, step, number, style),
  ]);
  if (isFunded) {
    const reminder = `The distributor's list is in ${distributor?.treeFile}. Keep it until every refund is paid.`;
    lines.push('', paragraph(reminder, 2, style));
  }
  return lines.join('\n');
}
