// Without traces, a payment of the native coin out of a contract shows only in its balance, block by block.
import { getNonce, quantity, type Snapshot } from '../../chain/chain';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import type { Address, Hex } from '../../model/address';
import { unique, zip } from '../../model/utils/collections';

const SAMPLES = 64;
const MAX_BLOCKS_READ = 1500;
const MAX_WITNESSES = 6;

export interface Fall {
  block: number;
  amount: bigint;
}

interface Point {
  block: number;
  balance: bigint;
  nonces: string;
}

const balanceAt = async (at: Snapshot, account: Address, block: number): Promise<bigint> =>
  BigInt(await at.rpc.call<Hex>('eth_getBalance', [account, quantity(block)]));

export async function gainIn(at: Snapshot, account: Address, block: number): Promise<bigint> {
  const [before, after] = await Promise.all([balanceAt(at, account, block - 1), balanceAt(at, account, block)]);
  return after - before;
}

/**
 * The blocks after `since` in which the holder's balance fell; null if they cannot all be read.
 * A payment out and an equal one in leave the balance as it was, so stretches in which an admin acted are searched too.
 */
export function findFalls(at: Snapshot, holder: Address, since: number, admins: Address[]): Promise<Fall[] | null> {
  const span = at.block - since;
  const witnesses = span > SAMPLES ? admins.slice(0, MAX_WITNESSES) : [];
  let budget = MAX_BLOCKS_READ;

  async function read(block: number): Promise<Point> {
    const [balance, ...nonces] = await Promise.all([
      balanceAt(at, holder, block),
      ...witnesses.map((admin) => getNonce(at, admin, block)),
    ]);
    return { block, balance, nonces: nonces.join() };
  }

  async function across(points: Point[]): Promise<Fall[] | null> {
    const found = await Promise.all(zip(points.slice(0, -1), points.slice(1)).map((pair) => between(...pair)));
    return found.includes(null) ? null : (found as Fall[][]).flat();
  }

  async function between(start: Point, end: Point): Promise<Fall[] | null> {
    const amount = start.balance - end.balance;
    if (end.block === start.block + 1) return amount > 0n ? [{ block: end.block, amount }] : [];
    if (amount === 0n && start.nonces === end.nonces) return [];
    if (--budget < 0) return null;
    return across([start, await read(Math.floor((start.block + end.block) / 2)), end]);
  }

  const later = Array.from({ length: SAMPLES }, (_, step) => since + Math.ceil((span * (step + 1)) / SAMPLES));
  // The oldest state is asked for first, since an endpoint that lacks it need not be asked for the rest.
  return read(since)
    .then(async (first) => across([first, ...(await Promise.all(unique(span > 0 ? later : []).map(read)))]))
    .catch(nullIfRefused);
}
