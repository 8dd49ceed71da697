// The books and the gate depend on each other. The gate needs what each lot was due when a credit
// came, and a credit that settles a lot changes the books from that block on.
import { StuckFundsError } from '../model/errors';
import { zip } from '../model/utils/collections';
import type { Standing } from '../refunds/facts';
import type { CheckedRefunds } from '../refunds/gate';
import type { RefundCase } from '../refunds/refund-case';
import type { ContractFacts, SettledElsewhere } from './facts';
import type { OpenLot } from './lots/books';
import { type BooksCase, refundCaseOf, settledElsewhere } from './lots/refund-cases';
import type { AssetBooks } from './rules/evidence';
import { openBooks } from './rules/open-books';

export interface SettledBooks extends AssetBooks, Omit<CheckedRefunds, 'standings'> {
  standings: Map<OpenLot, Standing>;
}

function fingerprintOf(settled: SettledElsewhere[]): string {
  return settled.map(({ lot, block, amount, by }) => `${lot} ${block} ${amount} ${by}`).join();
}

function byBookLot(
  { inBooks }: BooksCase,
  standings: CheckedRefunds['standings'],
): Map<OpenLot, Standing> {
  return new Map([...inBooks].map(([lot, bookLot]) => [bookLot, standings.get(lot) as Standing]));
}

/**
 * Asks the gate, and keeps the books again with what it has settled, until that changes nothing. A
 * settlement depends only on what came before it, so each round corrects at least the earliest
 * wrong one. Most often there is one round.
 */
export async function settleBooks(
  contract: ContractFacts,
  opened: AssetBooks[],
  gate: (cases: RefundCase[]) => Promise<CheckedRefunds[]>,
): Promise<SettledBooks[]> {
  const earlierRounds = new Set<string>();
  let allBooks = opened;
  while (true) {
    const cases = allBooks.map(({ facts, books }) => refundCaseOf(contract, facts, books));
    const checked = await gate(cases);
    const settled = zip(cases, checked).map(([refundCase, { standings }]) =>
      settledElsewhere(refundCase, standings),
    );
    const isSteady = zip(allBooks, settled).every(
      ([{ facts }, latest]) => fingerprintOf(facts.settled) === fingerprintOf(latest),
    );
    if (isSteady) {
      return zip(cases, checked).map(([refundCase, result], index) => ({
        ...(allBooks[index] as AssetBooks),
        ...result,
        standings: byBookLot(refundCase, result.standings),
      }));
    }
    const round = settled.map(fingerprintOf).join(';');
    if (earlierRounds.has(round)) {
      throw new StuckFundsError('its books and the payments to its senders do not agree', {
        why: 'Please report this',
      });
    }
    earlierRounds.add(round);
    const updatedFacts = zip(allBooks, settled).map(([{ facts }, latest]) => ({
      ...facts,
      settled: latest,
    }));
    allBooks = openBooks(contract, updatedFacts);
  }
}
