// A lot that has been paid from outside the contract. `refunds/` decides that; the books only
// follow the money.
import { type Address, ZERO } from '../../model/address';
import { max, min } from '../../model/utils/collections';
import type { SettledElsewhere } from '../facts';
import { addLot, type Books, type OpenLot, setLeft, settle, type Taking } from './books';
import { restore } from './sweeps';

/**
 * The takings that a settlement may show to have been this lot's. A wallet's payment can explain
 * only the sweeps to that wallet. A person's answer can explain any withdrawal or loss.
 */
function takingsExplainedBy(books: Books, lot: OpenLot, { cause, by }: SettledElsewhere): Taking[] {
  const sweeps = books.sweeps.get(cause.paidBy as Address) ?? [];
  const takings = by === 'answer' ? books.takings : sweeps;
  return takings.filter(({ candidates }) => candidates.has(lot));
}

/**
 * Alice's 100 is still in the contract when a wallet pays her 100. The 100 in the contract then
 * becomes a `repaid` lot, which is the wallet's. But if the wallet paid with what it swept from
 * other lots, those lots get it back first.
 */
export function settleElsewhere(books: Books, settled: SettledElsewhere): void {
  const lot = books.byKey.get(settled.lot);
  const amount = min(settled.amount, lot?.due ?? 0n);
  if (!lot || amount === 0n) return;
  settle(lot, settled.cause, amount);
  if (settled.by === 'answer') lot.answered -= min(lot.answered, amount);

  const takings = takingsExplainedBy(books, lot, settled);
  let unmatched = amount;
  for (const taking of takings) {
    const fate = taking.parts.get(lot);
    const part = min(fate?.amount ?? 0n, unmatched);
    if (fate) fate.amount -= part;
    taking.held -= part;
    unmatched -= part;
  }
  let freed = max(0n, lot.left - lot.due);
  setLeft(books, lot, lot.left - freed);
  for (const taking of takings) freed = restore(books, taking, freed);
  if (freed === 0n) return;

  const sender = settled.cause.paidBy ?? ZERO;
  const repaid = addLot(books, {
    transaction: lot.transaction,
    block: settled.block,
    sender,
    amount: freed,
    source: 'repaid',
  });
  for (const { candidates, isGuess } of books.takings) {
    if (isGuess && candidates.has(lot)) candidates.add(repaid);
  }
}
