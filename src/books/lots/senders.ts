import { type Address, isBurnAddress, ZERO } from '../../model/address';
import { groupDigits } from '../../model/utils/text';
import type { ContractFacts, Sender } from '../facts';

/** People rarely send this many transactions; exchanges' hot wallets send millions. */
const EXCHANGE_NONCE = 10_000;
/** The most senders that one scan checks, largest first. */
export const MAX_SENDERS_CHECKED = 6000;

const MACHINERY: Partial<Record<Sender['kind'], string>> = {
  pool: 'the sender is a pool, which paid for someone who swapped or withdrew',
  router: 'the sender is a router, which paid on behalf of someone else',
  contract: 'the sender is a contract that may be unable to move a refund on',
};

/** Why a refund to this sender would not reach the person who made the mistake; null if it would. */
export function unreachable(address: Address, { senders }: ContractFacts): string | null {
  if (address === ZERO) return 'it was minted, so it has no sender';
  if (isBurnAddress(address)) return 'no one holds a key to the sending address';
  const sender = senders.get(address);
  if (!sender) return `the sender is not among the ${groupDigits(MAX_SENDERS_CHECKED)} largest, which one scan checks`;
  if (sender.kind === 'key' && sender.nonce >= EXCHANGE_NONCE)
    return `the sender looks like an exchange's wallet (${groupDigits(sender.nonce)} transactions)`;
  return MACHINERY[sender.kind] ?? null;
}
