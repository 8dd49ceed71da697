// Behind a load balancer, the next reply may come from a node that lacks what the last one showed.
import { setTimeout as sleep } from 'node:timers/promises';
import {
  type Chain,
  getReceipt,
  pin,
  quantity,
  type RpcReceipt,
  type RpcTransaction,
  type Snapshot,
} from '../../chain/chain';
import type { Hex } from '../../model/address';
import { InputError, StuckFundsError } from '../../model/errors';

const LONGEST_PAUSE_MS = 2000;

/**
 * A lasting lag and a reorg look alike, and the answer to both is to take the plan up again from
 * its journal.
 */
export class ChainMoved extends StuckFundsError {
  constructor() {
    super('the endpoint keeps losing blocks that it has shown', {
      why: 'Its nodes are out of step, or reorgs are removing the transactions.',
      next: 'Run stuck-funds resume, with another endpoint or a higher --confirmations.',
    });
  }
}

/** Reads again, with growing pauses, until the node has what is asked for. */
async function patiently<T>(read: () => Promise<T | null | undefined>): Promise<T> {
  for (let pause = 15; ; pause *= 2) {
    const reply = await read();
    if (reply !== null && reply !== undefined) return reply;
    if (pause > LONGEST_PAUSE_MS) throw new ChainMoved();
    await sleep(pause);
  }
}

export const minedReceipt = (chain: Chain, hash: Hex): Promise<RpcReceipt> =>
  patiently(() => getReceipt(chain, hash));

export const minedTransactions = (chain: Chain, block: number): Promise<RpcTransaction[]> =>
  patiently(async () => {
    const params = [quantity(block), true];
    const fullBlock = await chain.rpc.call<{ transactions: RpcTransaction[] } | null>(
      'eth_getBlockByNumber',
      params,
    );
    return fullBlock?.transactions;
  });

/** For `pin`, when a block may not be there. */
export const nullIfAbsent = (error: unknown): Promise<null> =>
  error instanceof InputError ? Promise.resolve(null) : Promise.reject(error);

export const pinMined = (chain: Chain, block: number): Promise<Snapshot> =>
  patiently(() => pin(chain, block).catch(nullIfAbsent));

/** The latest block, once that is no earlier than `block`. */
export const pinSince = (chain: Chain, block: number): Promise<Snapshot> =>
  patiently(() => pin(chain).then((at) => (at.block >= block ? at : null)));
