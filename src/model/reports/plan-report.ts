import type { ReportedAsset } from '../asset';
import type { Authority } from '../authority';
import type { Evidence } from '../holding';
import type { StepStatus, WrittenFile } from '../plan';
import type { HeldRefundReport } from './question-report';

export type { StepStatus, WrittenFile };

/** A refund that goes to someone other than its sender. */
export interface RedirectReport {
  transaction: string;
  sender: string;
  amount: string;
  isSigned: boolean;
  /** What the sender signs to agree to it. */
  textToSign: string;
}

export interface PaymentReport extends ReportedAsset {
  from: string;
  to: string;
  amount: string;
  /** What reaches the recipient in the simulation, and what did on chain. */
  arrives: string;
  arrived: string | null;
  /** The transactions that it refunds, and those that it is the fee on. */
  refunds: string[];
  feeOn: string[];
  /** Null if it has no `redirects`, and `signed` if their senders have signed them all. */
  redirect: 'signed' | 'unsigned' | null;
  redirects: RedirectReport[];
}

/** The JSON of every command that writes. */
export interface PlanReport {
  schema: 1;
  title: string;
  chainId: number;
  block: number;
  status: StepStatus;
  /** The account that pays the refunds in the contract's place, if one does. */
  payer?: string;
  /** In a plan for several contracts: those that it pays out of, with their names in the config. */
  contracts?: { address: string; name: string | null }[];
  steps: {
    description: string;
    /** In a plan for several contracts: the one that the step is for. */
    contract?: string;
    caller: string;
    callerKind: Authority['kind'];
    authority: string;
    to: string | null;
    data: string;
    value: string;
    /** The nonce that its caller has to send it with, if it needs a particular one. */
    nonce?: number;
    payments: PaymentReport[];
    status: StepStatus;
    transaction: string | null;
    /** In a plan of `recreate` it is known beforehand. */
    created: string | null;
    /** The name under which the contract that it creates or upgrades is recorded. */
    contractName: string | null;
    readyAt: number | null;
    note: string | null;
  }[];
  /** Why each holding that it moves may be moved. */
  evidence: (ReportedAsset & { evidence: Evidence | null; reason: string })[];
  /**
   * The distributor that it uses, if any. Until that is deployed, `address` is a stand-in and there
   * is no file.
   */
  distributor?: { address: string; deployed: boolean; treeFile: string | null };
  /** The files that this run wrote for others to act on. */
  files?: WrittenFile[];
  /** What was asked for and left out. */
  omissions: { what: string; why: string; next: string | null; intended: boolean }[];
  /** The refunds among the omissions that an answer would lift, if there are any. */
  questions?: HeldRefundReport[];
  warnings: string[];
  /** What was checked, and found in order. */
  notes: string[];
}
