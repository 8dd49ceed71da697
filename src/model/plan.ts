import type { Address, Hex } from './address';
import type { Asset } from './asset';
import type { Authority } from './authority';
import type { Evidence, FromExits } from './holding';
import type { Overrides } from './refunds/overrides';
import type { HeldRefundReport } from './reports/question-report';
import { sum, totalOf } from './utils/collections';

/** The part of a lot that a payment pays. A journal of version 1 has neither its sender nor its amount. */
export interface PaidLot {
  transaction: Hex;
  sender?: Address | undefined;
  amount?: bigint | undefined;
  purpose: 'refund' | 'fee' | 'sweep';
  /** Who gets it in the end, even if it passes through the admin's wallet. */
  payee: Address;
  /** It is settled by funding this distributor, which pays the payee. */
  distributor?: Address | undefined;
  /** The sender has signed that `payee` may have it. */
  isSigned?: boolean | undefined;
}

/** A movement that a step must cause, and is judged by. */
export interface Payment {
  asset: Asset;
  from: Address;
  to: Address;
  /** The most that may leave `from`. */
  amount: bigint;
  /** What reached `to` in the simulation; less than `amount` when the token takes a fee. */
  arrives: bigint;
  /** The recipient uses it at once, so it is judged by what leaves `from`. */
  onward?: boolean | undefined;
  lots?: PaidLot[] | undefined;
  /** It takes more than is to be paid, and a later step puts the rest back. */
  putsBack?: boolean | undefined;
  /** `release` asked for it, which the memo says. */
  isRelease?: boolean | undefined;
  /** The lots that a release plainly takes. Only the guard is told of them. */
  spends?: { transaction: Hex; sender: Address; amount: bigint }[] | undefined;
  /** The call names no amount, so it takes whatever is there when it is made. */
  takesAll?: boolean | undefined;
}

/** Something that holds once a step has worked: a getter's first word, or a storage slot, has this value. */
export interface Check {
  address: Address;
  read: { data: Hex } | { slot: Hex };
  equals: Hex;
  /** Says what is wrong if it does not hold. */
  otherwise: string;
}

/** What the deployment records keep of a step. */
export interface Recorded {
  kind: 'deployment' | 'upgrade';
  name: string;
  address: Address;
  arguments?: string[] | undefined;
  /** For a proxy: the code behind it, now and before. */
  implementation?: Address | undefined;
  previous?: Address | undefined;
  /** The storage layout of the code at `address`, as @openzeppelin/upgrades-core describes it. */
  layout?: unknown;
}

export type AccessList = { address: Address; storageKeys: Hex[] }[];

/** What every step has. Whatever stands between the signer and `actor`, such as a Safe, is added when it is sent. */
interface StepBase {
  description: string;
  /** In a plan for several contracts: the place of its contract among the plan's `parts`. */
  part?: number | undefined;
  actor: Authority;
  data: Hex;
  value: bigint;
  payments: Payment[];
  checks: Check[];
  /** Must hold before it is sent, or the plan is out of date. */
  requires?: Check[] | undefined;
  /** The steps, counted back from this one, that must have worked first: 1 is the one before. */
  after: number[];
  /** Used in the simulation, without the transaction's own cost. */
  gas: number;
}

/** For a step that has to give code to an address that is known beforehand, or to use up a nonce on the way there. */
interface AtKnownAddress {
  /** The actor's nonce that it has to use. */
  nonce?: number | undefined;
  makes?: Address | undefined;
}

/** A call of a contract, or a plain payment. */
interface CallFields extends AtKnownAddress {
  to: Address;
  /** It lets a Safe take the coin on 2,300 gas. The Safe comes first. Only a key's own transaction has one. */
  accessList?: AccessList | undefined;
  /**
   * Stopping before this step would leave things halfway, so the plan stays open until it is done.
   * If it pays nothing, it only tidies up, and runs however the steps before it ended.
   */
  mustFinish?: boolean | undefined;
  /** It undoes the first step of `after`, and so is left out if that failed. */
  undoes?: boolean | undefined;
  /** Seconds that have to pass after the step that announces it. */
  wait?: number | undefined;
  /** The replay whose gas this step pays for. If the endpoint would refuse that, this is not sent. */
  enables?: Hex | undefined;
  /** For an upgrade. */
  record?: Recorded | undefined;
}

/** A key deploys a contract. */
interface CreationFields extends AtKnownAddress {
  to: null;
  /** Stands for the created contract in later steps, until its address is known. */
  creates?: Address | undefined;
  record?: Recorded | undefined;
}

/** A transaction that was signed elsewhere, and is only broadcast. */
interface ReplayFields extends AtKnownAddress {
  to: Address | null;
  presigned: Hex;
}

/** Anyone has a distributor pay entries of its list. */
interface PushFields {
  to: Address;
  /** The index in the list of each of `payments`. */
  entries: number[];
}

type FieldName = keyof CallFields | keyof CreationFields | keyof ReplayFields | keyof PushFields;

/** The fields of the other kinds can be read, and never set. Stored steps have no tag, so their fields tell the kind. */
type StepWith<Fields> = StepBase & Fields & { [Name in Exclude<FieldName, keyof Fields>]?: undefined };

export type CallStep = StepWith<CallFields>;
export type CreationStep = StepWith<CreationFields>;
export type ReplayStep = StepWith<ReplayFields>;
export type PushStep = StepWith<PushFields>;

export type Step = CallStep | CreationStep | ReplayStep | PushStep;

export const isCall = (step: Step): step is CallStep => step.to !== null && !step.presigned && !step.entries;

/** It only uses up a nonce. */
export const isFiller = ({ nonce, data, value, makes, presigned }: Step): boolean =>
  nonce !== undefined && data === '0x' && value === 0n && !makes && !presigned;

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

/** What a plan for several contracts has for each of them. The fields are as in a plan for that contract alone. */
export interface PlanPart extends Pick<Plan, 'guards' | 'held'>, Pick<ScanSettings, 'fromBlock' | 'fromExits'> {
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
  /** Balances of the subject that nobody else has reason to lower. If one falls, the plan is out of date. */
  held: { asset: Asset; balance: bigint }[];
  /** It must take nothing that is owed, and pay only lots that are due, as a scan with these settings finds them. */
  sparesOwed?: ScanSettings | undefined;
  /** The contract's admins, in whose queues the same funds may wait. It is dropped once they are checked. */
  admins?: Address[] | undefined;
  /** Why each holding that it moves may be moved. */
  evidence?: { asset: Asset; evidence: Evidence | null; reason: string }[] | undefined;
  /** What one base unit of each priced asset that it moves is worth, by `assetKey`. */
  prices?: { asset: string; usd: number }[] | undefined;
  /** What the scan that it rests on could not read. */
  gaps?: string[] | undefined;
  /** The guard against paying twice, as it stood at `block`. `totals` leaves out those of zero. */
  guard?:
    | { isDeployed: boolean; callers: Address[]; totals: { caller: Address; lot: Hex; total: bigint }[] }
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
  /** It was not sent, but still waits in its admin, where anyone may execute it. This result is not journalled. */
  staysQueued?: boolean | undefined;
}

/** A later run will find the same, so the journal keeps it. */
export const isFinal = ({ status, staysQueued }: StepResult): boolean => status !== 'planned' && !staysQueued;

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

/** An account may both get and pay an asset in one transaction. Its balance then shows only the difference of these two. */
export const paidTo = (payments: Payment[], asset: Asset, account: Address): bigint =>
  sum(ofAsset(payments, asset).flatMap(({ to, arrives }) => (to === account ? [arrives] : [])));
export const paidBy = (payments: Payment[], asset: Asset, account: Address): bigint =>
  totalOf(ofAsset(payments, asset).filter(({ from }) => from === account));

/** A payment's part of all that its recipient gained, where one transaction pays them several times. */
export function shareOfGain(payments: Payment[], { asset, to, arrives }: Payment, gain: bigint): bigint {
  const expected = paidTo(payments, asset, to);
  return expected > arrives ? (gain * arrives) / expected : gain;
}

export function statusOf({ omissions }: Plan, results: StepResult[]): StepStatus {
  const hasAny = (...statuses: StepStatus[]): boolean => results.some(({ status }) => statuses.includes(status));
  const isUnfinished = hasAny('failed', 'partial', 'planned') || omissions.some(({ intended }) => !intended);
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
export function subjectOf({ subject, parts }: Subjects, { part }: Pick<Step, 'part'>): Address | null {
  return part === undefined ? subject : (parts?.[part]?.subject ?? null);
}

/** For a plan of one contract: the account whose funds it pays out. */
export const sourceOf = ({ subject, payer }: Pick<Plan, 'subject' | 'payer'>): Address | null => payer ?? subject;

/** The payments of a step by which funds leave its contract, or the account that pays in its place. */
export function takenIn(plan: Sources, step: Step): Payment[] {
  const source = plan.payer ?? subjectOf(plan, step);
  return step.payments.filter(({ from }) => from === source);
}

export const takingSteps = (plan: Plan): Step[] => plan.steps.filter((step) => takenIn(plan, step).length > 0);

/** What is sent on from a wallet is not among them. */
export function paymentsOut(plan: Sources & Pick<Plan, 'steps'>): Payment[] {
  return plan.steps.flatMap((step) => takenIn(plan, step));
}

export const movesFunds = (plan: Plan): boolean => takingSteps(plan).length > 0;

/**
 * The plan as each of its contracts would have it alone, in the order of `parts`. The steps of the others keep their
 * places, and pay nothing.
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
    steps: plan.steps.map((step) => ({ ...step, part: undefined, payments: step.part === place ? step.payments : [] })),
  }));
}
