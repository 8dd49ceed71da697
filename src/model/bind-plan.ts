import type { Address } from './address';
import type { Plan } from './plan';
import type { Check, Payment, Step } from './step';

/**
 * The plan with the real address of each contract that it has created, in place of its stand-in.
 */
export function bindPlan(plan: Plan, created: Map<Address, Address>): Plan {
  if (created.size === 0) return plan;
  const bind = <T extends string | null | undefined>(text: T): T => {
    if (typeof text !== 'string') return text;
    let bound: string = text;
    for (const [standIn, real] of created) {
      bound = bound.replaceAll(standIn.slice(2), real.slice(2));
    }
    return bound as T;
  };
  const bindCheck = (check: Check): Check => ({
    ...check,
    address: bind(check.address),
    equals: bind(check.equals),
  });
  const bindPayment = ({ from, to, lots, ...payment }: Payment): Payment => ({
    ...payment,
    from: bind(from),
    to: bind(to),
    lots: lots?.map((lot) => ({ ...lot, distributor: bind(lot.distributor) })),
  });
  function bindStep<Kind extends Step>(step: Kind): Kind {
    const { to, data, payments, checks, requires, record } = step;
    return {
      ...step,
      to: bind(to),
      data: bind(data),
      payments: payments.map(bindPayment),
      checks: checks.map(bindCheck),
      requires: requires?.map(bindCheck),
      record: record && {
        ...record,
        address: bind(record.address),
        implementation: bind(record.implementation),
      },
    };
  }
  const { steps, distributor } = plan;
  return {
    ...plan,
    steps: steps.map(bindStep),
    distributor: distributor && {
      address: bind(distributor.address),
      treeFile: bind(distributor.treeFile),
    },
  };
}
