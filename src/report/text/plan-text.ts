import { ANY_SIGNER, toAddress } from '../../model/address';
import { assetOf, describeAmount, fullAssetName, nativeAsset } from '../../model/asset';
import type { Quote } from '../../model/plan';
import type { PaymentReport, PlanReport } from '../../model/reports/plan-report';
import { groupBy } from '../../model/utils/collections';
import { count, groupDigits, plainText } from '../../model/utils/text';
import { howToAnswer } from './question-text';
import { redirectLines } from './redirect-text';
import { hanging, paragraph, type Style } from './terminal-style';

type Step = PlanReport['steps'][number];

type Naming = Pick<PlanReport, 'distributor'>;

function who(address: string, { distributor }: Naming = {}): string {
  if (address === distributor?.address)
    return distributor.deployed ? `the distributor ${address}` : 'the distributor';
  return toAddress(address) === ANY_SIGNER ? 'the signer' : address;
}

const amountOf = (amount: string, payment: PaymentReport): string =>
  describeAmount(BigInt(amount), assetOf(payment));

function paymentLine(payment: PaymentReport, plan: Naming): string {
  const { to, amount, arrives, refunds, feeOn } = payment;
  const fee = feeOn.length > 0 && refunds.length === 0 ? ', as the fee' : '';
  const net =
    BigInt(arrives) < BigInt(amount) ? `, of which ${amountOf(arrives, payment)} arrives` : '';
  return `${amountOf(amount, payment)} to ${who(to, plan)}${fee}${net}`;
}

function stepLines(
  plan: Naming,
  { description, caller, callerKind, authority, payments }: Step,
  number: string,
  style: Style,
): string[] {
  const chain = callerKind === 'key' ? '' : ` (${authority})`;
  const head = `${number}. ${description.charAt(0).toUpperCase()}${description.slice(1)}, as ${who(caller)}${chain}`;
  return [
    hanging(head, 2, style),
    ...payments.flatMap((payment) => [
      paragraph(style.paint.bold(paymentLine(payment, plan)), 7, style),
      ...redirectLines(payment, 9, style),
    ]),
  ];
}

const isFiller = ({ nonce, data, value }: Step): boolean =>
  nonce !== undefined && data === '0x' && value === '0';

/**
 * Each step with its number. Neighbours that only use up nonces, and fared alike, are told as one.
 */
function numbered(steps: Step[]): { step: Step; index: number; number: string }[] {
  const areAlike = (a: Step, b: Step | undefined): boolean =>
    b !== undefined && isFiller(a) && isFiller(b) && a.caller === b.caller && a.status === b.status;
  const starts = [...steps.keys()].filter(
    (index) => !areAlike(steps[index] as Step, steps[index - 1]),
  );
  return starts.map((index, place) => {
    const step = steps[index] as Step;
    const end = starts[place + 1] ?? steps.length;
    if (end === index + 1) return { step, index, number: `${end}` };
    const description = `use up nonces ${groupDigits(step.nonce ?? 0)} to ${groupDigits(steps[end - 1]?.nonce ?? 0)}`;
    return {
      step: { ...step, description, transaction: null },
      index,
      number: `${index + 1}–${end}`,
    };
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
  return [
    ...(index > 0 ? [''] : []),
    paragraph(name ? `${plainText(name)} (${address})` : address, 0, style),
  ];
}

const DIGITS_SHOWN = 2000;

/**
 * For a contract that makes the call, whose admins need it as it is. It stays on one line, to be
 * copied.
 */
function callLines({ callerKind, to, value, data }: Step, { paint }: Style): string[] {
  if (callerKind === 'key') return [];
  const shown = data.length > DIGITS_SHOWN ? `${data.slice(0, 10)}… (whole with --json)` : data;
  return [`to ${to}`, ...(value === '0' ? [] : [`value ${value}`]), `data ${shown}`].map(
    (line) => `       ${paint.dim(line)}`,
  );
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
    return paragraph(`${name}: ${why}${next ? ` ${next}` : ''}`, 4, style);
  });
  return ['  Not in this plan:', ...lines];
}

/** Fees are estimates, so four digits say enough. */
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
  return `${sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n')}\n`;
}

function resultLines(plan: Naming, step: Step, number: string, style: Style): string[] {
  const { status, transaction, created, note, readyAt } = step;
  const { paint } = style;
  const words = {
    done: paint.green('done'),
    partial: paint.yellow('partly done'),
    failed: paint.red('failed'),
    waiting: paint.yellow('waiting'),
    exported: 'in the file',
    planned: paint.yellow(transaction ? 'under way' : 'not sent'),
  };
  const paid = step.payments.map((payment) => {
    const { to, arrived } = payment;
    if (arrived !== null && arrived !== '0')
      return `${who(to, plan)} got ${amountOf(arrived, payment)}`;
    const hasEnded = status === 'failed' || status === 'partial';
    return `${hasEnded ? 'not paid' : 'not paid yet'}: ${paymentLine(payment, plan)}`;
  });
  const facts = [
    transaction && paint.dim(transaction),
    created && status === 'done' && `${step.contractName ?? 'It'} is at ${paint.bold(created)}`,
    ...paid,
    readyAt && `Ready at ${new Date(readyAt * 1000).toISOString().replace('.000', '')}.`,
    note,
  ];
  return [
    hanging(`${number}. ${words[status]}: ${step.description}`, 2, style),
    ...facts.flatMap((fact) => (fact ? [paragraph(fact, 7, style)] : [])),
  ];
}

export function resultsText(plan: PlanReport, style: Style): string {
  const { steps, distributor } = plan;
  const isFunded = steps.some(({ payments }) =>
    payments.some(({ to, arrived }) => to === distributor?.address && BigInt(arrived ?? 0) > 0n),
  );
  const list = `The distributor's list is in ${distributor?.treeFile}. Keep it until every refund is paid.`;
  return [
    ...numbered(steps).flatMap(({ step, index, number }) => [
      ...contractHeading(plan, index, style),
      ...resultLines(plan, step, number, style),
    ]),
    ...(isFunded ? ['', paragraph(list, 2, style)] : []),
  ].join('\n');
}
