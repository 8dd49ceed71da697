import { asNumber } from '../chain/abi';
import { balanceRead, type Holder } from '../chain/assets';
import { quantity, type Snapshot } from '../chain/chain';
import { nullIfRefused } from '../chain/rpc/rpc-error';
import type { Hex } from '../model/address';
import type { Transfer } from '../model/history';
import { sum, unique, zip } from '../model/utils/collections';

/**
 * The balance is read around every direct inflow, since any may be a mistake. Other transfers only
 * date a loss more closely, so just this many of the latest are read.
 */
const LATEST_TRANSFERS = 100;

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
  if (!first || holder.asset.standard === 'erc721') return new Map();
  if (netOf(transfers) === balance) return new Map();
  const later = transfers.filter(({ block }) => block >= first.block);
  const direct = lots.filter(({ origin }) => origin === 'direct');
  const transfersToDate = [
    ...direct,
    ...lots.slice(-LATEST_TRANSFERS),
    ...later.slice(-LATEST_TRANSFERS),
  ];
  const blocks = unique(transfersToDate.flatMap(({ block }) => [block - 1, block]));
  const balances = await Promise.all(blocks.map((block) => balanceAt(at, holder, block)));
  const balanceByBlock = new Map<number, bigint>();
  for (const [block, pastBalance] of zip(blocks, balances)) {
    if (pastBalance !== null) balanceByBlock.set(block, pastBalance);
  }
  return balanceByBlock;
}
