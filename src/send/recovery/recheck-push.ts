// Since a distributor was funded, an admin may have paid one of its refunds by hand.
import { findAdmins } from '../../authority/find-admins';
import { profileOf } from '../../authority/profile';
import type { Snapshot } from '../../chain/chain';
import type { Address, Hex } from '../../model/address';
import { accountsOf } from '../../model/authority';
import { emptyHistory } from '../../model/history';
import type { Step } from '../../model/plan';
import { findPaidByHand, UNCHECKED } from '../../plan/distributor/paid-by-hand';
import { openScanCache } from '../../store/scan-cache';
import type { Session } from '../session';

/** A plan of `claim` has no contract. It was checked when it was made, and its user may have overruled that. */
export async function whyPaidByHand(
  at: Snapshot,
  { journal, stateDir }: Pick<Session, 'journal' | 'stateDir'>,
  step: Step,
  arrived: bigint[] = [],
): Promise<string | undefined> {
  const { subject, block, steps } = journal.plan;
  if (!subject) return undefined;
  const open = step.payments.flatMap(({ asset, to, amount, lots }, place) =>
    arrived[place] ? [] : [{ asset, recipient: to, amount, lots }],
  );
  const history = openScanCache(stateDir, at.id, at.observer.note).load(subject) ?? emptyHistory(subject, 0);
  const { adminAccounts } = await findAdmins(at, await profileOf(at, subject), history);
  const others = [...steps.flatMap(({ actor }) => accountsOf(actor)), ...adminAccounts].filter((it) => it !== subject);
  const isOwn = (transaction: Hex): boolean => journal.accountsFor(transaction);
  const { paid, complete } = await findPaidByHand(
    at,
    { distributor: step.to as Address, since: block + 1, others, contract: subject, isOwn },
    open,
  );
  if (!complete) at.observer.warn(UNCHECKED);
  return [...paid.values()][0];
}
