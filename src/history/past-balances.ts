import { asNumber } from '../chain/abi';
import { balanceRead, type Holder } from '../chain/assets';
import { quantity, type Snapshot } from '../chain/chain';
import { nullIfRefused } from '../chain/rpc/rpc-error';
import type { Hex } from '../model/address';
import type { Transfer } from '../model/history';
import { sum, unique, zip } from '../model/utils/collections';

/**
 * The block of everything that can be a mistake is read. The latest other blocks only date a loss
 * more closely.
 */
const OTHER_BLOCKS = 100;

export const netOf = (transfers: Pick<Transfer, 'incoming' | 'amount'>[]): bigint =>
  sum(transfers.map(({ incoming, amount }) => (incoming ? amount : -amount)));

async function balanceAt(at: Snapshot, holder: Holder, block: number): Promise<bigint | null> {
  const read = balanceRead(holder);
  const ask = (method: string, subject: unknown): Promise<Hex | null> =>
    at.rpc.call<Hex>(method, [subject, quantity(block)], { impatient: true }).catch(nullIfRefused);
  if ('to' in read) return asNumber(await ask('eth_call', { to: read.to, data: read.data }));
  const balance = await ask('eth_getBalance', holder.account);
  return balance ? BigInt(balance) : null;
}

/**
 * Where transfers do not add up to the balance, this shows when they stopped doing so: the balance
 * at the end of each block with a transfer, and of the block before. A block whose state the
 * endpoint no longer serves is left out.
 */
export async function readPastBalances(
  at: Snapshot,
  holder: Holder,
  transfers: Transfer[],
  balance: bigint,
): Promise<Map<number, bigint>> {
  const lots = transfers.filter(({ incoming, origin }) => incoming && origin !== 'deposit');
  const [first] = lots;
  if (!first || holder.asset.standard === 'erc721' || netOf(transfers) === balance)
    return new Map();
  const later = transfers.filter(({ block }) => block >= first.block);
  const direct = lots.filter(({ origin }) => origin === 'direct');
  const transfersToDate = [...direct, ...lots.slice(-OTHER_BLOCKS), ...later.slice(-OTHER_BLOCKS)];
  const blocks = unique(transfersToDate.flatMap(({ block }) => [block - 1, block]));
  const balances = await Promise.all(blocks.map((block) => balanceAt(at, holder, block)));
  const balanceByBlock = new Map<number, bigint>();
  for (const [block, pastBalance] of zip(blocks, balances)) {
    if (pastBalance !== null) balanceByBlock.set(block, pastBalance);
  }
  return balanceByBlock;
}
