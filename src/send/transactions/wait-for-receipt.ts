import { setTimeout as sleep } from 'node:timers/promises';
import { Transaction } from 'ethers';
import {
  type Chain,
  getReceipt,
  getTransaction,
  nonceAt,
  pin,
  type RpcReceipt,
  type Snapshot,
} from '../../chain/chain';
import { type Hex, toAddress } from '../../model/address';
import { StuckFundsError } from '../../model/errors';
import { isPresent } from '../../model/utils/collections';
import { describeSeconds } from '../../model/utils/text';
import type { Signed, Task } from '../../store/journal-format';
import { nullIfAbsent } from '../recovery/lagging-node';
import { transactionWithNonce } from '../recovery/unplanned-transactions';
import type { Session } from '../session';
import { currentFees, outbid, withLeastTip } from './fees';
import { type Broadcast, broadcast, signAndRecord } from './transaction';

export const DEFAULT_TIMEOUT_SECONDS = 300;
const REBROADCAST_MS = 2000;
const MAX_RAISES = 3;
const SHORTEST_PAUSE_MS = 10;
const LONGEST_PAUSE_MS = 2000;
const LONGEST_FIRST_PAUSE_MS = 10_000;

/**
 * The receipt of whichever of these transactions is on the chain. Nodes may serve one from a block
 * that a reorg has dropped, so its block is looked up, unless it is `head`.
 */
export async function findReceipt(
  chain: Chain,
  hashes: Hex[],
  head?: Hex,
): Promise<RpcReceipt | undefined> {
  const receipts = await Promise.all(hashes.map((hash) => getReceipt(chain, hash)));
  const receipt = receipts.find(isPresent);
  if (!receipt || receipt.blockHash === head) return receipt;
  const block = await pin(chain, Number(receipt.blockNumber)).catch(nullIfAbsent);
  return block?.blockHash === receipt.blockHash ? receipt : undefined;
}

export async function isKnownToNode(chain: Chain, attempts: Signed[]): Promise<boolean> {
  const transactions = await Promise.all(attempts.map(({ hash }) => getTransaction(chain, hash)));
  return transactions.some(isPresent);
}

/** The same call with the same nonce and higher fees; at most one of the two can land. */
async function raiseFees(
  session: Session,
  at: Snapshot,
  task: Task,
  last: Signed,
  leastTip = 0n,
): Promise<void> {
  const pending = Transaction.from(last.raw);
  const marketFees = withLeastTip(await currentFees(at, session), leastTip, session);
  const fees = outbid(marketFees, pending, session.gasPrice);
  const { nonce, gasLimit, data, value, to } = pending;
  const listed = pending.accessList?.map(({ address, storageKeys }) => ({
    address: toAddress(address),
    storageKeys,
  }));
  const accessList = listed?.length ? listed : undefined;
  const unsigned = {
    nonce,
    gasLimit,
    data,
    value,
    accessList,
    to: to === null ? null : toAddress(to),
  };
  const signed = await signAndRecord(session, task, unsigned, fees, last.block);
  session.chain.observer.note(`Raised the fee: ${signed.hash} replaces ${last.hash}`);
}

const neverTaken = (chain: Chain, { hash }: Signed, said: string): StuckFundsError =>
  new StuckFundsError(`${chain.rpc.label} has not yet accepted ${hash}`, {
    why: `It takes one transaction at a time from an EIP-7702 account, and says: ${said}`,
    next: "Once the signer's other transaction is mined, run stuck-funds resume. Nothing will be sent twice.",
  });

interface Waiting {
  /**
   * The hash of the block at which the transaction has just been signed. Undefined if an earlier
   * run signed it.
   */
  signedAt: Hex | undefined;
  /** Called while the signer's earlier nonces are unused. */
  onNonceGap(): Promise<unknown>;
}

interface Mined {
  receipt: RpcReceipt;
  /** The latest block. */
  at: Snapshot;
}

/** What one look at the chain shows of a transaction. */
interface Poll {
  at: Snapshot;
  /** It is time to broadcast the transaction again. */
  isOverdue: boolean;
  isNonceUsed: boolean;
  receipt: RpcReceipt | undefined;
}

/** The confirmations of a transaction that was mined in `block`. The latest block gives 1. */
const depthOf = (at: Snapshot, block: Hex | number): number => at.block - Number(block) + 1;

function isBelowBaseFee(at: Snapshot, { raw }: Signed): boolean {
  const { maxFeePerGas, gasPrice } = Transaction.from(raw);
  return (maxFeePerGas ?? gasPrice ?? 0n) < BigInt(at.header.baseFeePerGas ?? 0);
}

/** A task's transaction, from its broadcast until it is confirmed. */
class PendingTransaction {
  /** The first that was signed. Those that raise its fee have the same sender and nonce. */
  private readonly original: Signed;
  private readonly confirmations: number;
  private readonly timeoutSeconds: number;
  /** The node's answer to the last broadcast. Undefined until this run has made one. */
  private answer: Broadcast | undefined;
  private broadcastAt = 0;
  private raises = 0;
  private pauseMs = SHORTEST_PAUSE_MS;
  private lastBlockHash: Hex | undefined;
  /** The sender's next nonce, as it was last read. */
  private minedNonce: number;

  constructor(
    private readonly session: Session,
    private readonly task: Task,
    private readonly waiting: Waiting,
  ) {
    const { confirmations = 1, timeout = DEFAULT_TIMEOUT_SECONDS } = session;
    this.confirmations = confirmations;
    this.timeoutSeconds = timeout;
    this.original = this.attempts[0] as Signed;
    this.lastBlockHash = waiting.signedAt;
    this.minedNonce = this.original.nonce;
  }

  private get attempts(): Signed[] {
    return this.session.journal.stateOf(this.task).attempts;
  }

  private get lastAttempt(): Signed {
    return this.attempts.at(-1) as Signed;
  }

  private async send(): Promise<void> {
    this.answer = await broadcast(this.session.chain, this.lastAttempt);
    this.broadcastAt = Date.now();
  }

  /**
   * Each poll costs a request, so the first waits for most of the time that the last transaction
   * took to be mined.
   */
  private async sleepBeforeFirstPoll(): Promise<void> {
    const { minedAfter = 0 } = this.session.learnt;
    const isJustSent = this.answer !== undefined && this.answer.kind !== 'underpriced';
    const usualWait = isJustSent ? Math.min(minedAfter, LONGEST_FIRST_PAUSE_MS) : 0;
    await sleep(Math.min(0.95 * usualWait, this.timeoutSeconds * 1000));
    if (usualWait > 0) this.broadcastAt = Date.now();
    this.pauseMs = Math.max(SHORTEST_PAUSE_MS, usualWait / 8);
  }

  /**
   * The nonce is read before the receipt. If the nonce was used by then and there is still no
   * receipt, another transaction used it.
   */
  private async poll(): Promise<Poll> {
    const { chain } = this.session;
    const { from, nonce } = this.original;
    const at = await pin(chain);
    const isOverdue = Date.now() - this.broadcastAt > REBROADCAST_MS;
    if (isOverdue || at.blockHash !== this.lastBlockHash) {
      this.minedNonce = await nonceAt(at, from, { fresh: true });
    }
    this.lastBlockHash = at.blockHash;
    if (this.minedNonce < nonce) await this.waiting.onNonceGap();
    const isNonceUsed = this.minedNonce > nonce;
    const hashes = this.attempts.map(({ hash }) => hash);
    const receipt = isNonceUsed ? await findReceipt(chain, hashes, at.blockHash) : undefined;
    return { at, isOverdue, isNonceUsed, receipt };
  }

  /** Whether another transaction has used the nonce, and has its confirmations. */
  private async isReplaced(at: Snapshot): Promise<boolean> {
    const { from, nonce, block } = this.original;
    const taker = await transactionWithNonce(at, from, nonce, block);
    // Only this task's attempts count: after a reorg, another step of the plan may have the nonce.
    const isOurs = taker
      ? this.attempts.some(({ hash }) => hash === taker.hash)
      : await isKnownToNode(this.session.chain, this.attempts);
    return !isOurs && depthOf(at, taker?.blockNumber ?? 0) >= this.confirmations;
  }

  /** Broadcasts the transaction again, with a higher fee if it needs one. */
  private async sendAgain(at: Snapshot): Promise<void> {
    const { session, task, answer, lastAttempt } = this;
    const isFirstBroadcast = answer === undefined;
    const isSpedUp = isFirstBroadcast && session.speedUp === true;
    const isUnderpriced = answer?.kind === 'underpriced';
    const needsRaise = isBelowBaseFee(at, lastAttempt) || isUnderpriced || isSpedUp;
    const canRaise = session.signer?.address === this.original.from && this.raises < MAX_RAISES;
    const raisesFee = needsRaise && canRaise;
    if (raisesFee) {
      await raiseFees(session, at, task, lastAttempt, isUnderpriced ? answer.least : undefined);
      this.raises += 1;
    }
    // A transaction that goes out for the first time may be mined at once.
    if (isFirstBroadcast || raisesFee) this.pauseMs = SHORTEST_PAUSE_MS;
    await this.send();
  }

  /** The time may at most double, so that one slow transaction does not slow all that follow. */
  private learnMiningTime(minedAfter: number): void {
    const { learnt } = this.session;
    const longest = 2 * (learnt.minedAfter ?? Number.POSITIVE_INFINITY) + SHORTEST_PAUSE_MS;
    learnt.minedAfter = Math.min(minedAfter, longest);
  }

  private timedOut(attempt: Signed, { isNonceUsed, receipt }: Poll): StuckFundsError {
    const { session, answer } = this;
    if (answer?.kind === 'deferred' && !isNonceUsed) {
      return neverTaken(session.chain, attempt, answer.said);
    }
    const state = receipt ? 'not yet confirmed' : 'still pending';
    const waited = describeSeconds(this.timeoutSeconds);
    return new StuckFundsError(`${attempt.hash} is ${state} after ${waited}`, {
      why: 'It may still land. The journal has it, so it will not be sent twice.',
      next: 'Wait on with stuck-funds resume, or raise its fee with stuck-funds resume --speed-up.',
    });
  }

  private describeProgress({ hash }: Signed, { at, receipt }: Poll): string {
    if (!receipt) return `Waiting for ${hash}`;
    return `Confirmation ${depthOf(at, receipt.blockNumber)} of ${this.confirmations} for ${hash}`;
  }

  async wait(): Promise<Mined | 'replaced'> {
    const deadline = Date.now() + this.timeoutSeconds * 1000;
    // What an earlier run signed may be mined already, so it is sent only after the first poll.
    if (this.waiting.signedAt !== undefined) await this.send();
    const began = Date.now();
    await this.sleepBeforeFirstPoll();
    let minedAfter: number | undefined;
    for (;;) {
      const attempt = this.lastAttempt;
      const waited = Date.now() - began;
      const poll = await this.poll();
      const { at, receipt } = poll;
      if (receipt) {
        minedAfter ??= waited;
        if (depthOf(at, receipt.blockNumber) >= this.confirmations) {
          this.learnMiningTime(minedAfter);
          return { receipt, at };
        }
      } else if (poll.isNonceUsed) {
        if (await this.isReplaced(at)) return 'replaced';
      } else if (poll.isOverdue) {
        await this.sendAgain(at);
      }
      if (Date.now() > deadline) throw this.timedOut(attempt, poll);
      this.session.chain.observer.progress(this.describeProgress(attempt, poll));
      await sleep(this.pauseMs);
      this.pauseMs = Math.min(this.pauseMs * 2, LONGEST_PAUSE_MS);
    }
  }
}

/**
 * Broadcasts what is signed for a task, again if it is dropped, until it has its confirmations.
 * Returns `replaced` if some other transaction used the nonce.
 */
export function waitForReceipt(
  session: Session,
  task: Task,
  waiting: Waiting,
): Promise<Mined | 'replaced'> {
  return new PendingTransaction(session, task, waiting).wait();
}
