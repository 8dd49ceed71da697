import { type Address, checksum, type Hex } from '../../model/address';
import { InputError } from '../../model/errors';
import { groupBy, unique } from '../../model/utils/collections';
import type { ContractScan } from '../../scan/contract-scan';
import type { RefundOptions } from './refund';

/** Refuses an override that names the wrong sender, and returns warnings of those that may not do what was meant. */
export function checkOverrides({ holdings, emptied }: ContractScan, { overrides }: RefundOptions): string[] {
  const all = [...holdings, ...emptied];
  const lots = groupBy(
    all.flatMap((holding) => holding.lots),
    ({ transaction }) => transaction,
  );
  const open = groupBy(
    all.flatMap(({ claims }) => claims),
    ({ transaction }) => transaction,
  );
  const bySender = groupBy(
    [...(overrides?.keys() ?? [])].map((key) => key.split(':') as [Hex, Address?]),
    ([transaction]) => transaction,
  );
  return [...bySender].flatMap(([transaction, keys]) => {
    const senders = unique((lots.get(transaction) ?? []).map(({ sender }) => sender));
    const named = keys.flatMap(([, sender]) => sender ?? []);
    // A mistyped hash or sender beside "skip" would otherwise let the transfer that was meant be paid without a word.
    if (senders.length > 0 && named.length === keys.length && !named.some((sender) => senders.includes(sender))) {
      throw new InputError(`the override for ${transaction} names someone who sent nothing in it`, {
        why: `Its ${senders.length > 1 ? 'senders are' : 'sender is'} ${senders.map(checksum).join(', ')}.`,
        next: 'Correct the sender, or leave it out.',
      });
    }
    if (!open.has(transaction))
      return [`The override for ${transaction} matches nothing that is still to be refunded.`];
    const covered = named.length < keys.length ? senders.filter((sender) => !named.includes(sender)) : [];
    return covered.length > 1
      ? [
          `The override for ${transaction} applies to all of its ${covered.length} senders. Name one in a "sender" column to choose.`,
        ]
      : [];
  });
}
