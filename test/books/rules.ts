// The pure rules, put together as a scan and a plan put them. The model test is given this module, whole or with one
// rule removed.

import { verdictOf, verdictWithoutSimulations } from '../../src/books/rules/evidence';
import { openBooks } from '../../src/books/rules/open-books';
import { splitBalance } from '../../src/books/rules/split';

export { refundOrders } from '../../src/plan/payouts/refund';

/** `trialsOf(account)` stands in for the views and simulations. Returns one holding for each asset. */
export function holdingsOf(contract, assets, trialsOf) {
  return openBooks(contract, assets).map((account) => {
    const verdict = verdictWithoutSimulations(contract, account) ?? verdictOf(account, trialsOf(account));
    return { asset: account.facts.asset, balance: account.facts.balance, ...splitBalance(contract, account, verdict) };
  });
}
