import { checksum } from '../model/address';
import { describeAuthority } from '../model/authority';
import { type Outcome, type Plan, type StepResult, subjectOf } from '../model/plan';
import type { PaymentReport, PlanReport } from '../model/reports/plan-report';
import type { PaidLot, Payment, Step } from '../model/step';
import { unique, zip } from '../model/utils/collections';
import { checksumOrNull, reportedAsset } from '../scan/scan-report';
import { redirectFields } from './redirect-json';

export function paymentReport(
  payment: Payment,
  chainId: number,
  arrived: bigint | undefined,
): PaymentReport {
  const { asset, from, to, amount, arrives, lots = [] } = payment;
  function paidAs(purpose: PaidLot['purpose']): string[] {
    const matching = lots.filter((lot) => lot.purpose === purpose && lot.payee === to);
    return unique(matching.map(({ transaction }) => transaction));
  }
  return {
    ...reportedAsset(asset),
    from: checksum(from),
    to: checksum(to),
    amount: `${amount}`,
    arrives: `${arrives}`,
    arrived: arrived?.toString() ?? null,
    refunds: paidAs('refund'),
    feeOn: paidAs('fee'),
    ...redirectFields(payment, chainId),
  };
}

function distributorReport({ distributor, steps }: Plan): Pick<PlanReport, 'distributor'> {
  if (!distributor) return {};
  const { address, treeFile } = distributor;
  const deployed = steps.every(({ creates }) => creates !== address);
  return {
    distributor: { address: checksum(address), deployed, treeFile: deployed ? treeFile : null },
  };
}

function contractsReport({ parts, steps }: Plan): Pick<PlanReport, 'contracts'> {
  if (!parts) return {};
  const paying = parts.filter((_, index) => steps.some(({ part }) => part === index));
  const contracts = paying.map(({ subject, name = null }) => ({
    address: checksum(subject),
    name,
  }));
  return { contracts };
}

function stepReport(plan: Plan, step: Step, result: StepResult): PlanReport['steps'][number] {
  const { description, actor, to, data, value, payments, record, nonce, makes } = step;
  const expectedAddress = result.status === 'failed' ? undefined : makes;
  const contract = plan.parts && subjectOf(plan, step);
  return {
    description,
    ...(contract && { contract: checksum(contract) }),
    caller: checksum(actor.address),
    callerKind: actor.kind,
    authority: describeAuthority(actor),
    to: checksumOrNull(to),
    data,
    value: `${value}`,
    ...(nonce !== undefined && { nonce }),
    payments: payments.map((payment, index) =>
      paymentReport(payment, plan.chainId, result.arrived?.[index]),
    ),
    status: result.status,
    transaction: result.transaction ?? null,
    created: checksumOrNull(result.created ?? expectedAddress ?? null),
    contractName: record?.name ?? null,
    readyAt: result.readyAt ?? null,
    note: result.note ?? null,
  };
}

export function planReport({ plan, status, results, files = [] }: Outcome): PlanReport {
  const { title, chainId, block, payer, warnings, notes = [], questions = [] } = plan;
  const steps = zip(plan.steps, results).map(([step, result]) => stepReport(plan, step, result));
  const omissions = plan.omissions.map(({ what, why, next = null, intended = false }) => ({
    what,
    why,
    next,
    intended,
  }));
  const evidence = (plan.evidence ?? []).map(({ asset, ...grounds }) => ({
    ...reportedAsset(asset),
    ...grounds,
  }));
  return {
    schema: 1,
    title,
    chainId,
    block,
    status,
    ...(payer && { payer: checksum(payer) }),
    ...contractsReport(plan),
    steps,
    evidence,
    ...distributorReport(plan),
    ...(files.length > 0 && { files }),
    omissions,
    ...(questions.length > 0 && { questions }),
    warnings,
    notes,
  };
}

export const unsentOutcome = (plan: Plan): Outcome => ({
  plan,
  status: 'planned',
  results: plan.steps.map(() => ({ status: 'planned' })),
});
