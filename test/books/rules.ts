// The rules, put together as a scan and a plan put them. The property tests are given this module,
// whole or with one rule removed.
import { verdictOf, verdictWithoutSimulations } from '../../src/books/rules/evidence';
import { openBooks } from '../../src/books/rules/open-books';
import { splitBalance } from '../../src/books/rules/split';
import { settleBooks } from '../../src/books/settle-books';
import { standing } from '../../src/refunds/standing';

export { RpcError } from '../../src/chain/rpc/rpc-error';
export { emptyHistory } from '../../src/model/history';
export { refundOrders } from '../../src/plan/payouts/refund';
export { checkRefunds } from '../../src/refunds/gate';

/**
 * A gate with no readers: `standing` is given every payment that the chain in memory has, with its
 * transaction.
 */
export function allSeeing(chain, { address: holder, adminAccounts, refundWallets = [] }) {
  return async (cases) =>
    cases.map(({ asset, lots, payouts, sweptTo, answers, waiting }) => {
      const insiders = {
        accounts: new Set([...adminAccounts, ...refundWallets, ...sweptTo]),
        isComplete: true,
      };
      const credits = [...chain.credits(), ...payouts];
      const facts = { holder, asset, lots, credits, unread: [], waiting, insiders, answers };
      return { standings: standing(facts), unlistedPayouts: [] };
    });
}

/**
 * `trialsOf(account)` stands in for the views and simulations. Returns one holding for each asset.
 */
export async function holdingsOf(contract, assets, gate, trialsOf) {
  const accounts = await settleBooks(contract, openBooks(contract, assets), gate);
  return accounts.map((account) => {
    const verdict =
      verdictWithoutSimulations(contract, account) ?? verdictOf(account, trialsOf(account));
    return {
      asset: account.facts.asset,
      balance: account.facts.balance,
      ...splitBalance(contract, account, verdict),
    };
  });
}
