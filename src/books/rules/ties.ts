import type { Address } from '../../model/address';
import { isRoundingRemainder } from '../../model/refunds/rounding';
import type { AssetFacts } from '../facts';
import type { Books, Sweep } from '../lots/books';

/**
 * Each completes "It came by plain transfer, but ". The first that holds is given as the reason.
 */
export const TIES = {
  expected: 'the config expects it there',
  deposits: 'the contract has had deposits of it',
  payouts: 'the contract has paid it out by itself',
  treasury: 'admins pay others from it, as from a treasury',
  named: 'the contract names this token',
  approved: 'the contract has approved someone to spend it',
  payable: 'the contract has payable functions',
  logged: 'the contract logs it',
  mayBeApproved: 'the endpoint does not show whether the contract has approved someone to spend it',
  mayBeUsed: 'the endpoint does not show whether the contract has a use for it',
  refusesPayments: 'the contract may take some payments and refuse others',
  mayCountCoin:
    'the endpoint refuses state overrides, and the code does not show that the contract ignores it',
};

export type Tie = keyof typeof TIES;

/** A payment that an answer has shown to be a refund no longer counts. */
function outsidersPaid({ sweeps }: Books): Address[] {
  const isSpent = ({ isSpending, held, taken }: Sweep): boolean =>
    isSpending && held > 0n && !isRoundingRemainder(held, taken);
  return [...sweeps.keys()].filter((recipient) => sweeps.get(recipient)?.some(isSpent));
}

/** What ties the contract to an asset. `books` are those of all the ids of a collection. */
export function tiesOf({ uses }: AssetFacts, books: Books[]): Tie[] {
  const applies: Partial<Record<Tie, boolean>> = {
    ...uses,
    deposits: books.some(({ depositsByAccount }) => depositsByAccount.size > 0),
    payouts: books.some(({ paysOut }) => paysOut),
    treasury: new Set(books.flatMap(outsidersPaid)).size >= 2,
  };
  return (Object.keys(TIES) as Tie[]).filter((tie) => applies[tie]);
}
