import { checksum } from '../model/address';
import { describeAuthority } from '../model/authority';
import type { Outcome, Payment, Plan, StepResult } from '../model/plan';
import type { PaymentReport, PlanReport } from '../model/plan-report';
import { checksumOrNull } from '../scan/report';

function paymentReport(
  { asset, from, to, amount, arrives, refunds = [] }: Payment,
  arrived: bigint | undefined,
): PaymentReport {
  const { standard, token, tokenId, symbol, decimals } = asset;
  const what = { standard, token: checksumOrNull(token), tokenId: tokenId?.toString() ?? null, symbol, decimals };
  const amounts = { amount: `${amount}`, arrives: `${arrives}`, arrived: arrived?.toString() ?? null };
  return { ...what, from: checksum(from), to: checksum(to), ...amounts, refunds };
}

export function planReport({ plan, status, results }: Outcome): PlanReport {
  const { title, chainId, block, warnings, notes = [] } = plan;
  const steps = plan.steps.map(({ description, actor, to, data, value, payments }, index) => {
    const result = results[index] as StepResult;
    return {
      description,
      caller: checksum(actor.address),
      authority: describeAuthority(actor),
      to: checksumOrNull(to),
      data,
      value: `${value}`,
      payments: payments.map((payment, at) => paymentReport(payment, result.arrived?.[at])),
      status: result.status,
      transaction: result.transaction ?? null,
      created: checksumOrNull(result.created ?? null),
      readyAt: result.readyAt ?? null,
      note: result.note ?? null,
    };
  });
  const omissions = plan.omissions.map(({ what, why, next = null, intended = false }) => ({
    what,
    why,
    next,
    intended,
  }));
  return { schema: 1, title, chainId, block, status, steps, omissions, warnings, notes };
}

export const unsent = (plan: Plan): Outcome => ({
  plan,
  status: 'planned',
  results: plan.steps.map(() => ({ status: 'planned' })),
});
