// Version 1 named the transactions that a payment refunds, where version 2 names its lots. The file
// is never rewritten: its first line is converted whenever it is read, and the later lines are the
// same in both versions.
import { z } from 'zod';
import { JOURNAL_VERSION } from './journal-format';

const payment = z.looseObject({ to: z.string(), refunds: z.array(z.string()).optional() });
const step = z.looseObject({
  payments: z.array(payment),
  after: z.array(z.number()),
  mustFinish: z.boolean().optional(),
});
const header = z.looseObject({
  version: z.literal(1),
  plan: z.looseObject({ subject: z.string().nullable(), steps: z.array(step) }),
});

const lotsOf = ({ to, refunds = [] }: z.output<typeof payment>): object[] =>
  refunds.map((transaction) => ({ transaction, purpose: 'refund', payee: to }));

/** Anything but a first line of version 1 is returned as it is. */
export function fromVersion1(line: unknown): unknown {
  const { data } = header.safeParse(line);
  if (!data) return line;
  const { subject, steps } = data.plan;
  const converted = steps.map((oldStep, index) => {
    // A step that took funds into a wallet did not say whose they were; the steps that send them on
    // did.
    const onwardSteps = steps.filter(({ after, mustFinish }, laterIndex) => {
      const stepsBack = after[0] ?? 0;
      return mustFinish && laterIndex > index && laterIndex - stepsBack === index;
    });
    const onward = onwardSteps.flatMap(({ payments }) => payments);
    const putsBack = onward.some(({ to }) => to === subject);
    const payments = oldStep.payments.map((paid) => ({
      ...paid,
      putsBack,
      lots: [paid, ...onward].flatMap(lotsOf),
    }));
    return { ...oldStep, payments };
  });
  return { ...data, version: JOURNAL_VERSION, plan: { ...data.plan, steps: converted } };
}
