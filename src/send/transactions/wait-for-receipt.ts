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
import { broadcast, signAndRecord } from './transaction';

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
  const receipt = (await Promise.all(hashes.map((hash) => getReceipt(chain, hash)))).find(
    isPresent,
  );
  if (!receipt || receipt.blockHash === head) return receipt;
  const block = await pin(chain, Number(receipt.blockNumber)).catch(nullIfAbsent);
  return block?.blockHash === receipt.blockHash ? receipt : undefined;
}

export async function isKnownToNode(chain: Chain, attempts: Signed[]): Promise<boolean> {
  return (await Promise.all(attempts.map(({ hash }) => getTransaction(chain, hash)))).some(
    isPresent,
  );
}

/** The same call with the same nonce and higher fees; at most one of the two can land. */
async function raiseFees(
  session: Session,
  at: Snapshot,
  task: Task,
  last: Signed,
  least = 0n,
): Promise<void> {
  const pending = Transaction.from(last.raw);
  const fees = outbid(
    withLeastTip(await currentFees(at, session), least, session),
    pending,
    session.gasPrice,
  );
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

/**
 * Broadcasts what is signed for a task, again if it is dropped, until it has its confirmations.
 * Returns its receipt and the latest block, or `replaced` if some other transaction used the nonce.
 */
export async function waitForReceipt(
  session: Session,
  task: Task,
  { signedAt, onNonceGap }: Waiting,
): Promise<{ receipt: RpcReceipt; at: Snapshot } | 'replaced'> {
  const { chain, journal, learnt, confirmations = 1, timeout = DEFAULT_TIMEOUT_SECONDS } = session;
  const resumed = signedAt === undefined;
  const attempts = (): Signed[] => journal.stateOf(task).attempts;
  const { from, nonce, block } = attempts()[0] as Signed;
  const canSign = session.signer?.address === from;
  const deadline = Date.now() + timeout * 1000;
  let wantsHigherFee = resumed && session.speedUp === true;
  let leastTip: bigint | undefined;
  let deferral: string | undefined;
  let raises = 0;
  let broadcastAt = 0;
  const send = async (): Promise<void> => {
    const answer = await broadcast(chain, attempts().at(-1) as Signed);
    wantsHigherFee = answer.kind === 'underpriced';
    leastTip = answer.kind === 'underpriced' ? answer.least : undefined;
    deferral = answer.kind === 'deferred' ? answer.said : undefined;
    broadcastAt = Date.now();
  };
  if (!resumed) await send();
  // Each poll costs a request, so the first waits for most of the time that the last transaction
  // took to be mined.
  const began = Date.now();
  const usualWait =
    resumed || wantsHigherFee ? 0 : Math.min(learnt.minedAfter ?? 0, LONGEST_FIRST_PAUSE_MS);
  await sleep(Math.min(0.95 * usualWait, timeout * 1000));
  if (usualWait > 0) broadcastAt = Date.now();
  let lastBlockHash = signedAt;
  let minedNonce = nonce;
  let minedAfter: number | undefined;

  for (
    let pause = Math.max(SHORTEST_PAUSE_MS, usualWait / 8);
    ;
    pause = Math.min(pause * 2, LONGEST_PAUSE_MS)
  ) {
    const last = attempts().at(-1) as Signed;
    const waited = Date.now() - began;
    // The nonce is read first: if it was used by then and there is still no receipt, something else
    // used it.
    const at = await pin(chain);
    const isOverdue = Date.now() - broadcastAt > REBROADCAST_MS;
    if (isOverdue || at.blockHash !== lastBlockHash)
      minedNonce = await nonceAt(at, from, { fresh: true });
    lastBlockHash = at.blockHash;
    if (minedNonce < nonce) await onNonceGap();
    const isNonceUsed = minedNonce > nonce;
    const hashes = attempts().map(({ hash }) => hash);
    const receipt = isNonceUsed ? await findReceipt(chain, hashes, at.blockHash) : undefined;
    if (receipt) minedAfter ??= waited;
    const depth = receipt ? at.block - Number(receipt.blockNumber) + 1 : 0;
    if (receipt && depth >= confirmations) {
      // One slow transaction must not slow down all that follow.
      learnt.minedAfter = Math.min(
        minedAfter ?? 0,
        2 * (learnt.minedAfter ?? Number.POSITIVE_INFINITY) + SHORTEST_PAUSE_MS,
      );
      return { receipt, at };
    }
    if (isNonceUsed && !receipt) {
      const taker = await transactionWithNonce(at, from, nonce, block);
      // After a reorg, another step of this plan may be what took the nonce.
      const isOurs = taker
        ? attempts().some(({ hash }) => hash === taker.hash)
        : await isKnownToNode(chain, attempts());
      const takerDepth = at.block - Number(taker?.blockNumber ?? 0) + 1;
      if (!isOurs && takerDepth >= confirmations) return 'replaced';
    } else if (!isNonceUsed && isOverdue) {
      const { maxFeePerGas, gasPrice } = Transaction.from(last.raw);
      const outpriced = (maxFeePerGas ?? gasPrice ?? 0n) < BigInt(at.header.baseFeePerGas ?? 0);
      if (canSign && raises < MAX_RAISES && (wantsHigherFee || outpriced)) {
        await raiseFees(session, at, task, last, leastTip);
        wantsHigherFee = false;
        raises += 1;
      }
      // A transaction that goes out for the first time may be mined at once.
      if (broadcastAt === 0 || last !== attempts().at(-1)) pause = SHORTEST_PAUSE_MS;
      await send();
    }
    if (Date.now() > deadline) {
      if (deferral !== undefined && !isNonceUsed) throw neverTaken(chain, last, deferral);
      throw new StuckFundsError(
        `${last.hash} is ${receipt ? 'not yet confirmed' : 'still pending'} after ${describeSeconds(timeout)}`,
        {
          why: 'It may still land. The journal has it, so it will not be sent twice.',
          next: 'Wait on with stuck-funds resume, or raise its fee with stuck-funds resume --speed-up.',
        },
      );
    }
    chain.observer.progress(
      receipt
        ? `Confirmation ${depth} of ${confirmations} for ${last.hash}`
        : `Waiting for ${last.hash}`,
    );
    await sleep(pause);
  }
}
