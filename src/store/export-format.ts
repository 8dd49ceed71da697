// The file of --export, and the one that a Safe's owners pass on. Both can be given to `sign`.

import { z } from 'zod';
import { type Address, checksum, type Hex } from '../model/address';
import type { Plan } from '../model/plan';
import { arrayOf } from '../model/utils/array-schema';
import { bigintsAsStrings } from '../model/utils/text';
import { address, amount, bytes, planSchema } from './journal-format';

export const EXPORT_SCHEMA = 1;
export const GENERATOR = 'stuck-funds';

export interface PassedTransaction {
  safe: Address;
  nonce: number;
  to: Address;
  value: bigint;
  data: Hex;
  operation: 0 | 1;
  signatures: { owner: Address; signature: Hex }[];
  /** For each owner that is a Safe: its own transaction, which approves this one. */
  approvals: PassedTransaction[];
}

/** What the steps are meant to pay. `sign` trusts none of it, and checks it against the chain. */
export type PassedPlan = Pick<
  Plan,
  'subject' | 'parts' | 'payer' | 'guards' | 'sparesOwed' | 'steps'
>;

const transaction: z.ZodType<PassedTransaction> = z.object({
  safe: address,
  nonce: z.int().nonnegative(),
  to: address,
  value: amount.refine((value) => value < 2n ** 256n),
  data: bytes,
  operation: z.literal([0, 1]),
  signatures: arrayOf(z.object({ owner: address, signature: bytes })),
  approvals: arrayOf(z.lazy(() => transaction)),
});

export const signableSchema = z.object({
  chainId: z.int(),
  title: z.string().optional(),
  block: z.int().nonnegative(),
  safeTransactions: arrayOf(transaction).refine(({ length }) => length > 0),
  plan: planSchema.pick({
    subject: true,
    parts: true,
    payer: true,
    guards: true,
    sparesOwed: true,
    steps: true,
  }),
});

export type SignableFile = z.output<typeof signableSchema>;

export const transactionJson = (passed: PassedTransaction): object => ({
  safe: checksum(passed.safe),
  nonce: passed.nonce,
  to: checksum(passed.to),
  value: passed.value,
  data: passed.data,
  operation: passed.operation,
  signatures: passed.signatures.map(({ owner, signature }) => ({
    owner: checksum(owner),
    signature,
  })),
  approvals: passed.approvals.map(transactionJson),
});

export const fileText = (json: object): string => `${JSON.stringify(json, bigintsAsStrings, 2)}\n`;

export function exportText(plan: Plan, content: object, transactions: PassedTransaction[]): string {
  const { chainId, title, block, subject, parts, payer, guards, sparesOwed, steps } = plan;
  const json = { schema: EXPORT_SCHEMA, generator: GENERATOR, chainId, title, block, ...content };
  if (transactions.length === 0) return fileText(json);
  const callSteps = steps.filter(({ to, entries }) => to !== null && !entries);
  return fileText({
    ...json,
    safeTransactions: transactions.map(transactionJson),
    plan: { subject, parts, payer, guards, sparesOwed, steps: callSteps },
  });
}
