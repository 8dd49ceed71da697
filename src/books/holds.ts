import { accountKind } from '../chain/account-kind';
import { getNonce, isKeyAccount, type Snapshot } from '../chain/chain';
import { readData } from '../chain/read';
import { type Address, isBurnAddress, ZERO } from '../model/address';
import { descending, remember, zip } from '../model/collections';
import type { Transfer } from '../model/history';
import type { Claim } from '../model/holding';
import { groupDigits } from '../model/text';

/** People rarely send this many transactions; exchanges' hot wallets send millions. */
const EXCHANGE_NONCE = 10_000;
/** The most senders that one scan checks, largest first. */
const MAX_SENDERS_CHECKED = 2000;

/** No override lifts this hold: it would pay a second time whenever the same command was run again. */
export const MAYBE_REFUNDED = 'it may have been refunded already, in a way that this endpoint does not show';

const CONTRACT_HOLDS = {
  wallet: null,
  'smart-account': null,
  pool: 'the sender is a pool, which paid for someone who swapped or withdrew',
  router: 'the sender is a router, which paid on behalf of someone else',
  contract: 'the sender is a contract that may be unable to move a refund on',
};

/** Why a refund to each sender would not reach the person who made the mistake; null where it would. */
export async function findHolds(at: Snapshot, senders: Address[]): Promise<Map<Address, string | null>> {
  const checked = senders.slice(0, MAX_SENDERS_CHECKED);
  const [codes, nonces] = await Promise.all([
    readData(
      at,
      checked.map((codeOf) => ({ codeOf, size: 24 })),
    ),
    Promise.all(checked.map((sender) => getNonce(at, sender, at.block))),
  ]);
  const holds = await Promise.all(
    checked.map(async (sender, index): Promise<string | null> => {
      if (sender === ZERO) return 'it was minted, so it has no sender';
      if (isBurnAddress(sender)) return 'no one holds a key to the sending address';
      if (!isKeyAccount(codes[index] ?? '0x')) return CONTRACT_HOLDS[await accountKind(at, sender)];
      const nonce = nonces[index] ?? 0;
      return nonce < EXCHANGE_NONCE
        ? null
        : `the sender looks like an exchange's wallet (${groupDigits(nonce)} transactions)`;
    }),
  );
  const unchecked = `the sender is not among the ${groupDigits(MAX_SENDERS_CHECKED)} largest, which one scan checks`;
  return new Map([...senders.map((sender): [Address, string] => [sender, unchecked]), ...zip(checked, holds)]);
}

const ends = (address: Address): string => address.slice(2, 5) + address.slice(-3);

/** Holds what address poisoners send: specks, often from an address whose ends match a real one. */
export function holdDust(claims: Claim[], history: Transfer[], decimals: number | null, familiar: Address[]): Claim[] {
  // Transfers that have been refunded count too, or dust would be paid once it is all that is left.
  const byAmount = history
    .filter(({ incoming, origin }) => incoming && origin !== 'took-part')
    .sort((a, b) => descending(a.amount, b.amount));
  const largest = byAmount[0]?.amount ?? 0n;
  const speck = decimals !== null && decimals >= 6 ? 10n ** BigInt(decimals - 4) : 0n;
  const originals = new Map(familiar.map((address) => [ends(address), { sender: address, amount: largest }]));
  for (const { party, amount } of byAmount) remember(originals, ends(party), () => ({ sender: party, amount }));

  return claims.map((claim) => {
    const original = originals.get(ends(claim.sender));
    if (original && original.sender !== claim.sender && claim.amount * 10n <= original.amount) {
      return { ...claim, dust: true, hold: 'it is dust from an address made to look like another' };
    }
    const isDust = claim.amount < speck && claim.amount * 100_000n <= largest;
    return isDust ? { ...claim, dust: true, hold: 'it is dust' } : claim;
  });
}
