import type { Records } from '../../books/facts';
import type { Address, Hex } from '../../model/address';
import { paymentKey } from '../../model/history';
import type { MemoEntry } from '../../model/refunds/memo';
import { zip } from '../../model/utils/collections';
import { memoOf } from '../../plan/payouts/memos';
import type { Journal } from '../../store/journal';

function refundsOf(journal: Journal): string[] {
  return journal.plan.steps.flatMap(({ payments }, step) => {
    const { block } = journal.stateOf({ step, phase: 'call' }).result ?? {};
    return payments.flatMap(({ to, amount, lots }) =>
      block && lots?.length ? [paymentKey({ block, to, amount })] : [],
    );
  });
}

/** What the journal knows that the chain may not show: which lots each transaction paid, and payments of the native coin. */
export function journalledRefunds(journals: Journal[], holder: Address): Records {
  const memos = new Map<Hex, MemoEntry[]>();
  const redirects = new Map<Hex, Address>();
  const coin: Records['coin'] = { transfers: [], forwarded: [], refunded: [] };
  const isOwn = ({ header }: Journal): boolean => header.plan.subject === holder;
  for (const journal of journals.filter(isOwn)) {
    for (const [index, step] of journal.plan.steps.entries()) {
      // A distributor pays only lots that its funding has settled.
      if (step.entries) continue;
      const { arrived = [], transaction, block } = journal.stateOf({ step: index, phase: 'call' }).result ?? {};
      const paid = zip(step.payments, arrived).filter(([, amount]) => amount);
      if (transaction && paid.some(([{ from }]) => from === holder))
        memos.set(transaction, [...(memos.get(transaction) ?? []), ...memoOf(step, holder)]);

      for (const [{ asset, from, to, lots = [] }, amount] of paid) {
        const refunds = lots.filter(({ purpose }) => purpose === 'refund');
        if (!transaction || block === undefined) {
          for (const lot of refunds) redirects.set(lot.transaction, lot.distributor ?? lot.payee);
        } else if (asset.token === null) {
          const moved = { standard: 'native' as const, token: null, tokenId: null, block, transaction, amount };
          if (to === holder) coin.transfers.push({ ...moved, incoming: true, party: from, origin: 'direct' });
          else if (from === holder) coin.transfers.push({ ...moved, incoming: false, party: to });
          else coin.forwarded.push({ from, to, amount, block, transaction });
          coin.refunded.push(...lots.map((lot) => ({ transaction: lot.transaction, leftAt: block })));
        }
      }
    }
  }
  const own = new Set(journals.filter(isOwn).flatMap(refundsOf));
  const others = journals.flatMap((journal) => (isOwn(journal) ? [] : refundsOf(journal)));
  return { memos, redirects, coin, otherRefunds: new Set(others.filter((key) => !own.has(key))) };
}
