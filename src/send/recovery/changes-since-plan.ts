// Whether anything has happened, outside a plan, that could change what is due. If not, no scan is
// needed.
import { getBlock, quantity, type Snapshot } from '../../chain/chain';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import { decodeMovement } from '../../history/transfer-events';
import type { Address } from '../../model/address';
import type { Payment } from '../../model/step';
import { isPresent } from '../../model/utils/collections';
import type { JournalView } from '../../store/journal';
import { movesSincePlan, partiesOf, payersOf } from './moves-since-plan';

export interface ChangeWatch {
  journal: JournalView;
  /**
   * The plan's block was on the chain after one of its steps was mined. A reorg of that block would
   * remove the step too, and be noticed, so the block need not be looked up again.
   */
  planBlockStands?: boolean;
}

/**
 * Whether one of these tokens has left the contract or a refund wallet, or any has reached someone
 * who is to be refunded.
 */
async function tokensMoved(
  at: Snapshot,
  journal: JournalView,
  payments: Payment[],
): Promise<boolean> {
  const parties = new Set(partiesOf(payments));
  const payers = new Set(payersOf(journal.plan));
  const tokens = new Set(payments.map(({ asset }) => asset.token));
  const { logs, complete, isListed } = await movesSincePlan(at, journal.plan, payments);
  if (!complete || isListed) return true;
  const moves = logs.map(decodeMovement).filter(isPresent);
  return moves.some(
    ({ token, from, to, transaction }) =>
      ((payers.has(from) && tokens.has(token)) || parties.has(to)) &&
      !journal.accountsFor(transaction),
  );
}

/**
 * The native coin has no logs, so the sign is a change in the balance of a sender or a payee. If
 * users deposit the coin in the contract, no balance can rule a move out.
 */
async function coinMayHaveMoved(
  at: Snapshot,
  { plan }: JournalView,
  payments: Payment[],
): Promise<boolean> {
  const coinPayments = payments.filter(({ asset }) => asset.token === null);
  if (coinPayments.length === 0) return false;
  const takesCoinDeposits = plan.held.every(({ asset }) => asset.token !== null);
  if (takesCoinDeposits) return true;
  const hasChanged = async (account: Address): Promise<boolean> => {
    const read = (tag: string): Promise<unknown> =>
      at.rpc.call('eth_getBalance', [account, tag], { impatient: true }).catch(nullIfRefused);
    const [before, now] = await Promise.all([quantity(plan.block), at.tag].map(read));
    return before === null || before !== now;
  };
  const changed = await Promise.all(partiesOf(coinPayments).map(hasChanged));
  return changed.includes(true);
}

export async function mayHaveChanged(
  at: Snapshot,
  journal: JournalView,
  payments: Payment[],
): Promise<boolean> {
  const signs = await Promise.all([
    tokensMoved(at, journal, payments),
    coinMayHaveMoved(at, journal, payments),
  ]);
  return signs.includes(true);
}

/** A reorg of the block that the plan was made at may have undone the mistakes themselves. */
export async function isPlanBlockGone(run: ChangeWatch, at: Snapshot): Promise<boolean> {
  const { block, blockHash, steps } = run.journal.plan;
  if (!blockHash || run.planBlockStands) return false;
  const isAtHead = [at.blockHash, at.header.parentHash].includes(blockHash);
  if (!isAtHead && (await getBlock(at, block))?.hash !== blockHash) {
    run.planBlockStands = false;
    return true;
  }
  run.planBlockStands = steps.some(
    (_, step) => run.journal.stateOf({ step, phase: 'call' }).result?.block,
  );
  return false;
}
