import { min } from '../../model/collections';
import type { AssetFacts, ContractFacts } from '../facts';
import { coverDeposits, declareOwed, reconcile } from './balances';
import { type Books, emptyBooks, leftOf, presentFrom } from './books';
import { eventsOf } from './events';
import { arrive, deposit } from './inflows';
import { payOut } from './payouts';
import { takeOut } from './takes';
import { payFromWallet } from './wallet-refunds';

export interface FollowedBooks extends Books {
  /** All that is still there of direct inflows, whoever sent them. */
  direct: bigint;
}

/**
 * Walks an asset's history in order, and follows each inflow that is no deposit to its end.
 * `tied`: the contract has a use for the asset, so what a Safe or a timelock sent it is likely funding.
 */
export function followLots(contract: ContractFacts, facts: AssetFacts, tied: boolean): FollowedBooks {
  const { balance, reserved, pastBalances } = facts;
  const books = emptyBooks();
  const tickets = new Set(contract.tickets);
  const isConfirmed = (block: number): boolean => pastBalances.has(block - 1) && pastBalances.has(block);

  for (const event of eventsOf(contract, facts)) {
    if (event.type === 'arrival') {
      const source = event.source === 'treasury' && !tied ? 'stranger' : event.source;
      const isProtected =
        source !== 'admin' && (tickets.has(event.transaction) || (reserved !== undefined && source !== 'indirect'));
      arrive(books, { ...event, source }, contract, isProtected);
    } else if (event.type === 'deposit') deposit(books, event);
    else if (event.type === 'payout') payOut(books, event, contract.admins);
    else if (event.type === 'take') takeOut(books, event, contract.admins);
    else if (event.type === 'wallet-payment') payFromWallet(books, event);
    else reconcile(books, event.amount, isConfirmed);
  }
  reconcile(books, balance, isConfirmed);

  const direct = leftOf(presentFrom(books, 'stranger', 'treasury', 'admin', 'repaid'));
  if (reserved === undefined) coverDeposits(books);
  else declareOwed(books, min(balance, reserved));
  return { ...books, direct };
}
