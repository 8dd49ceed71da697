import type { Standard } from '../asset';
import type { Authority } from '../authority';
import type { Evidence, ExitVerdict } from '../holding';
import type { Fate } from '../lot';
import type { ProxyInfo } from '../proxy';
import type { HomeReport } from './home-report';
import type { QuestionReport } from './question-report';

/**
 * The JSON of `scan` and `audit`. Addresses are checksummed; amounts are base units as decimal
 * strings.
 */
export interface ScanReport {
  schema: 1;
  chainId: number;
  /** Every read is pinned to this block. */
  block: number;
  /** When that block was mined, in seconds since 1970. A report with `networks` leaves it out. */
  timestamp?: number;
  complete: boolean;
  /** What could not be read, and what to do about it. */
  gaps: string[];
  contracts: ContractReport[];
  /** Only with `--tx` or `--sender`. */
  transactions?: TransactionReport[];
  /**
   * In a scan of the config's several networks. `chainId` and `block` are then the first one's, or
   * 0 if none was reached.
   */
  networks?: NetworkReport[];
}

export interface ContractReport {
  /** Only in a report with `networks`. */
  chainId?: number;
  /** The name of its network, in a scan of several. */
  network?: string;
  /** What the config calls it. */
  name?: string;
  address: string;
  proxy: ProxyInfo<string> | null;
  /** In a full scan, the most valuable first. */
  holdings: HoldingReport[];
  /** How many holdings --min-usd left out, if it left out any. */
  belowMinUsd?: number;
  /** Set if no contract stands at the address. A quick scan leaves it out. */
  noContract?: true;
  /** With --home, or where another network of the config has a contract at the address. */
  home?: HomeReport;
}

export interface HoldingReport {
  standard: Standard;
  token: string | null;
  tokenId: string | null;
  symbol: string | null;
  decimals: number | null;
  /** Null: could not be read. */
  balance: string | null;
  // A quick scan leaves out the rest.
  /** What the whole balance would fetch now, in dollars. Null with no market. */
  usd?: number | null;
  /** Why it is spam; null if it is not. */
  spam?: string | null;
  stuck?: string;
  owed?: string;
  unclear?: string;
  /** What shows that the contract has no claim on what is `stuck`. */
  evidence?: Evidence | null;
  reason?: string;
  /** The reason for that part alone, where there is such a part. */
  whyOwed?: string;
  whyUnclear?: string;
  senders?: SenderReport[];
  exit?: ExitReport;
}

export interface SenderReport {
  address: string;
  amount: string;
  transactions: string[];
  /** The block of each transaction. */
  blocks: number[];
  hold: string | null;
  /** The parts of `amount`. */
  transfers: TransferReport[];
}

/** What is still to be refunded of one transfer. */
export interface TransferReport {
  transaction: string;
  block: number;
  amount: string;
  /** It is part of the holding's `unclear`, not of its `stuck`. */
  unclear: boolean;
  hold: string | null;
  /** What the overrides say of it: a recipient, or `skip`. */
  override: string | null;
  /** Why it may have been paid already, if there is any such reason. */
  questions?: QuestionReport[];
}

/** An account, with whoever stands behind it. */
export interface AuthorityReport {
  kind: Authority['kind'];
  address: string;
  /** What it is to the account that it stands behind. */
  role?: 'owner' | 'proposer' | 'executor' | 'admin' | 'member';
  /** How many of its owners must sign. */
  threshold?: number;
  /** A timelock's, in seconds. */
  delay?: number;
  /** For how many seconds an AccessManager makes this member's call wait. */
  memberDelay?: number;
  /** A Governor's, from a proposal to the end of its vote. */
  voting?: { length: number; unit: 'block' | 'second' };
  behind: AuthorityReport[];
}

export interface EnablingCallReport {
  contract: string;
  /** Absent if anyone may make it. */
  caller?: string;
  selector: string;
  signature?: string;
  argumentTypes: string[];
  /** It leaves something changed that no call was found to put back. */
  stays: boolean;
}

export interface ExitReport {
  verdict: ExitVerdict;
  caller?: string;
  /** The caller with whoever stands behind it, in words. */
  authority?: string;
  /** The same, with whole addresses. */
  controller?: AuthorityReport;
  selector?: string;
  signature?: string;
  /** Without a signature, they are as the search found them to work. */
  argumentTypes?: string[];
  /** What has to be done beside the call. */
  needs?: 'pause' | 'approve' | 'announce';
  /** The calls that have to be made first, in order. A rescue makes them only with `--enable`. */
  enabledBy?: EnablingCallReport[];
  pays?: 'recipient' | 'caller' | 'fixed';
  payee?: string;
  /**
   * Set if every way out takes the whole balance. None is then used while part of that is owed to
   * users.
   */
  takesAll?: true;
  /**
   * Where `payee` is a contract: its own way out, by which the funds go on. Its verdict is
   * `none-found` if it has none.
   */
  onward?: ExitReport;
  /** `call`: the endpoint refused state overrides, so balances were not measured. */
  proof?: 'balances' | 'call';
  note?: string;
}

/**
 * `no-code`: it paid an address that has no contract. `nothing`: none of these, as far as it could
 * be read.
 */
export type TransactionOutcome = 'arrived' | 'reverted' | 'approval' | 'no-code' | 'nothing';

/**
 * `held`: someone has to decide, or something could not be read. `waiting`: its refund is in a
 * queue or a distributor. `gone`: nothing is left to refund, and its sender has not had it all
 * back. A deposit is `gone` too.
 */
export type TransferState = 'due' | 'held' | 'waiting' | 'refunded' | 'gone';

export interface TransactionReport {
  hash: string;
  chainId: number;
  /** Its network in the config. It may be left out for the default one. */
  network?: string;
  outcome: TransactionOutcome;
  /** The outcome in words. */
  answer: string;
  /** What it left in contracts. */
  transfers: {
    contract: string;
    sender: string;
    token: string | null;
    tokenId: string | null;
    amount: string;
    state: TransferState;
    /** What is still to be refunded of it. */
    outstanding: string;
    returnable: boolean;
    /** What became of the rest, in order. */
    fates: FateReport[];
    answer: string;
    /** The command that pays it, with which `answer` ends. Left out if there is none. */
    command?: string;
  }[];
  /** What else it may have brought, which could not be read. Left out if there is nothing. */
  unread?: string[];
}

export interface FateReport {
  kind: Fate['kind'] | 'deposit';
  amount: string;
  to: string | null;
  transaction: string | null;
  /** The wallet that paid, when it was not the contract. */
  paidBy: string | null;
}

export type FindingKind =
  'stuck' | 'anyone' | 'implementation' | 'admin' | 'disallow-list' | 'lock' | 'wrong-chain';

/** Something that differs from the accepted baseline. */
export interface Finding {
  /** The same for as long as the finding is the same. */
  id: string;
  kind: FindingKind;
  network: string | null;
  chainId: number;
  contract: string;
  name: string | null;
  message: string;
  /** For `wrong-chain`: the network that has the contract. */
  home?: string;
  /** For `stuck`, `anyone` and `wrong-chain`. */
  token?: string | null;
  tokenId?: string | null;
  amount?: string;
  /** What that amount is worth, in dollars. Null with no market. */
  usd?: number | null;
  /** For `stuck`: the latest 20 transfers that brought it. */
  transfers?: { sender: string; transaction: string; amount: string }[];
}

/** What a webhook gets as JSON: a finding, a digest that leads with its first finding, or gaps. */
export interface WebhookBody extends Omit<Finding, 'kind'> {
  schema: 1;
  kind: FindingKind | 'gap';
  /** In a digest: the findings, the first one included. */
  findings?: Finding[];
  gaps?: string[];
  /** How many more findings or gaps there are than are listed. */
  omitted?: number;
}

export interface NetworkReport {
  name: string | null;
  /** Null where the network could not be reached. */
  chainId: number | null;
  block: number | null;
  /** When that block was mined. An audit leaves it out. */
  timestamp?: number;
  complete: boolean;
}

/** Over several networks, `chainId` and `block` are the first one's, or 0 if none was reached. */
export interface AuditReport extends ScanReport {
  networks: NetworkReport[];
  findings: Finding[];
  /** The findings were accepted by this run. */
  accepted: boolean;
}
