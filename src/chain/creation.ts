import { type Address, toAddress } from '../model/address';
import { unique } from '../model/utils/collections';
import { memoize, quantity, type Snapshot } from './chain';
import { bisect } from './logs/page-blocks';
import { asRpcError, nullIfRefused } from './rpc/rpc-error';
import { getBlockTransactions } from './transactions';

/**
 * The block in which a contract's code appeared. Null for an account without code, or without old
 * state to ask. A chain that was migrated has no state before that, so a block without state counts
 * as one before the creation.
 */
export function creationBlock(at: Snapshot, address: Address): Promise<number | null> {
  /** Whether each block that was asked about has the code. Null where its state is not served. */
  const answers = new Map<number, boolean | null>();
  async function hasCode(block: number): Promise<boolean> {
    const code = await at.rpc
      .call('eth_getCode', [address, quantity(block)], { impatient: true })
      .catch(nullIfRefused);
    answers.set(block, code === null ? null : code !== '0x');
    return answers.get(block) === true;
  }

  /** Steps back from the head, which is cheap where only the latest state is kept. */
  async function bracket(): Promise<[number, number]> {
    let high = at.block;
    for (let back = 64; back < at.block; back *= 16) {
      if (!(await hasCode(at.block - back))) return [at.block - back, high];
      high = at.block - back;
    }
    return [0, high];
  }

  return memoize(at, `creation ${address}`, async () => {
    try {
      const [hadCodeAtGenesis, hasCodeNow] = await Promise.all([hasCode(0), hasCode(at.block)]);
      if (hadCodeAtGenesis || !hasCodeNow) return null;
      const [low, high] = answers.get(0) === null ? await bracket() : [0, at.block];
      const created = await bisect(low, high, hasCode);
      return answers.get(created - 1) === false ? created : null;
    } catch (error) {
      asRpcError(error);
      return null;
    }
  });
}

/**
 * The senders in the block of a contract's creation. Of more than five transactions, only
 * deployments count.
 */
export async function possibleCreators(at: Snapshot, address: Address): Promise<Address[]> {
  const created = await creationBlock(at, address);
  if (created === null) return [];
  const transactions = (await getBlockTransactions(at, created)) ?? [];
  const candidates = transactions.length <= 5 ? transactions : transactions.filter(({ to }) => !to);
  return unique(candidates.map(({ from }) => toAddress(from)));
}
