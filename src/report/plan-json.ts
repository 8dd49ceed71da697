import { checksumOrNull } from '../examine/report';
import { checksum } from '../model/address';
import { describeAuthority } from '../model/authority';
import type { Outcome, Payment, Plan, StepResult, StepStatus } from '../model/plan';

export interface PaymentReport {
  standard: string;
  token: string | null;
  tokenId: string | null;
  symbol: string | null;
  decimals: number | null;
  from: string;
  to: string;
  amount: string;
  /** What reaches the recipient in the simulation, and what did on chain. */
  arrives: string;
  arrived: string | null;
  refunds: string[];
}

/** The JSON of every command that writes. */
export interface PlanReport {
  schema: 1;
  title: string;
  chainId: number;
  block: number;
  status: StepStatus;
  steps: {
    description: string;
    caller: string;
    authority: string;
    to: string | null;
    data: string;
    value: string;
    payments: PaymentReport[];
    status: StepStatus;
    transaction: string | null;
    created: string | null;
    readyAt: number | null;
    note: string | null;
  }[];
  /** What was asked for and left out. */
  omissions: { what: string; why: string; next: string | null; intended: boolean }[];
  warnings: string[];
  /** What was checked, and found in order. */
  notes: string[];
}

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
