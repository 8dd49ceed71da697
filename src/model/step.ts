// One transaction of a plan, and what it has to cause.
import type { Address, Hex } from './address';
import type { Asset } from './asset';
import type { Authority } from './authority';

/**
 * The part of a lot that a payment pays. A journal of version 1 has neither its sender nor its
 * amount.
 */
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

/**
 * Something that holds once a step has worked: a getter's first word, or a storage slot, has this
 * value.
 */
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

/**
 * What every step has. Whatever stands between the signer and `actor`, such as a Safe, is added
 * when it is sent.
 */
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

/**
 * For a step that has to give code to an address that is known beforehand, or to use up a nonce on
 * the way there.
 */
interface AtKnownAddress {
  /** The actor's nonce that it has to use. */
  nonce?: number | undefined;
  makes?: Address | undefined;
}

/** A call of a contract, or a plain payment. */
interface CallFields extends AtKnownAddress {
  to: Address;
  /**
   * It lets a Safe take the coin on 2,300 gas. The Safe comes first. Only a key's own transaction
   * has one.
   */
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
  /**
   * The replay whose gas this step pays for. If the endpoint would refuse that, this is not sent.
   */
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

/**
 * The fields of the other kinds can be read, and never set. Stored steps have no tag, so their
 * fields tell the kind.
 */
type StepWith<Fields> = StepBase &
  Fields & { [Name in Exclude<FieldName, keyof Fields>]?: undefined };

export type CallStep = StepWith<CallFields>;
export type CreationStep = StepWith<CreationFields>;
export type ReplayStep = StepWith<ReplayFields>;
export type PushStep = StepWith<PushFields>;

export type Step = CallStep | CreationStep | ReplayStep | PushStep;

export const isCall = (step: Step): step is CallStep =>
  step.to !== null && !step.presigned && !step.entries;

/** It only uses up a nonce. */
export const isFiller = ({ nonce, data, value, makes, presigned }: Step): boolean =>
  nonce !== undefined && data === '0x' && value === 0n && !makes && !presigned;
