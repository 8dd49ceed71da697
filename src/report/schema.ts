// The published JSON Schema of `scan --json` and `audit --json`. The compiler holds it to the
// report's types.
import { z } from 'zod';
import { STANDARDS } from '../model/asset';
import { KIND_NAMES } from '../model/authority';
import type { CensusReport } from '../model/reports/census-report';
import { HOME_RISKS, HOME_VERDICTS } from '../model/reports/home-report';
import type { AuditReport, AuthorityReport, ScanReport } from '../model/reports/report';

const address = z
  .string()
  .regex(/^0x[0-9a-fA-F]{40}$/)
  .describe('Checksummed.');
const amount = z.string().regex(/^\d+$/).describe('Base units.');
const hash = z.string().regex(/^0x[0-9a-f]{64}$/);
const wholeNumber = z.int().nonnegative();

const authority: z.ZodType<AuthorityReport, AuthorityReport> = z.object({
  kind: z.enum(Object.keys(KIND_NAMES) as AuthorityReport['kind'][]),
  address,
  role: z
    .enum(['owner', 'proposer', 'executor', 'admin', 'member'])
    .optional()
    .describe('What it is to the account that it stands behind.'),
  threshold: wholeNumber.optional(),
  delay: wholeNumber.optional().describe('In seconds.'),
  memberDelay: wholeNumber
    .optional()
    .describe("For how many seconds an AccessManager makes this member's call wait."),
  voting: z.object({ length: wholeNumber, unit: z.enum(['block', 'second']) }).optional(),
  behind: z.array(z.lazy(() => authority)),
});

const question = z.object({
  kind: z.enum(['payment', 'unread', 'waiting']),
  text: z.string(),
  payment: z
    .object({
      transaction: hash
        .nullable()
        .describe('Null where only balances show the payment, as is from.'),
      block: wholeNumber,
      from: address.nullable(),
      to: address,
      token: address.nullable(),
      tokenId: z.string().nullable(),
      amount,
    })
    .optional(),
});

const transfer = z.object({
  transaction: hash,
  block: wholeNumber,
  amount,
  unclear: z.boolean(),
  hold: z.string().nullable(),
  override: z.string().nullable().describe('What the overrides say of it: a recipient, or skip.'),
  questions: z.array(question).optional().describe('Why it may have been paid already.'),
});

const plainExit = z.object({
  verdict: z.enum(['admin', 'anyone', 'upgrade', 'disallowed', 'none-found', 'unknown']),
  caller: address.optional(),
  authority: z.string().optional().describe('The caller with whoever stands behind it, in words.'),
  controller: authority.optional().describe('The same, with whole addresses.'),
  selector: z.string().optional(),
  signature: z.string().optional(),
  argumentTypes: z.array(z.string()).optional(),
  needs: z
    .enum(['pause', 'approve', 'announce'])
    .optional()
    .describe('What has to be done beside the call.'),
  pays: z.enum(['recipient', 'caller', 'fixed']).optional(),
  payee: address.optional(),
  takesAll: z.literal(true).optional().describe('Every way out takes the whole balance.'),
  proof: z
    .enum(['balances', 'call'])
    .optional()
    .describe('call: the endpoint refused state overrides, so no balance was measured.'),
  note: z.string().optional(),
});

const enablingCall = z.object({
  contract: address,
  caller: address.optional().describe('Absent if anyone may make it.'),
  selector: z.string(),
  signature: z.string().optional(),
  argumentTypes: z.array(z.string()),
  stays: z.boolean().describe('It leaves something changed that no call was found to put back.'),
});

const exit = plainExit.extend({
  enabledBy: z
    .array(enablingCall)
    .optional()
    .describe('The calls that rescue makes first, with --enable.'),
  onward: plainExit.optional().describe('Where payee is a contract: its own way out.'),
});

const holding = z.object({
  standard: z.enum(STANDARDS),
  token: address.nullable(),
  tokenId: z.string().regex(/^\d+$/).nullable(),
  symbol: z.string().nullable(),
  decimals: wholeNumber.nullable(),
  balance: amount.nullable().describe('Null: it could not be read.'),
  stuck: amount
    .optional()
    .describe(
      'With owed and unclear it adds up to the balance. A quick scan leaves out these and the rest.',
    ),
  owed: amount.optional(),
  unclear: amount.optional(),
  usd: z
    .number()
    .nullable()
    .optional()
    .describe('What the whole balance would fetch now, in dollars.'),
  spam: z.string().nullable().optional().describe('Why it is spam.'),
  evidence: z
    .enum(['declared', 'foreign', 'surplus'])
    .nullable()
    .optional()
    .describe('What shows that the contract has no claim on what is stuck.'),
  reason: z.string().optional(),
  whyOwed: z.string().optional(),
  whyUnclear: z.string().optional(),
  senders: z
    .array(
      z.object({
        address,
        amount,
        transactions: z.array(hash),
        blocks: z.array(wholeNumber),
        hold: z.string().nullable(),
        transfers: z.array(transfer),
      }),
    )
    .optional()
    .describe('Those who are still to be refunded.'),
  exit: exit.optional(),
});

const home = z
  .object({
    verdict: z.enum(HOME_VERDICTS).describe('impossible is for good. unknown is a gap.'),
    why: z.string(),
    next: z.string().nullable(),
    chainId: wholeNumber,
    network: z.string().nullable(),
    transaction: hash.nullable().describe('Its creation at home.'),
    creator: address.nullable(),
    method: z.enum(['nonce', 'salt']).nullable(),
    signer: address.nullable().describe('The account that has to send it. Null if anyone may.'),
    admins: z.array(address).describe('Its owners here, once it is made.'),
    homeAdmins: z.array(address).describe('Its owners at home, today.'),
    risks: z.array(z.enum(HOME_RISKS)),
    warnings: z.array(z.string()),
  })
  .describe('Whether the contract that another chain has at this address can be made here.');

const proxy = z.object({
  kind: z.enum([
    'transparent',
    'uups',
    'beacon',
    'zeppelinos',
    'immutable-admin',
    'erc1822',
    'clone',
    'diamond',
    'safe',
    'custom',
  ]),
  implementation: address.nullable(),
  admin: address.nullable(),
  beacon: address.nullable(),
  facets: z.array(address).optional(),
});

const arrival = z.object({
  contract: address,
  sender: address,
  token: address.nullable(),
  tokenId: z.string().nullable(),
  amount,
  state: z.enum(['due', 'held', 'waiting', 'refunded', 'gone']),
  outstanding: amount,
  returnable: z.boolean(),
  fates: z
    .array(
      z.object({
        kind: z.enum([
          'deposit',
          'refunded',
          'redirected',
          'fee',
          'swept',
          'spent',
          'lost',
          'owed',
        ]),
        amount,
        to: address.nullable(),
        transaction: hash.nullable(),
        paidBy: address.nullable().describe('The wallet that paid, when it was not the contract.'),
      }),
    )
    .describe('What became of the rest, in order.'),
  answer: z.string(),
  command: z.string().optional().describe('The command that pays it, with which the answer ends.'),
});

const finding = z.object({
  id: z.string(),
  kind: z.enum([
    'stuck',
    'anyone',
    'implementation',
    'admin',
    'disallow-list',
    'lock',
    'wrong-chain',
  ]),
  home: z.string().optional().describe('For `wrong-chain`: the network that has the contract.'),
  network: z.string().nullable(),
  chainId: wholeNumber,
  contract: address,
  name: z.string().nullable(),
  message: z.string(),
  token: address.nullable().optional(),
  tokenId: z.string().nullable().optional(),
  amount: amount.optional(),
  usd: z.number().nullable().optional(),
  transfers: z.array(z.object({ sender: address, transaction: hash, amount })).optional(),
});

const holders = z.object({ count: wholeNumber, balance: amount });

const census = z.object({
  standard: z.enum(STANDARDS),
  token: address,
  tokenId: z.null(),
  symbol: z.string().nullable(),
  decimals: wholeNumber.nullable(),
  supply: amount.nullable(),
  source: z.enum(['logs', 'list']).describe('Where the holders came from.'),
  earliestBlock: wholeNumber.describe('Before block, if a run that was cut short read part of it.'),
  stuck: amount.describe('The sum over contracts, as are owed and unclear.'),
  owed: amount,
  unclear: amount,
  studied: holders.describe('The contracts whose balances were divided.'),
  unstudied: holders.describe(
    'The contracts that the run did not get to. All that they hold is unclear.',
  ),
  wallets: holders.describe('Safes, smart accounts and the like. They are not in contracts.'),
  keys: holders.describe('Accounts with no code of their own. They are not in contracts.'),
});

type AnyReport = ScanReport & Partial<AuditReport> & Partial<CensusReport>;

export const reportSchema = z.object({
  schema: z.literal(1),
  chainId: wholeNumber,
  block: wholeNumber.describe('Every read is pinned to this block.'),
  timestamp: wholeNumber
    .optional()
    .describe('When it was mined, in seconds since 1970. Left out with networks.'),
  complete: z.boolean(),
  gaps: z.array(z.string()).describe('What could not be read, and what to do about it.'),
  contracts: z.array(
    z.object({
      address,
      chainId: wholeNumber.optional(),
      network: z.string().optional(),
      name: z.string().optional().describe('What the config calls it.'),
      proxy: proxy.nullable(),
      holdings: z.array(holding),
      belowMinUsd: wholeNumber.optional().describe('How many holdings --min-usd left out.'),
      noContract: z
        .literal(true)
        .optional()
        .describe('No contract stands at the address. Not with --quick.'),
      home: home.optional(),
    }),
  ),
  transactions: z
    .array(
      z.object({
        hash,
        chainId: wholeNumber,
        network: z
          .string()
          .optional()
          .describe('Its network in the config. It may be left out for the default one.'),
        outcome: z.enum(['arrived', 'reverted', 'approval', 'no-code', 'nothing']),
        answer: z.string().describe('The outcome in words.'),
        transfers: z.array(arrival),
        unread: z
          .array(z.string())
          .optional()
          .describe('What else it may have brought, which could not be read.'),
      }),
    )
    .optional()
    .describe('With --tx or --sender.'),
  networks: z
    .array(
      z.object({
        name: z.string().nullable(),
        chainId: wholeNumber.nullable(),
        block: wholeNumber.nullable(),
        timestamp: wholeNumber.optional(),
        complete: z.boolean(),
      }),
    )
    .optional()
    .describe(
      'In a scan of several networks, and in an audit, which also has findings and accepted.',
    ),
  findings: z.array(finding).optional(),
  accepted: z.boolean().optional(),
  census: census.optional().describe('With --everywhere.'),
}) satisfies z.ZodType<AnyReport, AnyReport>;
