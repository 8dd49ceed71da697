import type { Snapshot } from '../../chain/chain';
import { type Address, toAddress } from '../../model/address';
import type { Overrides } from '../../model/refunds/overrides';
import type { ScanReport } from '../../model/reports/report';
import { isPresent, unique } from '../../model/utils/collections';
import { answerTicket, ticketGaps } from '../../scan/answer-ticket';
import type { ContractScan } from '../../scan/contract-scan';
import type { Ticket } from '../../scan/ticket';
import type { Context } from '../shared/context';
import { homesOf } from '../shared/find-homes';
import { findPending } from './pending-refunds';

export interface Asked {
  tickets: Ticket[];
  /** The contracts that were asked about; none if only transactions were. */
  given: Address[];
  overrides: Overrides;
  /** What could not be read in the search for the tickets. */
  gaps: string[];
}

/**
 * The other networks whose config lists the address; if none does, those that have a contract at
 * it.
 */
async function otherNetworksWith(
  context: Context,
  at: Snapshot,
  address: Address,
): Promise<string[]> {
  const listing = Object.values(context.config.networks)
    .filter(({ name }) => name !== context.network?.name)
    .filter(({ contracts }) =>
      Object.values(contracts).some((contract) => toAddress(contract.address) === address),
    );
  if (listing.length > 0) return listing.map(({ name }) => name);
  const homes = await homesOf(context, at, address);
  return homes.map(({ network }) => network).filter(isPresent);
}

/** A scan's report, with what became of each ticket. */
export async function withTicketAnswers(
  context: Context,
  at: Snapshot,
  scanned: { scans: ContractScan[]; report: ScanReport },
  asked: Asked,
): Promise<ScanReport> {
  const { scans, report } = scanned;
  const { tickets, given, overrides } = asked;
  const hashes = tickets.map(({ hash }) => hash);
  const { pending, gaps: unread } = await findPending(at, scans, {
    hashes,
    overrides,
    refundWallets: context.refundWallets,
  });
  const networksWith = (address: Address): Promise<string[]> =>
    otherNetworksWith(context, at, address);
  const answering = { at, scans, given, pending, networksWith };
  const transactions = await Promise.all(tickets.map((ticket) => answerTicket(answering, ticket)));
  const gaps = unique([
    ...report.gaps,
    ...asked.gaps,
    ...unread,
    ...tickets.flatMap((ticket) => ticketGaps(ticket, given)),
  ]);
  return { ...report, complete: gaps.length === 0, gaps, transactions };
}
