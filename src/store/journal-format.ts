import { z } from 'zod';
import { type Address, isHexData, toAddress } from '../model/address';
import { STANDARDS } from '../model/asset';
import type { Authority } from '../model/authority';
import type { Plan, StepResult } from '../model/plan';
import type { Step } from '../model/step';
import { arrayOf } from '../model/utils/array-schema';

export const JOURNAL_VERSION = 4;

export const hex = z.string().regex(/^0x[0-9a-f]*$/i);
export const bytes = z
  .string()
  .refine(isHexData)
  .transform((text) => text.toLowerCase());
export const address = z
  .string()
  .regex(/^0x[0-9a-f]{40}$/i)
  .transform((text): Address => toAddress(text));
export const amount = z.string().regex(/^\d+$/).transform(BigInt);

const owned = { address, threshold: z.number(), owners: arrayOf(address) };

const authority: z.ZodType<Authority> = z.lazy(() => storedKinds);

const storedKinds = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('key'), address }),
  z.object({ kind: z.literal('contract'), address }),
  z.object({ kind: z.literal('safe'), ...owned, contractOwners: arrayOf(authority).optional() }),
  z.object({ kind: z.literal('multisig'), ...owned, delay: z.number().optional() }),
  z.object({ kind: z.literal('proxy-admin'), address, owner: authority }),
  z.object({ kind: z.literal('ds-proxy'), address, owner: authority }),
  z.object({
    kind: z.literal('timelock'),
    address,
    delay: z.number(),
    proposers: arrayOf(authority),
    executors: z.union([z.literal('anyone'), arrayOf(authority)]),
  }),
  z.object({
    kind: z.literal('compound-timelock'),
    address,
    delay: z.number(),
    grace: z.number(),
    admin: authority,
    isAave: z.boolean().optional(),
  }),
  z.object({
    kind: z.literal('governor'),
    address,
    family: z.enum(['openzeppelin', 'bravo', 'other']),
    timelock: address.nullable(),
    delay: z.number(),
    voting: z.object({ length: z.number(), unit: z.enum(['block', 'second']) }),
    maxActions: z.number().nullable(),
    makesCalls: z.boolean(),
  }),
  z.object({
    kind: z.literal('access-manager'),
    address,
    members: arrayOf(z.object({ account: authority, delay: z.number() })),
  }),
]);

// A journal with a kind that is not listed above could be written and never read back, so that must
// not compile.
true satisfies Authority['kind'] extends z.output<typeof storedKinds>['kind'] ? true : false;

const asset = z.object({
  standard: z.enum(STANDARDS),
  token: address.nullable(),
  tokenId: amount.nullable(),
  symbol: z.string().nullable(),
  decimals: z.number().nullable(),
  dialect: z.enum(['early', 'punks']).optional(),
});

export const recorded = z.object({
  kind: z.enum(['deployment', 'upgrade']),
  name: z.string(),
  address,
  arguments: arrayOf(z.string()).optional(),
  implementation: address.optional(),
  previous: address.optional(),
  layout: z.unknown().optional(),
});

const check = z.object({
  address,
  read: z.union([z.object({ data: hex }), z.object({ slot: hex })]),
  equals: hex,
  otherwise: z.string(),
});

const paidLot = z.object({
  transaction: hex,
  sender: address.optional(),
  amount: amount.optional(),
  purpose: z.enum(['refund', 'fee', 'sweep']),
  payee: address,
  distributor: address.optional(),
  isSigned: z.boolean().optional(),
});

const override = z.union([z.literal('skip'), address]);
const written = z
  .string()
  .regex(/^\d{0,80}(\.\d{1,80})?(e-?\d{1,2})?$/)
  .regex(/^\.?\d/);

const overrideRow = z.union([
  z.object({
    transaction: z.union([hex, z.literal('*')]),
    sender: address.optional(),
    token: address.optional(),
    tokenId: amount.optional(),
    recipient: override.optional(),
    amount: written.optional(),
    paid: written.optional(),
    checked: z.int().nonnegative().optional(),
    signature: bytes.optional(),
  }),
  // Up to version 3, a row was `hash` or `hash:sender`, and a recipient.
  z
    .tuple([z.string().regex(/^0x[0-9a-f]+(:0x[0-9a-f]{40})?$/i), override])
    .transform(([key, recipient]) => {
      const [transaction, sender] = key.split(':') as [string, string?];
      return {
        transaction,
        sender: sender === undefined ? undefined : toAddress(sender),
        recipient,
      };
    }),
]);

const stepFields = z.object({
  description: z.string(),
  part: z.int().nonnegative().optional(),
  actor: authority,
  to: address.nullable(),
  data: hex,
  value: amount,
  /** The actor's nonce that it has to use. */
  nonce: z.int().nonnegative().optional(),
  accessList: arrayOf(z.object({ address, storageKeys: arrayOf(hex) })).optional(),
  creates: address.optional(),
  payments: arrayOf(
    z.object({
      asset,
      from: address,
      to: address,
      amount,
      arrives: amount,
      onward: z.boolean().optional(),
      lots: arrayOf(paidLot).optional(),
      putsBack: z.boolean().optional(),
      isRelease: z.boolean().optional(),
      spends: arrayOf(z.object({ transaction: hex, sender: address, amount })).optional(),
      takesAll: z.boolean().optional(),
    }),
  ),
  checks: arrayOf(check),
  requires: arrayOf(check).optional(),
  after: arrayOf(z.number()),
  mustFinish: z.boolean().optional(),
  undoes: z.boolean().optional(),
  wait: z.number().optional(),
  makes: address.optional(),
  presigned: hex.optional(),
  enables: hex.optional(),
  entries: arrayOf(z.number()).optional(),
  record: recorded.optional(),
  gas: z.number(),
});

/** Its fields tell its kind, so they are not checked against one. */
const step = stepFields as unknown as z.ZodType<Step>;

const held = arrayOf(z.object({ asset, balance: amount }));
const fromExits = z
  .object({ admins: arrayOf(address), withdrawalFunctions: arrayOf(hex) })
  .optional();

const part = z.object({
  subject: address,
  name: z.string().optional(),
  guards: arrayOf(asset),
  held,
  fromBlock: z.number(),
  fromExits,
});

export const planSchema = z.object({
  title: z.string(),
  motivation: z.string().optional(),
  chainId: z.number(),
  block: z.number(),
  blockHash: hex.optional(),
  subject: address.nullable(),
  parts: arrayOf(part).optional(),
  payer: address.optional(),
  steps: arrayOf(step),
  guards: arrayOf(asset),
  held,
  sparesOwed: z
    .object({
      fromBlock: z.number(),
      tickets: arrayOf(hex).optional(),
      overrides: arrayOf(overrideRow).optional(),
      refundWallets: arrayOf(address).optional(),
      sharesShortfall: z.boolean().optional(),
      includesUnclear: z.boolean().optional(),
      fromExits,
    })
    .optional(),
  evidence: z
    .array(
      z.object({
        asset,
        evidence: z.enum(['declared', 'foreign', 'surplus']).nullable(),
        reason: z.string(),
      }),
    )
    .optional(),
  prices: arrayOf(z.object({ asset: z.string(), usd: z.number() })).optional(),
  guard: z
    .object({
      isDeployed: z.boolean(),
      callers: arrayOf(address),
      totals: arrayOf(z.object({ caller: address, lot: hex, total: amount })),
    })
    .optional(),
  distributor: z.object({ address, treeFile: z.string() }).optional(),
  omissions: arrayOf(
    z.object({
      what: z.string(),
      why: z.string(),
      next: z.string().optional(),
      intended: z.boolean().optional(),
    }),
  ),
  warnings: arrayOf(z.string()),
  gaps: arrayOf(z.string()).optional(),
  notes: arrayOf(z.string()).optional(),
});
const plan: z.ZodType<Plan> = planSchema;

const result: z.ZodType<StepResult> = z.object({
  status: z.enum(['planned', 'done', 'partial', 'failed', 'waiting', 'exported']),
  transaction: hex.optional(),
  block: z.number().optional(),
  created: address.optional(),
  arrived: arrayOf(amount).optional(),
  note: z.string().optional(),
  readyAt: z.number().optional(),
  file: z.string().optional(),
  nonce: z.number().optional(),
});

/**
 * A step is one task, `call`. The stages of an admin's process, such as `schedule` or `propose`,
 * are tasks before it. Where one transaction makes several steps, it is the task `bundle` of the
 * first.
 */
const task = { step: z.number(), phase: z.string() };

export const headerSchema = z.object({
  type: z.literal('plan'),
  /**
   * Version 3 is the same without answers, a payer, parts and the guard. Version 2 also lacks
   * distributors, the hash of the plan's block, and admins beyond Safes and timelocks.
   */
  version: z.literal([2, 3, 4]),
  id: hex,
  /** What was asked for; the same command gives the same text. */
  intent: z.string(),
  createdAt: z.string(),
  /** Tells a development chain from the one that ran before it under the same id. */
  genesis: hex.nullable(),
  signer: address.nullable(),
  /** The signer's nonce at the plan's block. */
  nonce: z.number(),
  /**
   * For each step in a timelock: how often the same call had been executed there, which gives its
   * salt.
   */
  rounds: arrayOf(z.number()).optional(),
  plan,
});

export const entrySchema = z.discriminatedUnion('type', [
  /** Written and flushed before the transaction is broadcast. */
  z.object({
    type: z.literal('signed'),
    ...task,
    from: address,
    nonce: z.number(),
    hash: hex,
    raw: hex,
    block: z.number(),
    /** The native balances of those who pay and are paid, at that block. */
    balances: arrayOf(amount.nullable()).optional(),
  }),
  z.object({ type: z.literal('result'), ...task, result }),
  /** A reorg took the result away; the signed transactions still count. */
  z.object({ type: z.literal('unmined'), ...task }),
  /** Its nonce has been used up, so nothing that was signed for it can land any more. */
  z.object({ type: z.literal('void'), ...task }),
  /**
   * Something that an admin's operation has to keep, such as its time or the text of a proposal.
   */
  z.object({ type: z.literal('choice'), key: z.string(), value: z.string() }),
  /** Its stages are in this file, for others to begin. */
  z.object({ type: z.literal('exported'), file: z.string() }),
  z.object({ type: z.literal('closed'), abandoned: z.boolean().optional() }),
]);

export type Header = z.output<typeof headerSchema>;
export type JournalEntry = z.output<typeof entrySchema>;
export type Signed = Extract<JournalEntry, { type: 'signed' }>;
export type Task = Pick<Signed, 'step' | 'phase'>;
