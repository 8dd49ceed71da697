// A refund is held when it may have been paid already, or would not reach the person who made the mistake.
import type { Address } from '../../model/address';
import type { Hold } from '../../model/holding';
import { descending, remember } from '../../model/utils/collections';
import type { AssetFacts, ContractFacts } from '../facts';
import { isAbout, type OpenLot } from '../lots/books';
import { unreachable } from '../lots/senders';

const ends = (address: Address): string => address.slice(2, 5) + address.slice(-3);

/** Returns the test for what address poisoners send. Dust is dust by its own size first of all. */
function dustAmong(
  lots: OpenLot[],
  decimals: number | null,
  familiar: Address[],
): (lot: OpenLot) => string | undefined {
  const unit = decimals !== null && decimals >= 6 ? 10n ** BigInt(decimals) : 0n;
  // Lots that have been refunded count too, or dust would be paid once it is all that is left.
  const byAmount = lots.toSorted((a, b) => descending(a.amount, b.amount));
  const largest = byAmount[0]?.amount ?? 0n;
  const originals = new Map(familiar.map((address) => [ends(address), { sender: address, amount: largest }]));
  for (const lot of byAmount) remember(originals, ends(lot.sender), () => lot);

  return ({ sender, amount }) => {
    const original = originals.get(ends(sender));
    if (amount * 100n <= unit && original && original.sender !== sender && amount * 10n <= original.amount)
      return 'it is dust from an address made to look like another';
    return amount * 10_000n < unit && amount * 100_000n <= largest ? 'it is dust' : undefined;
  };
}

export function perhapsPaid(
  { transaction, sender, doubts }: OpenLot,
  { blind, maybeRefunded, walletPayments, unverified, mayLackOutflows }: AssetFacts,
): Hold | undefined {
  const hold = (reason: string, liftedBy: Hold['liftedBy']): Hold => ({ reason, liftedBy, perhapsPaid: true });
  const isUnverified = unverified?.has(sender) === true;
  // An override would pay this again whenever the same command was run, since its refund would not show either.
  if (blind || maybeRefunded?.has(transaction) || (mayLackOutflows && (!walletPayments || isUnverified)))
    return hold('it may have been refunded already, in a way that this endpoint does not show', 'nothing');
  const exact = doubts.find(({ isExact }) => isExact);
  if (exact) return hold(exact.reason, 'nothing');
  const doubt = doubts.findLast(({ sweep }) => !sweep || !isAbout(sweep.taken, sweep.taken - sweep.held));
  if (doubt) return hold(doubt.reason, 'override');
  return walletPayments && !isUnverified
    ? undefined
    : hold('the endpoint does not show whether an admin has refunded it from their own wallet', 'override');
}

const UNSIGNED = "it came from the parent chain, so the sender may be a contract's alias, to which no one has a key";
const INDIRECT = "it did not come by a transfer of the sender's own, so it may be the contract's income";

export function holdsOf(contract: ContractFacts, facts: AssetFacts, lots: OpenLot[]): (lot: OpenLot) => Hold | null {
  const dustReason = dustAmong(lots, facts.asset.decimals, [...contract.admins]);
  return (lot) => {
    const [paid, dust] = [perhapsPaid(lot, facts), dustReason(lot)];
    if (dust) return { liftedBy: 'override', ...paid, reason: dust, dust: true };
    if (paid) return paid;
    const lost = unreachable(lot.sender, contract) ?? (lot.unsigned ? UNSIGNED : null);
    if (lost) return { reason: lost, liftedBy: 'override' };
    return lot.source === 'indirect' && !contract.tickets?.includes(lot.transaction)
      ? { reason: INDIRECT, liftedBy: 'ticket' }
      : null;
  };
}
