// The nonces of a Safe or a key that files are bound to. A later file takes the next, so that all
// can be executed.
import type { Address } from '../../model/address';
import { isPresent } from '../../model/utils/collections';
import type { Journal } from '../../store/journal';
import { exportedSteps, senderOf } from './exported-batches';

const keyOf = (sender: Address): string => `nonce of ${sender} `;

/**
 * Notes a file's nonces in the journal. A step's result has its nonce too, but a file that only
 * queues calls in a timelock is no step's result.
 */
export async function bindNonces(
  journal: Journal,
  sender: Address,
  nonces: number[],
): Promise<void> {
  for (const nonce of nonces) await journal.choice(keyOf(sender) + nonce, () => String(nonce));
  if (journal.isOnDisk) journal.keep();
}

export function noncesOfSteps(journal: Journal, sender: Address): number[] {
  const ofSender = exportedSteps(journal).filter(({ step }) => senderOf(step).address === sender);
  return ofSender.map(({ nonce }) => nonce).filter(isPresent);
}

export function boundNonces(journals: Journal[], sender: Address): number[] {
  const open = journals.filter(({ closed }) => !closed);
  return open.flatMap((journal) => [
    ...noncesOfSteps(journal, sender),
    ...journal.choicesUnder(keyOf(sender)).map(Number),
  ]);
}
