// Whether the holder took part in an inflow, by being called or by logging. If it did, the inflow
// is a deposit, and no mistake.
import { selectorOf } from '../chain/abi';
import type { RpcTransaction, Snapshot } from '../chain/chain';
import { isReadOnly } from '../chain/code/bytecode';
import type { CodeProfile } from '../chain/code/code-profile';
import { callsHolder } from '../chain/simulate/replay';
import { type NestedCall, traceTransaction } from '../chain/traces';
import { type Address, type Hex, toAddress, ZERO } from '../model/address';
import type { Standard } from '../model/asset';
import type { Transfer } from '../model/history';
import { remember } from '../model/utils/collections';
import { callsByCalldata, callsByTrace, plainInflowsOfOwnToken } from './senders-calls';
import { asksFor, isTransferCall, transferCallsIn } from './transfer-calls';

/** Past this many traces, an inflow that only a trace could explain is unclear. */
const MAX_TRACES = 1000;

/** The functions by which a token tells its recipient of a transfer. */
const HOOKS: Record<Standard, string[]> = {
  native: [],
  erc20: [
    'tokensReceived(address,address,address,uint256,bytes,bytes)',
    'tokenReceived(address,uint256,bytes)',
    'tokenFallback(address,uint256,bytes)',
    'onTokenTransfer(address,uint256,bytes)',
    'onTransferReceived(address,address,uint256,bytes)',
  ],
  erc721: ['onERC721Received(address,address,uint256,bytes)'],
  erc1155: [
    'onERC1155Received(address,address,uint256,uint256,bytes)',
    'onERC1155BatchReceived(address,address,uint256[],uint256[],bytes)',
  ],
  erc6909: [],
};

/** What the judges of all of one holder's transactions share. */
export interface InflowJudging {
  at: Snapshot;
  profile: CodeProfile;
  /** The selectors of the holder's functions that change nothing. */
  readOnly: Set<Hex>;
  /** How many transactions have needed a trace so far. */
  tracesWanted: number;
}

export function startJudging(at: Snapshot, profile: CodeProfile): InflowJudging {
  const readOnly = new Set(profile.functions.filter(isReadOnly).map(({ selector }) => selector));
  return { at, profile, readOnly, tracesWanted: 0 };
}

function hasActiveHook({ profile, readOnly }: InflowJudging, standard: Standard): boolean {
  return HOOKS[standard].some((hook) => profile.has(hook) && !readOnly.has(selectorOf(hook)));
}

/**
 * Whether the calldata names the holder only as the recipient of transfers, as that of a Safe or a
 * smart account may. A call to the holder would name it once more.
 */
function carriesOnlyTransfers(input: Hex, holder: Address): boolean {
  const transferCount = transferCallsIn(input, holder).length;
  const mentionCount = input.split(holder.slice(2)).length - 1;
  return transferCount > 0 && mentionCount === transferCount;
}

/**
 * Whether the holder's logs alone show an inflow to be a deposit. They do not for its own token,
 * which may log anything on a plain transfer, nor where others only paid each other in that token,
 * as in a payroll.
 */
export const isLoggedDeposit = ({ token, ownLogs }: Transfer, holder: Address): boolean =>
  token !== null && token !== holder && ownLogs !== undefined && ownLogs !== 'token';

/** Judges the inflows of one transaction, which share its trace and its replays. */
export class TransactionJudge {
  private readonly holder: Address;
  private tracing: Promise<NestedCall[] | null> | undefined;
  /** The transaction came past MAX_TRACES, so it is neither traced nor replayed. */
  private isOverLimit = false;
  private readonly replayByToken = new Map<Address | null, Promise<boolean | null>>();

  constructor(
    private readonly judging: InflowJudging,
    private readonly tx: RpcTransaction,
    /** All that the transaction brought to the holder. */
    private readonly inflows: Transfer[],
  ) {
    this.holder = judging.profile.address;
  }

  /** Whether the holder took part in the inflow, by the cheapest evidence. Null if none tells. */
  async holderTookPart(inflow: Transfer): Promise<boolean | null> {
    const tookPart = this.byTransaction(inflow);
    if (tookPart !== undefined) return tookPart;
    this.tracing ??= this.trace();
    const calls = await this.tracing;
    if (calls) return this.byTrace(inflow, calls);
    return this.withoutTrace(inflow);
  }

  /** Judges by the transaction and the holder's logs. Undefined if the inner calls are needed. */
  private byTransaction(inflow: Transfer): boolean | undefined {
    const { holder, tx } = this;
    const { token, standard, party, ownLogs } = inflow;
    const callee = tx.to && toAddress(tx.to);
    if (callee === holder) {
      // Any mint of a token is a call to that token, so the call alone makes no deposit.
      if (token === holder) return party !== ZERO && !isTransferCall(tx.input, holder);
      if (token === null) return tx.input !== '0x';
      return true;
    }
    const isOwnTokensLog = token === holder && (ownLogs === 'token' || ownLogs === 'issue');
    if (ownLogs && !isOwnTokensLog) {
      // Where a batch carries the transfer, the holder may have logged for another of its calls.
      const isCarried = asksFor(inflow, tx, holder) && !isTransferCall(tx.input, holder);
      return isCarried ? undefined : true;
    }
    if (hasActiveHook(this.judging, standard) || callee !== token) return undefined;
    const isPlainTransferOrMint = isTransferCall(tx.input, holder) || party === ZERO;
    return isPlainTransferOrMint ? false : undefined;
  }

  private async trace(): Promise<NestedCall[] | null> {
    this.judging.tracesWanted += 1;
    this.isOverLimit = this.judging.tracesWanted > MAX_TRACES;
    if (this.isOverLimit) return null;
    return traceTransaction(this.judging.at, this.tx.hash);
  }

  private byTrace(inflow: Transfer, calls: NestedCall[]): boolean | null {
    const { holder, tx, inflows } = this;
    const { profile, readOnly } = this.judging;
    const { token, party } = inflow;
    const callsToHolder = calls.filter(
      ({ to, input }) => to === holder && !readOnly.has(input.slice(0, 10)),
    );
    if (token === null) return callsToHolder.some(({ input }) => input !== '0x');
    if (callsToHolder.length === 0) return isLoggedDeposit(inflow, holder);
    const isOnlyTransferred =
      token === holder && callsToHolder.every(({ input }) => isTransferCall(input, holder));
    if (isOnlyTransferred) return false;

    // A plain payment of the coin beside the token may be a second mistake, or may be what tells
    // the holder of the token.
    const isOnlyPaid = callsToHolder.every(({ input, value }) => input === '0x' && value > 0n);
    const holderCallsOut = calls.some(({ from }) => from === holder);
    if (isOnlyPaid && !holderCallsOut) return inflow.ownLogs === 'other' ? true : null;
    if (!asksFor(inflow, tx, holder)) return true;

    const sendersCalls = callsByTrace(profile, inflow, calls);
    if (token !== holder) {
      return sendersCalls.transfers.length === 0 || sendersCalls.business.length > 0;
    }
    const sendersInflows = inflows.filter(
      (transfer) => transfer.token === token && transfer.party === party,
    );
    return !plainInflowsOfOwnToken(sendersInflows, sendersCalls).includes(inflow);
  }

  /** Judges by the holder's logs and the calldata, or else by a replay. */
  private async withoutTrace(inflow: Transfer): Promise<boolean | null> {
    const { holder, tx } = this;
    const { profile } = this.judging;
    const { token, standard, ownLogs } = inflow;
    const hasHook = hasActiveHook(this.judging, standard);
    if (token === holder) {
      if (!hasHook) return this.ownTokenByCalldata(inflow);
      return ownLogs === 'other' ? true : null;
    }
    if (ownLogs) {
      if (ownLogs !== 'token' || hasHook) return true;
      return callsByCalldata(profile, inflow, tx.input).business.length > 0;
    }
    if (!hasHook && carriesOnlyTransfers(tx.input, holder)) return false;

    const wasCalled = await remember(this.replayByToken, token, () => this.byReplay(inflow));
    if (wasCalled !== null) return wasCalled;
    const isCallToToken = tx.to !== null && toAddress(tx.to) === token;
    if (isCallToToken && !hasHook && !profile.pullsTokens) return false;
    return null;
  }

  /**
   * Calldata does not show who makes a carried call, or to which token. So a transfer call is
   * matched to the transaction's other inflows first, and only then to the sender's.
   */
  private ownTokenByCalldata(inflow: Transfer): boolean | null {
    const { holder, tx, inflows } = this;
    const sendersCalls = callsByCalldata(this.judging.profile, inflow, tx.input);
    const isSenders = ({ token, party }: Transfer): boolean =>
      token === holder && party === inflow.party;
    const sendersLast = inflows.toSorted((a, b) => Number(isSenders(a)) - Number(isSenders(b)));
    const hasBusinessLogs = inflow.ownLogs === 'other';
    const hasBusinessCalls = sendersCalls.business.length > 0;
    const isPlain =
      asksFor(inflow, tx, holder) &&
      plainInflowsOfOwnToken(sendersLast, sendersCalls).includes(inflow);
    if (isPlain) {
      const hasUnexplainedLogs = hasBusinessLogs && !hasBusinessCalls;
      return hasUnexplainedLogs ? null : false;
    }
    return hasBusinessLogs || hasBusinessCalls ? true : null;
  }

  private async byReplay({ standard, token, tokenId }: Transfer): Promise<boolean | null> {
    if (this.isOverLimit) return null;
    const { at, readOnly } = this.judging;
    const asset = { standard, token, tokenId, symbol: null, decimals: null };
    const idleHooks = HOOKS[standard].map(selectorOf).filter((selector) => readOnly.has(selector));
    return callsHolder(at, this.tx, { asset, account: this.holder }, idleHooks);
  }
}
