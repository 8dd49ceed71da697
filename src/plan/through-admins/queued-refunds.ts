// Whether the refund of a transfer waits in a timelock, a proposal or a multisig's queue. Any
// machine can read those.
import type { Waiting } from '../../authority/admin-operation';
import { waitingIn } from '../../authority/ask-admin';
import { authorityOf } from '../../authority/resolve-authority';
import type { Snapshot } from '../../chain/chain';
import { contractsAmong } from '../../chain/contracts-among';
import { type Address, checksum, hasAddress, wordOf } from '../../model/address';
import type { Asset } from '../../model/asset';
import { type Authority, authoritiesIn, authorityName, keyAt } from '../../model/authority';
import type { Lot } from '../../model/lot';
import type { Plan } from '../../model/plan';
import { encodeMemo, isAboutAsset, lotId } from '../../model/refunds/memo';
import type { Payment } from '../../model/step';
import { isPresent, unique, zip } from '../../model/utils/collections';
import type { ContractScan } from '../../scan/contract-scan';
import type { Pending } from '../../scan/transfer-state';
import { draftPlan, draftStep } from '../draft';
import { lotEntriesOf } from '../payouts/memos';
import { callerOfQueued, keepersIn } from './rival-calls';
import { overlapWith } from './rival-effects';

type Queued = Waiting['operations'][number] & { keeper: Authority };

export interface Queues {
  operations: Queued[];
  /** A sentence for each queue that could not be read in full. */
  unread: string[];
}

/** A lot of which something is due, with the contract and the asset that it is in. */
export interface DueLot {
  contract: Address;
  asset: Asset;
  lot: Lot;
}

/** Reads the queues of a contract's admins, and of the accounts that pay refunds in its place. */
export async function readQueues(
  at: Snapshot,
  scanned: ContractScan,
  refundWallets: Address[],
): Promise<Queues> {
  const callers = scanned.holdings.flatMap(({ exit }) => [
    exit.upgrader,
    ...exit.routes.map(({ caller }) => caller),
  ]);
  const accounts = await contractsAmong(at, unique([...(scanned.admins ?? []), ...refundWallets]));
  const admins = await Promise.all(accounts.map((account) => authorityOf(at, account)));
  const keepers = keepersIn([...callers.filter(isPresent), ...admins].flatMap(authoritiesIn));
  const waiting = await Promise.all(keepers.map((keeper) => waitingIn(at, keeper)));
  const queues: Queues = { operations: [], unread: [] };
  for (const [keeper, queue] of zip(keepers, waiting)) {
    if (!queue) continue;
    queues.operations.push(...queue.operations.map((queued) => ({ ...queued, keeper })));
    if (queue.complete === false) {
      queues.unread.push(
        `Not all that waits in ${authorityName(keeper)} could be read, and a refund may be among it.`,
      );
    }
  }
  return queues;
}

/**
 * Stands for any plan that would refund the lot, so that a queued call is judged just as `rescue`
 * would judge that call.
 */
function planToRefund(at: Snapshot, { contract, asset, lot }: DueLot): Plan {
  const { transaction, sender, due: amount } = lot;
  const lots = [{ transaction, sender, amount, purpose: 'refund' as const, payee: sender }];
  const payment: Payment = { asset, from: contract, to: sender, amount, arrives: amount, lots };
  const data = `0x${encodeMemo(lotEntriesOf(payment))}`;
  const step = draftStep({
    description: 'refund',
    actor: keyAt(sender),
    to: contract,
    data,
    payments: [payment],
  });
  return draftPlan(at, 'Refund', contract, { steps: [step] });
}

/**
 * A call that was written by hand has no memo. It is the refund if it names the sender, and the
 * contract or the amount.
 */
function namesRefund({ calls }: Queued, { contract, lot }: DueLot): boolean {
  return calls.some(({ to, data, value }) => {
    if (to !== lot.sender && !hasAddress(data, lot.sender)) return false;
    return (
      to === contract ||
      hasAddress(data, contract) ||
      value === lot.due ||
      data.includes(wordOf(lot.due))
    );
  });
}

async function pendingIn(
  at: Snapshot,
  queued: Queued,
  transfer: DueLot,
): Promise<Pending | undefined> {
  const { keeper, name, calls } = queued;
  const { contract, asset, lot } = transfer;
  const caller = callerOfQueued(keeper);
  const overlap = await overlapWith(at, planToRefund(at, transfer), caller, calls);
  if (!overlap || overlap.isDoubt) return undefined;
  const operation = `${name} of ${authorityName(keeper)}`;
  const waits = (whose: string): Pending => ({
    kind: 'refund',
    sentence: `${whose} is under way: ${operation} has yet to be executed.`,
  });
  if (overlap.memo) {
    // One transaction can bring the same to several contracts, and a memo names only the
    // transaction.
    if (!calls.some(({ to, data }) => to === contract || hasAddress(data, contract))) {
      return undefined;
    }
    const entries = overlap.memo
      .filter(isAboutAsset(asset))
      .filter((entry) => entry.lot === lotId(lot.transaction, lot.sender));
    const redirect = entries.find(
      ({ purpose, payee, distributes }) =>
        purpose === 'refund' && !distributes && payee !== lot.sender,
    );
    return waits(redirect ? `A refund of it to ${checksum(redirect.payee)}` : 'Its refund');
  }
  if (namesRefund(queued, transfer)) return waits('Its refund');
  if (lot.left === 0n) return undefined;
  return {
    kind: 'obstacle',
    sentence: `Its refund is held: ${operation} ${overlap.clause}, and may yet be executed.`,
  };
}

export async function queuedFor(
  at: Snapshot,
  queues: Queues,
  transfer: DueLot,
): Promise<Pending[]> {
  const queued = await Promise.all(
    queues.operations.map((operation) => pendingIn(at, operation, transfer)),
  );
  return [
    ...queued.filter(isPresent),
    ...queues.unread.map((sentence): Pending => ({ kind: 'obstacle', sentence })),
  ];
}
