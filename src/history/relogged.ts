// Some tokens log a transfer as a burn and a mint. A filter for the holder gets one half, and the
// receipt has the other.
import type { RpcLog, RpcTransaction } from '../chain/chain';
import { type Address, toAddress, ZERO } from '../model/address';
import type { Transfer } from '../model/history';
import { isPresent } from '../model/utils/collections';
import { transferCallsIn } from './transfer-calls';
import { decodeMovement, LOOSE_RANK, type Movement } from './transfer-events';

export interface JoinedMovement extends Movement {
  /** What left the sender, if it was logged as a burn and a mint. */
  burned?: bigint | undefined;
}

function onlyItem({ items }: Movement): Pick<Transfer, 'tokenId' | 'amount'> | undefined {
  if (items === 'oversized' || items.length !== 1) return undefined;
  return items[0];
}

/**
 * 100 was burned and 98 minted: one transfer, less the token's fee. A mint of 50 or less is too
 * little to be the same.
 */
function isRemint(burn: Movement, mint: Movement): boolean {
  const burned = onlyItem(burn);
  const minted = onlyItem(mint);
  if (!burned || !minted) return false;
  if (burned.tokenId !== minted.tokenId || burn.rank !== mint.rank) return false;
  return minted.amount <= burned.amount && 2n * minted.amount > burned.amount;
}

/**
 * The movements in one transaction's logs. A burn and the mint that follows it become one movement,
 * from the burner to the mint's recipient.
 */
export function joinedMovements(logs: RpcLog[]): JoinedMovement[] {
  const moves = logs.map(decodeMovement).filter(isPresent);
  const joined = new Set<JoinedMovement>();
  const lastBurns = new Map<string, Movement>();
  for (const move of moves) {
    const key = `${move.transaction} ${move.token} ${move.rank}`;
    const burn = lastBurns.get(key);
    if (burn && move.from === ZERO && isRemint(burn, move)) {
      lastBurns.delete(key);
      joined.delete(burn);
      joined.add({ ...move, from: burn.from, burned: onlyItem(burn)?.amount });
      continue;
    }
    const isBurn = move.to === ZERO && move.from !== ZERO && move.rank < LOOSE_RANK;
    if (isBurn) lastBurns.set(key, move);
    joined.add(move);
  }
  return [...joined];
}

/** Whether the receipt is worth reading for the sender of this mint. */
export const mayBeRelogged = (
  { party, token }: Transfer,
  tx: RpcTransaction,
  holder: Address,
): boolean => party === ZERO && token !== null && transferCallsIn(tx.input, holder).length > 0;

/** A burn beside a mint may be chance, so the calldata has to ask for that very transfer. */
function isAskedFor(move: JoinedMovement, tx: RpcTransaction): boolean {
  const asked = move.standard === 'erc721' ? onlyItem(move)?.tokenId : move.burned;
  return transferCallsIn(tx.input, move.to).some(({ outermost, sender, amount }) => {
    const caller = outermost ? toAddress(tx.from) : move.from;
    return amount === asked && (sender ?? caller) === move.from;
  });
}

/**
 * Gives the holder's mints in a transaction their senders, and its burns their recipients, where
 * they have any.
 */
export function restoreParties(
  holder: Address,
  transfers: Transfer[],
  tx: RpcTransaction,
  logs: RpcLog[],
): void {
  for (const move of joinedMovements(logs)) {
    const item = onlyItem(move);
    const incoming = move.to === holder;
    const outgoing = move.from === holder;
    if (!item || move.burned === undefined || incoming === outgoing) continue;
    if (incoming && !isAskedFor(move, tx)) continue;
    const logged = incoming ? item.amount : move.burned;
    const half = transfers.find(
      (transfer) =>
        transfer.party === ZERO &&
        transfer.incoming === incoming &&
        transfer.token === move.token &&
        transfer.tokenId === item.tokenId &&
        transfer.amount === logged,
    );
    if (half) half.party = incoming ? move.from : move.to;
  }
}
