import { checksum } from '../model/address';
import { assetName, describeAmount, nativeAsset } from '../model/asset';
import { describeAuthority } from '../model/authority';
import { groupBy, zip } from '../model/collections';
import type { Omission, Outcome, Payment, Plan, Step, StepResult } from '../model/plan';
import { count, groupDigits } from '../model/text';
import { ANY_SIGNER } from '../plan/draft';
import type { Quote } from '../send/quote';
import { paragraph, type Style } from './style';

const who = (address: Payment['to']): string => (address === ANY_SIGNER ? 'the signer' : checksum(address));

function paymentLine({ asset, to, amount, arrives, lots = [] }: Payment): string {
  const fee =
    lots.length > 0 && lots.every(({ purpose, payee }) => purpose === 'fee' && payee === to) ? ', as the fee' : '';
  const net = arrives < amount ? `, of which ${describeAmount(arrives, asset)} arrives` : '';
  return `${describeAmount(amount, asset)} to ${who(to)}${fee}${net}`;
}

function stepLines({ description, actor, payments }: Step, index: number, style: Style): string[] {
  const chain = actor.kind === 'key' ? '' : ` (${describeAuthority(actor)})`;
  const head = `${index + 1}. ${description.charAt(0).toUpperCase()}${description.slice(1)}, as ${who(actor.address)}${chain}`;
  return [
    paragraph(head, 2, style),
    ...payments.map((payment) => paragraph(style.paint.bold(paymentLine(payment)), 7, style)),
  ];
}

const ASSETS_NAMED = 6;

/** Holdings with the same reason share a line. */
function evidenceLines({ evidence = [] }: Plan, style: Style): string[] {
  const lines = [...groupBy(evidence, (each) => `${each.evidence} ${each.reason}`).values()].map((alike) => {
    const [{ evidence: kind, reason }] = alike as [(typeof alike)[number]];
    const names = alike.slice(0, ASSETS_NAMED).map(({ asset }) => assetName(asset));
    const more = alike.length > ASSETS_NAMED ? ` and ${alike.length - ASSETS_NAMED} more` : '';
    return paragraph(`${names.join(', ')}${more} (${kind ?? 'none'}): ${reason}`, 4, style);
  });
  return lines.length > 0 ? ['  Evidence:', ...lines] : [];
}

export function omissionLines(omissions: Omission[], style: Style): string[] {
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

export function planText(plan: Plan, { transactions, likelyFee, mostFee }: Quote, style: Style): string {
  const { title, chainId, block, steps, omissions } = plan;
  const fee = `  Fee: about ${feeWords(likelyFee, chainId)}, at most ${feeWords(mostFee, chainId)}, for ${count(transactions, 'transaction')}`;
  const sections = [
    [
      paragraph(style.paint.bold(title), 0, style),
      style.paint.dim(`chain ${chainId} · simulated at block ${groupDigits(block)}`),
    ],
    steps.flatMap((step, index) => stepLines(step, index, style)),
    evidenceLines(plan, style),
    (plan.notes ?? []).map((note) => paragraph(note, 2, style)),
    omissionLines(omissions, style),
    transactions > 0 ? [fee] : [],
  ];
  return `${sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n')}\n`;
}

function resultLines(
  step: Step,
  { status, transaction, created, arrived, note, readyAt }: StepResult,
  index: number,
  style: Style,
): string[] {
  const { paint } = style;
  const words = {
    done: paint.green('done'),
    partial: paint.yellow('partly done'),
    failed: paint.red('failed'),
    waiting: paint.yellow('waiting'),
    exported: 'in the batch',
    planned: paint.yellow(transaction ? 'under way' : 'not sent'),
  };
  const paid = step.payments.map((payment, at) => {
    const amount = arrived?.[at];
    return amount
      ? `${checksum(payment.to)} got ${describeAmount(amount, payment.asset)}`
      : `not paid${status === 'failed' || status === 'partial' ? '' : ' yet'}: ${paymentLine(payment)}`;
  });
  const facts = [
    transaction && paint.dim(transaction),
    created && `${step.record?.name ?? 'It'} is at ${paint.bold(checksum(created))}`,
    ...paid,
    readyAt && `Ready at ${new Date(readyAt * 1000).toISOString().replace('.000', '')}.`,
    note,
  ];
  return [
    paragraph(`${index + 1}. ${words[status]}: ${step.description}`, 2, style),
    ...facts.flatMap((fact) => (fact ? [paragraph(fact, 7, style)] : [])),
  ];
}

export function resultsText({ plan, results }: Pick<Outcome, 'plan' | 'results'>, style: Style): string {
  return zip(plan.steps, results)
    .flatMap(([step, result], index) => resultLines(step, result, index, style))
    .join('\n');
}
