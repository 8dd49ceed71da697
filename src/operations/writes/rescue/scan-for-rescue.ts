// Scans the contracts of a rescue, with all that the user and the journal add.

import type { Records, WaitingRefunds } from '../../../books/facts';
import type { Address } from '../../../model/address';
import { InputError, StuckFundsError } from '../../../model/errors';
import type { Overrides } from '../../../model/refunds/overrides';
import { chunk } from '../../../model/utils/collections';
import type { ContractScan } from '../../../scan/contract-scan';
import { sharedCreditsOf } from '../../../scan/shared-credits';
import { assetsBroughtBy, focusOn, readTicket, type Ticket } from '../../../scan/ticket';
import { describeUnread } from '../../../scan/unread-ticket';
import type { Context } from '../../shared/context';
import type { Planning } from '../../shared/run-write';
import { scanSubject } from '../../shared/scan-subject';
import type { Options, ParsedRescue } from './read-request';

const CONTRACTS_AT_ONCE = 5;

export interface RescueScan {
  context: Context;
  request: ParsedRescue;
  options: Options;
  answers: Overrides;
  refundWallets: Address[];
  waiting: WaitingRefunds[];
  /** A transaction that brought nothing to the contracts is refused. */
  isStrict: boolean;
}

export interface Scanned {
  scans: ContractScan[];
  /** The contracts, of several, that could not be scanned. */
  failures: Map<Address, StuckFundsError>;
}

const arrivesAt = ({ arrivals }: Ticket, address: Address): boolean =>
  arrivals.some(({ contract }) => contract === address);

function requireArrivals(tickets: Ticket[], contracts: Address[]): void {
  const stray = tickets.find(
    (ticket) => !contracts.some((contract) => arrivesAt(ticket, contract)),
  );
  if (!stray) return;
  const where = contracts.length > 1 ? 'these contracts' : 'this contract';
  const [unread] = stray.unread.filter(({ contract }) => !contract || contracts.includes(contract));
  const brought = unread ? 'nothing that could be read' : 'nothing';
  throw new InputError(`transaction ${stray.hash} brought ${brought} to ${where}`, {
    why: unread && describeUnread(unread),
    next: `See what it did: stuck-funds scan --tx ${stray.hash}`,
  });
}

function scanOne(
  planning: Planning,
  { context, request, options, answers, refundWallets, waiting }: RescueScan,
  contract: Address,
  tickets: Ticket[],
  sharedCredits?: Records['sharedCredits'],
): Promise<ContractScan> {
  const { to, only, transactions, payer } = request;
  const paysAll = transactions.length === 0 && (to === 'senders' || typeof to === 'function');
  return scanSubject(context, planning, contract, options, {
    only,
    follow: assetsBroughtBy(tickets),
    passesOverSpam: !options.includeSpam,
    tickets: only.length === 0 ? focusOn(tickets) : undefined,
    isToBePaid: ({ left }) => paysAll && left > 0n,
    records: {
      tickets: transactions,
      overrides: answers,
      refundWallets,
      waiting,
      sharedCredits,
      paysFromElsewhere: payer !== undefined,
      sharesShortfall: options.shareShortfall,
    },
  });
}

/** Where every contract fails, the fault is the request's or the endpoint's, and is thrown. */
export async function scanForRescue(planning: Planning, scanning: RescueScan): Promise<Scanned> {
  const { contracts, transactions } = scanning.request;
  const tickets = await Promise.all(
    transactions.map((hash) => readTicket(planning.at, hash, contracts)),
  );
  if (scanning.isStrict) requireArrivals(tickets, contracts);
  const reached = contracts.filter((contract) =>
    tickets.some((ticket) => arrivesAt(ticket, contract)),
  );
  const scans: ContractScan[] = [];
  const failures = new Map<Address, StuckFundsError>();
  const toScan = reached.length > 0 ? reached : contracts;
  for (const batch of chunk(toScan, CONTRACTS_AT_ONCE)) {
    const results = await Promise.allSettled(
      batch.map((contract) => scanOne(planning, scanning, contract, tickets)),
    );
    for (const [place, result] of results.entries()) {
      if (result.status === 'fulfilled') scans.push(result.value);
      else if (result.reason instanceof StuckFundsError) {
        failures.set(batch[place] as Address, result.reason);
      } else throw result.reason;
    }
  }
  if (scans.length === 0) throw [...failures.values()][0];
  // One payment may pass for the refund of transfers to two contracts. Those are scanned again,
  // knowing that.
  for (const [scan, sharedCredits] of sharedCreditsOf(scans)) {
    const rescanned = await scanOne(planning, scanning, scan.address, tickets, sharedCredits);
    scans[scans.indexOf(scan)] = rescanned;
  }
  return { scans, failures };
}
