import type { Address, Hex } from './address';
import type { Asset } from './asset';
import type { Evidence, FromExits } from './holding';
import type { Overrides } from './refunds/overrides';
import type { HeldRefundReport } from './reports/question-report';
import type { Payment, Step } from './step';
import { sum, totalOf } from './utils/collections';

/** Something that was asked for and is not in the plan. */
export interface Omission {
  what: string;
  why: string;
  next?: string | undefined;
  /** Leaving it is the right result, not unfinished work. */
  intended?: boolean | undefined;
}

export interface ScanSettings {
  fromBlock: number;
  tickets?: Hex[] | undefined;
  overrides?: Overrides | undefined;
  refundWallets?: Address[] | undefined;
  sharesShortfall?: boolean | undefined;
  /** Only for telling a verifier what to accept. */
  includesUnclear?: boolean | undefined;
  fromExits?: FromExits | undefined;
}

/**
 * What a plan for several contracts has for each of them. The fields are as in a plan for that
 * contract alone.
 */
export interface PlanPart
  extends Pick<Plan, 'guards' | 'held'>,
    Pick<ScanSettings, 'fromBlock' | 'fromExits'> {
  subject: Address;
  /** Its name in the config. */
  name?: string | undefined;
}

export interface Plan {
  title: string;
  /** Why it is made, in its maker's words, for a proposal's description. */
  motivation?: string | undefined;
  chainId: number;
  /** The block that it was planned and simulated at. */
  block: number;
  blockHash?: Hex | undefined;
  /** The contract that it acts on. Null if there is none, or there are several. */
  subject: Address | null;
  parts?: PlanPart[] | undefined;
  /** The account that pays the subject's refunds in its place. */
  payer?: Address | undefined;
  steps: Step[];
  /** Holdings of the subject that may fall only by the planned payments. */
  guards: Asset[];
  /**
   * Balances of the subject that nobody else has reason to lower. If one falls, the plan is out of
   * date.
   */
  held: { asset: Asset; balance: bigint }[];
  /**
   * It must take nothing that is owed, and pay only lots that are due, as a scan with these
   * settings finds them.
   */
  sparesOwed?: ScanSettings | undefined;
  /**
   * The contract's admins, in whose queues the same funds may wait. It is dropped once they are
   * checked.
   */
  admins?: Address[] | undefined;
  /** Why each holding that it moves may be moved. */
  evidence?: { asset: Asset; evidence: Evidence | null; reason: string }[] | undefined;
  /** What one base unit of each priced asset that it moves is worth, by `assetKey`. */
  prices?: { asset: string; usd: number }[] | undefined;
  /** What the scan that it rests on could not read. */
  gaps?: string[] | undefined;
  /** The guard against paying twice, as it stood at `block`. `totals` leaves out those of zero. */
  guard?:
    | {
        isDeployed: boolean;
        callers: Address[];
        totals: { caller: Address; lot: Hex; total: bigint }[];
      }
    | undefined;
  /** The distributor that it deploys or calls, and the file of its list. */
  distributor?: { address: Address; treeFile: string } | undefined;
  omissions: Omission[];
  /** The refunds among the omissions that an answer would lift. */
  questions?: HeldRefundReport[] | undefined;
  warnings: string[];
  /** What was checked, and found in order. */
  notes?: string[] | undefined;
}

export type StepStatus = 'planned' | 'done' | 'partial' | 'failed' | 'waiting' | 'exported';

export interface StepResult {
  status: StepStatus;
  transaction?: Hex | undefined;
  block?: number | undefined;
  created?: Address | undefined;
  /** What each payment delivered, read from the chain. */
  arrived?: bigint[] | undefined;
  note?: string | undefined;
  /** For a step in a timelock: when it can be executed, in seconds since 1970. */
  readyAt?: number | undefined;
  /** For a step of a batch that the journal remembers: the file that it was written to. */
  file?: string | undefined;
  /** For such a step: the nonce of the Safe or the key that the file binds it to. */
  nonce?: number | undefined;
  /**
   * It was not sent, but still waits in its admin, where anyone may execute it. This result is not
   * journalled.
   */
  staysQueued?: boolean | undefined;
}

/** A later run will find the same, so the journal keeps it. */
export const isFinal = ({ status, staysQueued }: StepResult): boolean =>
  status !== 'planned' && !staysQueued;

/** A file that others have to act on. */
export interface WrittenFile {
  kind: 'safe-batch' | 'export' | 'description' | 'safe-transaction';
  path: string;
  /** For a Safe's transaction: how many more owners have to sign. */
  missingSignatures?: number | undefined;
  /** It has been proposed to the Safe Transaction Service, and the file is only a copy. */
  isProposed?: boolean | undefined;
}

export interface Outcome {
  plan: Plan;
  status: StepStatus;
  results: StepResult[];
  files?: WrittenFile[] | undefined;
}

const ofAsset = (payments: Payment[], { token, tokenId }: Asset): Payment[] =>
  payments.filter(({ asset }) => asset.token === token && asset.tokenId === tokenId);

/**
 * An account may both get and pay an asset in one transaction. Its balance then shows only the
 * difference of these two.
 */
export const paidTo = (payments: Payment[], asset: Asset, account: Address): bigint =>
  sum(ofAsset(payments, asset).flatMap(({ to, arrives }) => (to === account ? [arrives] : [])));
export const paidBy = (payments: Payment[], asset: Asset, account: Address): bigint =>
  totalOf(ofAsset(payments, asset).filter(({ from }) => from === account));

/**
 * A payment's part of all that its recipient gained, where one transaction pays them several times.
 */
export function shareOfGain(
  payments: Payment[],
  { asset, to, arrives }: Payment,
  gain: bigint,
): bigint {
  const expected = paidTo(payments, asset, to);
  return expected > arrives ? (gain * arrives) / expected : gain;
}

export function statusOf({ omissions }: Plan, results: StepResult[]): StepStatus {
  const hasAny = (...statuses: StepStatus[]): boolean =>
    results.some(({ status }) => statuses.includes(status));
  const isUnfinished =
    hasAny('failed', 'partial', 'planned') || omissions.some(({ intended }) => !intended);
  if (isUnfinished) return hasAny('done', 'partial', 'waiting', 'exported') ? 'partial' : 'failed';
  if (hasAny('exported')) return 'exported';
  return hasAny('waiting') ? 'waiting' : 'done';
}

export interface Quote {
  /** How many transactions the signer sends; what goes into a Safe batch is not among them. */
  transactions: number;
  /** The signer signs a Safe's transaction, for other owners to complete. */
  signsForSafe?: boolean | undefined;
  /** In wei. */
  likelyFee: bigint;
  mostFee: bigint;
}

type Subjects = Pick<Plan, 'subject' | 'parts'>;
type Sources = Subjects & Pick<Plan, 'payer'>;

/** The contracts that it acts on. */
export function subjectsOf({ subject, parts }: Subjects): Address[] {
  if (parts) return parts.map((part) => part.subject);
  return subject ? [subject] : [];
}

/** The contract that a step acts on. */
export function subjectOf(
  { subject, parts }: Subjects,
  { part }: Pick<Step, 'part'>,
): Address | null {
  return part === undefined ? subject : (parts?.[part]?.subject ?? null);
}

/** For a plan of one contract: the account whose funds it pays out. */
export const sourceOf = ({ subject, payer }: Pick<Plan, 'subject' | 'payer'>): Address | null =>
  payer ?? subject;

/**
 * The payments of a step by which funds leave its contract, or the account that pays in its place.
 */
export function takenIn(plan: Sources, step: Step): Payment[] {
  const source = plan.payer ?? subjectOf(plan, step);
  return step.payments.filter(({ from }) => from === source);
}

export const takingSteps = (plan: Plan): Step[] =>
  plan.steps.filter((step) => takenIn(plan, step).length > 0);

/** What is sent on from a wallet is not among them. */
export function paymentsOut(plan: Sources & Pick<Plan, 'steps'>): Payment[] {
  return plan.steps.flatMap((step) => takenIn(plan, step));
}

export const movesFunds = (plan: Plan): boolean => takingSteps(plan).length > 0;

/**
 * The plan as each of its contracts would have it alone, in the order of `parts`. The steps of the
 * others keep their places, and pay nothing.
 */
export function plansByContract(plan: Plan): Plan[] {
  if (!plan.parts) return [plan];
  return plan.parts.map(({ subject, guards, held, fromBlock, fromExits }, place) => ({
    ...plan,
    subject,
    parts: undefined,
    guards,
    held,
    sparesOwed: { ...plan.sparesOwed, fromBlock, fromExits },
    steps: plan.steps.map((step) => ({
      ...step,
      part: undefined,
      payments: step.part === place ? step.payments : [],
    })),
  }));
}

/**
 * The title of a refund begins with this, which is part of the format of a file to sign. Once its
 * lots and memos have been deleted, no other field tells that the file was presented as a refund.
 */
export const REFUND_VERB = 'Refund';
