import type { AssetFacts } from '../facts';
import type { Books } from '../lots/books';

/** Each completes "It came by plain transfer, but ". The first that holds is given as the reason. */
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
};

export type Tie = keyof typeof TIES;

/** What ties the contract to an asset. `books` are those of all the ids of a collection. */
export function tiesOf({ uses }: AssetFacts, books: Books[]): Tie[] {
  const holds: Partial<Record<Tie, boolean>> = {
    ...uses,
    deposits: books.some(({ credits }) => credits.size > 0),
    payouts: books.some(({ paysOut }) => paysOut),
    treasury: new Set(books.flatMap(({ outsidersPaid }) => [...outsidersPaid])).size >= 2,
  };
  return (Object.keys(TIES) as Tie[]).filter((tie) => holds[tie]);
}
