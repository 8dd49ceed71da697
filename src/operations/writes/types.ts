import type { Quote } from '../../model/plan';
import type { PlanReport } from '../../model/reports/plan-report';
import type { HeldRefundReport } from '../../model/reports/question-report';
import type { HoldingReport } from '../../model/reports/report';
import type {
  Amount,
  FilterOptions,
  HomeOptions,
  OverrideEntry,
  OverrideOptions,
  ScanOptions,
  Signer,
  SignerSource,
  Token,
} from '../types';

export type { Quote };

export interface PlanOptions {
  /** Who will sign. Without it the plan is for whoever may act, as in a dry run. */
  from?: string;
  /** What a Safe has to do will be written to a file, by `send`'s `safeBatch`. */
  safeBatch?: boolean;
  /** The same for `send`'s `safeService` and `exportFile`. */
  safeService?: boolean;
  exportFile?: boolean;
}

/** Calldata, or a signature followed by its arguments as text. */
export type Call = string | string[];

export interface RecipientOptions {
  /** Pay a contract from which no way out was found. */
  unsafeRecipient?: boolean;
}

/**
 * One or several, by address or by name. `all` stands for those that the config has for the
 * network.
 */
export type Contracts = string | string[] | { all: true };

export interface RescueOptions extends ScanOptions, FilterOptions, PlanOptions, RecipientOptions {
  /** An address, or `senders` to give each back what they sent. */
  to: string;
  includeUnclear?: boolean;
  /** Also move spam. A token that `tokens` names is never taken for spam. */
  includeSpam?: boolean;
  viaUpgrade?: boolean;
  /** Makes the calls that a way out needs first, which a scan lists in `enabledBy`. */
  enable?: boolean;
  /** Keep this much of each refund, and pay it to `to`. */
  fee?: { percent: number | string; to: string };
  /** Leave out refunds that are worth fewer dollars than this. They stay due. */
  minRefund?: number;
  /** For a proposal's description. The title is also that of the plan and its files. */
  title?: string;
  motivation?: string;
  /** Refund only these. */
  transactions?: string[];
  /** Refund through a RefundDistributor, in a few transactions. */
  distributor?: boolean;
  /**
   * Where to write the distributor's list. Default: refunds-<its address>.json in the working
   * folder.
   */
  treeFile?: string;
  /**
   * Where nothing shows whose a withdrawal or a loss was, let all whose it could have been share
   * it.
   */
  shareShortfall?: boolean;
  /**
   * Pay the refunds from this key, Safe or timelock, and leave the contract's funds where they are.
   */
  payFrom?: string;
  /**
   * Shown the refunds that are held for an answer, before the plan is made. The rows that it
   * returns count at once.
   */
  onQuestions?(held: HeldRefundReport[]): OverrideEntry[] | Promise<OverrideEntry[]>;
}

export interface ClaimOptions extends PlanOptions, OverrideOptions {
  /** Pay only these. Default: all who are unpaid. */
  recipients?: string[];
}

export interface RescueChoice
  extends Pick<RescueOptions, 'to' | 'includeUnclear' | 'viaUpgrade' | 'enable'> {
  /** Some of those that were offered. Default: all. */
  holdings?: HoldingReport[];
}

export interface RescueDestination {
  /** An address, `senders`, or a function that is shown what is stuck or unclear and chooses. */
  to: string | ((offered: HoldingReport[]) => Promise<RescueChoice>);
}

export interface ReleaseOptions extends Omit<ScanOptions, 'tokens'>, PlanOptions, RecipientOptions {
  token: Token;
  tokenId?: bigint;
  /** `all` is all that is not owed. It may be left out for a single NFT. */
  amount?: Amount;
  to: string;
  /** As for a rescue. */
  enable?: boolean;
  unsafeReleaseOwed?: boolean;
}

export interface TransferOptions extends PlanOptions, RecipientOptions {
  token: string;
  to: string;
  amount: Amount;
  /** For the recipient's hook. */
  data?: string;
  /** Approve the recipient, and then make this call on it. */
  call?: Call;
  /** Send the tokens of this Safe or timelock instead of the signer's. */
  owner?: string;
}

export interface DeployOptions extends PlanOptions {
  /** All of the contract's arguments, as `stuck-funds deploy --list` shows them. */
  arguments?: unknown[];
  /** The same as a person types them, where those with defaults may be left out. */
  argumentTexts?: string[];
  admin?: string;
  disallow?: Token[];
  immutable?: boolean;
}

export interface RecreateOptions extends PlanOptions, HomeOptions {
  /** The admin of each vault that it deploys. Default: the key that deploys it. */
  admin?: string;
  /** Go on although its admins here would not be those that it has at home today. */
  unsafeOldAdmins?: boolean;
}

export interface UpgradeOptions extends PlanOptions {
  /** Plain text is taken as a shipped name, else as a file, else as an address. */
  implementation: string | { name: string } | { artifact: string } | { address: string };
  /** To run on the new code in the same transaction. */
  call?: Call;
  reference?: string;
  unsafeSkipStorageCheck?: boolean;
  unsafeAllow?: string[];
}

/**
 * A simulated plan, to show and then to pass to `send` as it is. `gaps` are what its scan could not
 * read.
 */
export type Plan = Readonly<PlanReport & { gaps: string[] }>;

export interface SendOptions {
  signer?: Signer | SignerSource;
  /** The file to write a Safe's calls to. */
  safeBatch?: string;
  /** The URL of a Safe Transaction Service to propose them to instead. Its key is SAFE_API_KEY. */
  safeService?: string;
  /** The file to write every stage to. Only the deployments that they need are sent. */
  exportFile?: string;
  /** The most to pay for a unit of gas, and the tip, in wei. */
  gasPrice?: bigint;
  priorityGasPrice?: bigint;
  legacy?: boolean;
  confirmations?: number;
  /** Seconds to wait for each transaction. */
  timeout?: number;
  speedUp?: boolean;
}

/** A plan that the journal keeps open, for `resume`. */
export interface UnfinishedPlan {
  id: string;
  createdAt: string;
  /** The exported batch that it waits for a Safe to execute. */
  batchFile: string | null;
}

export interface WriteResult<Details = object> {
  /** Check its `status`. It has no steps if there was nothing to do. */
  plan: PlanReport;
  details: Details;
  /** What its scan could not read. */
  gaps: string[];
  /** The file that this run wrote for others to act on. `plan.files` says more. */
  wrote: string | null;
  unfinished: UnfinishedPlan | null;
}

export type Question =
  | { kind: 'send'; transactions: number }
  | { kind: 'sign' }
  | { kind: 'finish' }
  | { kind: 'abandon' };

/** Each callback is awaited, and an error from one stops the write there. */
export interface WriteOptions<Details = object> extends SendOptions {
  /** Who the signer must be; in a dry run, who to plan for. */
  from?: string;
  dryRun?: boolean;
  /** Shown the simulated plan before anything is signed. */
  onPlan?(plan: PlanReport, quote: Quote): unknown;
  /** Anything but true cancels. Without it, nothing is asked. */
  confirm?(question: Question): boolean | Promise<boolean>;
  /**
   * Sending begins. `soFar` says at any moment what the journal holds, and is undefined until
   * something is signed. A function that it returns is called if sending ends without an error.
   */
  onSend?(soFar: () => PlanReport | undefined): (() => void) | undefined;
  /**
   * Called before the plan is closed: a process that dies in here finishes this plan next time, and
   * makes no other.
   */
  onResult?(result: WriteResult<Details>): unknown;
}

/** The options of a plan function, for the operation that also sends. */
export type WithSending<Options, Details = object> = Omit<Options, keyof PlanOptions> &
  WriteOptions<Details>;
