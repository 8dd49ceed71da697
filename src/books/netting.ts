// Rewrites a history as if what passed through the admin's wallet had gone straight to where it ended up.
import type { Address, Hex } from '../model/address';
import { min, remember } from '../model/collections';
import type { Transfer } from '../model/history';
import type { Forward } from './forwarded';

/** Share-based tokens lose this much on the way out and back. */
const ROUNDING = 4n;

export interface Netted {
  transfers: Transfer[];
  /** Those among them that a go-between paid beyond what it had taken, so from its own funds. */
  outOfPocket: Set<Transfer>;
}

/** `putBack` are transactions known to return what a whole-balance exit took too much. */
export function netTransfers(history: Transfer[], forwards: Forward[], putBack?: Set<Hex>): Netted {
  const outOfPocket = new Set<Transfer>();
  if (forwards.length === 0 && !putBack?.size) return { transfers: history, outOfPocket };
  const net: Transfer[] = [];
  const takes = new Map<Address, Transfer[]>();
  const passedOn = new Set<Transfer>();

  function forward({ via, ...payment }: Forward): void {
    let left = payment.amount;
    for (const take of takes.get(via)?.toReversed() ?? []) {
      const part = min(take.amount, left);
      if (part > 0n) passedOn.add(take);
      take.amount -= part;
      left -= part;
    }
    const rest = { ...payment, amount: left };
    net.push({ ...payment, amount: payment.amount - left, ownLogs: 'release' }, rest);
    outOfPocket.add(rest);
  }

  function returnedBy({ transaction, party, amount, origin }: Transfer): Transfer | undefined {
    const known = putBack?.has(transaction);
    return takes.get(party)?.findLast((take) => {
      const isRest = passedOn.has(take) && origin !== 'took-part' && take.amount - amount <= ROUNDING;
      return take.amount >= amount && (known || isRest);
    });
  }

  // In one block a wallet takes first, then sends on, and puts back last.
  const wallets = new Set(forwards.map(({ via }) => via));
  const turn = (transfer: Transfer): number =>
    'via' in transfer ? 1 : transfer.incoming && wallets.has(transfer.party) ? 2 : 0;
  for (const transfer of [...history, ...forwards].sort((a, b) => a.block - b.block || turn(a) - turn(b))) {
    const take = transfer.incoming ? returnedBy(transfer) : undefined;
    if ('via' in transfer) forward(transfer as Forward);
    else if (take) take.amount -= transfer.amount;
    else if (transfer.incoming) net.push(transfer);
    else {
      const outflow = { ...transfer };
      net.push(outflow);
      remember(takes, outflow.party, () => []).push(outflow);
    }
  }
  return { transfers: net.filter(({ amount }) => amount > 0n), outOfPocket };
}
