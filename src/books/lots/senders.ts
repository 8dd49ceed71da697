import { type Address, isBurnAddress, ZERO } from '../../model/address';
import type { Sender } from '../../model/history';
import { groupDigits } from '../../model/utils/text';
import type { ContractFacts } from '../facts';

/** People rarely send this many transactions; exchanges' hot wallets send millions. */
const EXCHANGE_NONCE = 10_000;

const MACHINERY: Partial<Record<Sender['kind'], string>> = {
  pool: 'the sender is a pool, which paid for someone who swapped or withdrew',
  router: 'the sender is a router, which paid on behalf of someone else',
  contract: 'the sender is a contract that may be unable to move a refund on',
};

/**
 * Why a refund to this sender would not reach the person who made the mistake; null if it would.
 */
export function unreachable(address: Address, { senders }: ContractFacts): string | null {
  if (address === ZERO) return 'it was minted, so it has no sender';
  if (isBurnAddress(address)) return 'no one holds a key to the sending address';
  const sender = senders.get(address);
  if (!sender) return 'its sender was not looked up, as the scan is about other transactions';
  if (sender.kind === 'key' && sender.nonce >= EXCHANGE_NONCE) {
    return `the sender looks like an exchange's wallet (${groupDigits(sender.nonce)} transactions)`;
  }
  return MACHINERY[sender.kind] ?? null;
}
