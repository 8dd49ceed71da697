import type { Testimony } from '../books/evidence';
import type { Forward } from '../books/forwarded';
import type { Address, Hex } from '../model/address';
import { zip } from '../model/collections';
import type { Transfer } from '../model/history';
import type { Journal } from '../store/journal';

/** What the journal knows that logs do not: refunds to other addresses, and payments of the native coin. */
export function journalTestimony(journals: Journal[], holder: Address): Testimony {
  const redirects = new Map<Hex, Address>();
  const putBack = new Set<Hex>();
  const coinPaid: Transfer[] = [];
  const coinForwarded: Forward[] = [];
  const coinRefunded: Hex[] = [];
  for (const journal of journals.filter(({ header }) => header.plan.subject === holder)) {
    for (const [step, { payments }] of journal.header.plan.steps.entries()) {
      const { arrived = [], transaction, block } = journal.stateOf({ step, phase: 'call' }).result ?? {};
      for (const [{ asset, from, to, refunds = [] }, amount] of zip(payments, arrived)) {
        if (!amount) continue;
        for (const refunded of refunds) redirects.set(refunded, to);
        if (!transaction || block === undefined) continue;
        if (to === holder) putBack.add(transaction);
        if (asset.token !== null) continue;
        const coin = { standard: 'native' as const, token: null, tokenId: null, block, transaction, amount };
        if (to === holder) coinPaid.push({ ...coin, incoming: true, party: from, origin: 'plain' });
        else if (from === holder) coinPaid.push({ ...coin, incoming: false, party: to });
        else coinForwarded.push({ ...coin, incoming: false, party: to, via: from });
        coinRefunded.push(...refunds);
      }
    }
  }
  return { redirects, putBack, coinPaid, coinForwarded, coinRefunded };
}
