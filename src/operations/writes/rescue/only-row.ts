import { partsPaid } from '../../../books/rules/claims';
import { refusal } from '../../../input/typed-text';
import type { Address } from '../../../model/address';
import { describeAmount } from '../../../model/asset';
import { InputError } from '../../../model/errors';
import { describeFate } from '../../../model/lot';
import { type OverrideRow, type Overrides, routingOf } from '../../../model/refunds/overrides';
import { sum, totalOf } from '../../../model/utils/collections';
import type { ContractScan } from '../../../scan/contract-scan';

/** The one row of overrides that a redirect is to pay. */
export type OnlyRow = OverrideRow & { recipient: Address };

/**
 * Adds the redirect's row. Other rows may answer questions about the same transfer, but may not
 * name a second recipient.
 */
export function withOnlyRow(overrides: Overrides, row: OnlyRow | undefined): Overrides {
  if (!row) return overrides;
  const rival = overrides.find(
    ({ transaction, recipient }) => transaction === row.transaction && recipient,
  );
  if (!rival) return [...overrides, row];
  const message = 'the overrides already say where the refund of this transaction goes';
  throw refusal(rival.where, message, {
    next: 'Put the new recipient in that file too, and use --refund --tx in place of --to.',
  });
}

/**
 * Earlier redirects of the same transfer are in no file, so the chain has to show that the parts
 * fit together.
 */
export function requireRoomForPart({ holdings }: ContractScan, row: OnlyRow | undefined): void {
  if (row?.amount === undefined) return;
  for (const { asset, lots: everyLot } of holdings) {
    const lots = everyLot.filter(({ transaction }) => transaction === row.transaction);
    const [lot] = lots;
    if (!lot) continue;
    const routing = routingOf([row], asset, lot);
    const fates = lots.flatMap((sent) => sent.fates);
    const unpaid = totalOf(routing.parts) - sum(partsPaid(routing, fates, new Map()).values());
    const left = sum(lots.map((sent) => sent.left));
    if (left === 0n || unpaid <= left) continue;
    const fateSentences = fates.map((fate) => describeFate(fate, asset));
    throw new InputError('--amount is more than is left of the transfer', {
      why: [`Only ${describeAmount(left, asset)} is left.`, ...fateSentences].join(' '),
      next: 'Lower --amount, or leave it out to redirect all that is left.',
    });
  }
}
