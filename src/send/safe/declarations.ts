// What a file to sign says of itself. That decides which payments are accepted, so the signer is
// shown it before signing.

import { checksum } from '../../model/address';
import { assetKey, describeAmount } from '../../model/asset';
import { paymentsOut, REFUND_VERB, type ScanSettings, subjectsOf } from '../../model/plan';
import { lotsIn } from '../../model/refunds/memo';
import {
  EVERY_TRANSFER,
  type OverrideRow,
  type Overrides,
  withAnswers,
} from '../../model/refunds/overrides';
import { redirectsIn } from '../../model/refunds/redirect';
import type { Payment } from '../../model/step';
import { groupBy, totalOf, unique, uniqueBy } from '../../model/utils/collections';
import { count, groupDigits } from '../../model/utils/text';
import { declaredFee, percentOf } from '../../plan/payouts/declared-fee';
import { lotEntriesOf } from '../../plan/payouts/memos';
import { totalOfLots } from '../../plan/payouts/orders';
import type { PassedPlan, SignableFile } from '../../store/export-format';
import type { Declared } from '../../verify/context';
import type { ListedRefund } from '../../verify/distributors';
import type { AcceptedTerms } from '../../verify/dues';
import type { Verification } from '../../verify/verify-subject';

export const paymentsOf = ({ steps }: PassedPlan): Payment[] =>
  steps.flatMap(({ payments }) => payments);

/** Any one sign will do, so that deleting a field cannot pass a refund off as something else. */
export function saysThatItRefunds({ title, plan, safeTransactions }: SignableFile): boolean {
  const hasRefunds = paymentsOf(plan).some(({ lots = [] }) =>
    lots.some(({ purpose }) => purpose !== 'sweep'),
  );
  if (hasRefunds || lotsIn(safeTransactions).length > 0) return true;
  return (title ?? '').startsWith(REFUND_VERB);
}

/**
 * A file does not say whether its maker included unclear funds. So they are accepted, and the
 * report warns where the file pays any.
 */
export function acceptedFor(plan: PassedPlan, answers: Overrides): AcceptedTerms {
  const { overrides = [], tickets = [] } = plan.sparesOwed ?? {};
  return {
    overrides: withAnswers(overrides, answers),
    transactions: tickets,
    fee: declaredFee(paymentsOut(plan)),
    includeUnclear: true,
  };
}

/** The same plan without its answers for single transfers. Undefined if it has none. */
export function withoutOwnAnswers(plan: PassedPlan): PassedPlan | undefined {
  const { sparesOwed } = plan;
  const isOwnAnswer = ({ transaction, checked }: OverrideRow): boolean =>
    checked !== undefined && transaction !== EVERY_TRANSFER;
  if (!sparesOwed?.overrides?.some(isOwnAnswer)) return undefined;
  const overrides = sparesOwed.overrides.map((row) =>
    isOwnAnswer(row) ? { ...row, paid: undefined, checked: undefined } : row,
  );
  return { ...plan, sparesOwed: { ...sparesOwed, overrides } };
}

function declaredList(plan: PassedPlan): ListedRefund[][] {
  const funding = paymentsOut(plan).flatMap(({ asset, lots = [] }) =>
    lots.filter(({ distributor }) => distributor).map((lot) => ({ ...lot, asset })),
  );
  const lotsByAsset = groupBy(funding, ({ asset }) => assetKey(asset));
  return [...lotsByAsset.values()].map((lots) =>
    [...groupBy(lots, ({ payee }) => payee)].map(([recipient, payeeLots]) => ({
      asset: (payeeLots[0] as (typeof lots)[number]).asset,
      recipient,
      amount: totalOfLots(payeeLots),
    })),
  );
}

export function declaredIn(plan: PassedPlan): Declared {
  const forwards = plan.steps.flatMap(({ actor, payments }) =>
    payments.filter(({ from }) => from === actor.address),
  );
  return { lots: paymentsOf(plan).flatMap(lotEntriesOf), list: declaredList(plan), forwards };
}

function answerLines(settings: Partial<ScanSettings>): string[] {
  const { overrides = [], sharesShortfall, fromBlock } = settings;
  const answers = overrides.filter(({ checked }) => checked !== undefined);
  const allCheckedTo = answers.findLast(
    ({ transaction }) => transaction === EVERY_TRANSFER,
  )?.checked;
  const singleAnswers = answers.filter(({ transaction }) => transaction !== EVERY_TRANSFER).length;
  const lines: string[] = [];
  if (allCheckedTo !== undefined) {
    lines.push(
      `Its maker says that no sender was refunded in another way up to block ${groupDigits(allCheckedTo)}.`,
    );
  }
  if (singleAnswers > 0) {
    lines.push(
      `Its maker has said what the senders of ${count(singleAnswers, 'transfer')} have had already.`,
    );
  }
  if (sharesShortfall) {
    lines.push('Its maker lets senders share a loss that is not known to be theirs.');
  }
  if (fromBlock) {
    lines.push(
      `Its maker has history read only from block ${groupDigits(fromBlock)}, so earlier deposits are not seen.`,
    );
  }
  return lines;
}

/** A redirect that its sender has signed is not taken on trust, and the report shows it. */
function redirectLines({ payments }: Verification): string[] {
  const lines: string[] = [];
  for (const payment of payments) {
    for (const { payee, amount = 0n, sender, transaction, isSigned } of redirectsIn(payment)) {
      if (isSigned) continue;
      lines.push(
        `${checksum(payee)} gets ${describeAmount(amount, payment.asset)} in place of ${checksum(sender)}, who sent it in ${transaction}. They have not signed that.`,
      );
    }
  }
  return lines;
}

function feeLines({ payments }: Verification, { fee }: AcceptedTerms): string[] {
  if (!fee) return [];
  const fees = payments.flatMap(({ asset, lots }) =>
    lots.filter(({ purpose }) => purpose === 'fee').map(({ amount = 0n }) => ({ asset, amount })),
  );
  const totals = [...groupBy(fees, ({ asset }) => assetKey(asset)).values()].map((ofAsset) =>
    describeAmount(totalOf(ofAsset), (ofAsset[0] as (typeof ofAsset)[number]).asset),
  );
  const terms = `${checksum(fee.to)} keeps a fee of up to ${percentOf(fee)}% of each refund`;
  if (totals.length === 0) return [`${terms}.`];
  return [`${terms}: ${totals.join(' and ')}.`];
}

function walletLines(plan: PassedPlan, { payments }: Verification): string[] {
  const { subject } = plan;
  const refunds = payments.filter(({ lots }) => lots.length > 0);
  const payers = unique(refunds.map(({ from }) => from));
  const wallets = payers.filter((payer) => !subjectsOf(plan).includes(payer));
  const lines = wallets.map(
    (wallet) =>
      `It pays from ${checksum(wallet)} for what is stuck in ${checksum(subject ?? wallet)}.`,
  );
  const promised = refunds.filter(({ isPromised }) => isPromised);
  for (const { through, from } of uniqueBy(promised, ({ through }) => through)) {
    lines.push(
      `It takes the funds only as far as ${checksum(through ?? from)}, which is to send them on later.`,
    );
  }
  return lines;
}

/** What no chain can confirm, each as a sentence. */
export function takenOnTrust(
  plan: PassedPlan,
  accepted: AcceptedTerms,
  verification: Verification,
): string[] {
  return [
    ...verification.findings.filter(({ kind }) => kind === 'enabling').map(({ text }) => text),
    ...redirectLines(verification),
    ...feeLines(verification, accepted),
    ...walletLines(plan, verification),
    ...answerLines(plan.sparesOwed ?? {}),
  ];
}
