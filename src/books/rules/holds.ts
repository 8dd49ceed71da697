// A refund is held when it would not reach the person who made the mistake. Whether it has been
// paid is for `refunds/`.
import type { Address } from '../../model/address';
import type { Hold } from '../../model/holding';
import { descending, remember } from '../../model/utils/collections';
import type { AssetFacts, ContractFacts } from '../facts';
import type { OpenLot } from '../lots/books';
import { unreachable } from '../lots/senders';

/** The digits that a wallet shows of a shortened address, which a poisoner copies. */
const visibleDigits = (address: Address): string => address.slice(2, 5) + address.slice(-3);

/**
 * Returns the test for what address poisoners send. Dust is small both in itself and beside other
 * lots:
 * - from a look-alike address, up to 0.01 of a token, and a tenth of what the imitated address
 *   sent;
 * - from anyone, under 0.0001 of a token, and up to a 100,000th of the largest lot.
 */
function dustAmong(
  lots: OpenLot[],
  decimals: number | null,
  familiar: Address[],
): (lot: OpenLot) => string | undefined {
  // With fewer than 6 decimals, nothing counts as dust.
  const unit = decimals !== null && decimals >= 6 ? 10n ** BigInt(decimals) : 0n;
  // Lots that have been refunded count too, or dust would be paid once it is all that is left.
  const byAmount = lots.toSorted((a, b) => descending(a.amount, b.amount));
  const largest = byAmount[0]?.amount ?? 0n;
  const originals = new Map(
    familiar.map((address) => [visibleDigits(address), { sender: address, amount: largest }]),
  );
  for (const lot of byAmount) remember(originals, visibleDigits(lot.sender), () => lot);

  return ({ sender, amount }) => {
    const original = originals.get(visibleDigits(sender));
    const isLookAlike = original !== undefined && original.sender !== sender;
    if (isLookAlike && amount * 100n <= unit && amount * 10n <= original.amount) {
      return 'it is dust from an address made to look like another';
    }
    if (amount * 10_000n < unit && amount * 100_000n <= largest) return 'it is dust';
    return undefined;
  };
}

const UNSIGNED =
  "it came from the parent chain, so the sender may be a contract's alias, to which no one has a key";
const INDIRECT =
  "it did not come by a transfer of the sender's own, so it may be the contract's income";

const UNASKED =
  'someone other than its sender asked for the transfer, as a buyer does, so it may not be theirs any more';

function whyNotTheirs(lot: OpenLot, contract: ContractFacts): string | null {
  const whyUnreachable = unreachable(lot.sender, contract);
  if (whyUnreachable) return whyUnreachable;
  if (lot.unsigned) return UNSIGNED;
  if (lot.unasked) return UNASKED;
  if (!lot.mayReturn) return null;
  return `its sender got as much from the contract in ${lot.mayReturn.transaction}, and may be returning it`;
}

export function holdsOf(
  contract: ContractFacts,
  facts: AssetFacts,
  lots: OpenLot[],
): (lot: OpenLot) => Hold | null {
  const familiar = [...contract.admins, ...(contract.namedPayees ?? [])];
  const dustReason = dustAmong(lots, facts.asset.decimals, familiar);
  return (lot) => {
    const dust = dustReason(lot);
    if (dust) return { reason: dust, liftedBy: 'recipient', dust: true };
    const reason = whyNotTheirs(lot, contract);
    if (reason) return { reason, liftedBy: 'recipient' };
    const isTicketed = contract.tickets?.includes(lot.transaction);
    if (lot.source === 'indirect' && !isTicketed) return { reason: INDIRECT, liftedBy: 'ticket' };
    return null;
  };
}
