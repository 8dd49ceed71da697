import type { Snapshot } from '../../chain/chain';
import type { Address } from '../../model/address';
import { findSent } from '../../scan/sent-by';
import { readTicketAt, type Ticket } from '../../scan/ticket';
import type { Context } from '../shared/context';
import { knownToScan } from '../shared/known-to-scan';
import { scanOptionsOf, withFilters } from '../shared/scanning';
import type { ScanRequest } from '../types';

/**
 * A ticket for each transaction in which `sender` sent something to one of the contracts, with only
 * their part of it.
 */
export async function ticketsOfSender(
  context: Context,
  at: Snapshot,
  { sender, contracts, tokens }: { sender: Address; contracts: Address[]; tokens: Address[] },
  options: ScanRequest,
): Promise<{ tickets: Ticket[]; gaps: string[] }> {
  const knownFacts = await knownToScan(context, at, options);
  const unfiltered = await scanOptionsOf(context, at, options, knownFacts);
  const settings = await withFilters(context, at, options, unfiltered, tokens);
  const targets = contracts.map((address) => context.target(address, options.fromBlock));
  const { places, gaps } = await findSent(at, sender, targets, { ...settings, only: tokens });
  const tickets = await Promise.all(places.map((place) => readTicketAt(at, place)));
  const theirPart = (ticket: Ticket): Ticket => ({
    ...ticket,
    arrivals: ticket.arrivals.filter(({ party }) => party === sender),
  });
  return { tickets: tickets.map(theirPart), gaps };
}
