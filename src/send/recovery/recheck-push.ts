// Since a plan was made, one of the refunds that its distributor holds may have been paid in
// another way.
import type { Snapshot } from '../../chain/chain';
import { type Address, checksum } from '../../model/address';
import { accountsOf } from '../../model/authority';
import type { Step } from '../../model/step';
import { unique } from '../../model/utils/collections';
import { heldEntries } from '../../plan/distributor/check-entries';
import { insidersOf } from '../../plan/distributor/distributor-facts';
import { openScanCache } from '../../store/scan-cache';
import { journalsOf } from '../journals';
import type { Session } from '../session';
import { journalledRefunds } from './journalled-refunds';

export type PushSession = Pick<Session, 'journal' | 'stateDir' | 'answers' | 'refundWallets'>;

/**
 * A sentence, if a push would pay an entry that is now held. `arrived` says which have been paid by
 * the distributor.
 */
export async function whyPushIsHeld(
  at: Snapshot,
  { journal, stateDir, answers = [], refundWallets = [] }: PushSession,
  step: Step,
  arrived: bigint[] = [],
): Promise<string | undefined> {
  const { subject, block, steps, sparesOwed } = journal.plan;
  if (at.block <= block) return undefined;
  const distributor = step.to as Address;
  const unpaid = step.payments
    .filter((_, place) => !arrived[place])
    .map(({ asset, to, amount, lots }) => ({ asset, recipient: to, amount, lots }));
  const cache = openScanCache(stateDir, at.id, at.observer.note);
  const admins = await insidersOf(at, [subject ?? distributor], (contract) => cache.load(contract));
  const actors = steps.flatMap(({ actor }) => accountsOf(actor));
  const wallets = [
    ...refundWallets,
    ...(sparesOwed?.refundWallets ?? []),
    ...(sparesOwed?.fromExits?.admins ?? []),
  ];
  const insiders = unique([...admins, ...actors, ...wallets]).filter(
    (account) => account !== subject,
  );
  const { journalled = [] } = journalledRefunds(await journalsOf(at, stateDir), distributor);
  const query = { distributor, since: block + 1, insiders, journalled, overrides: answers };
  const held = await heldEntries(at, query, unpaid);
  const sentences = [...held].map(
    ([{ recipient }, why]) => `The refund to ${checksum(recipient)} is held: ${why}.`,
  );
  return sentences.length > 0 ? sentences.join(' ') : undefined;
}
