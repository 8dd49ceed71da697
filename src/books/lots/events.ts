// Turns an asset's transfers into the events that the books know, in order.

import type { Address, Hex } from '../../model/address';
import type { TopLevelCall, Transfer } from '../../model/history';
import { byPosition, type Position } from '../../model/refunds/credit';
import { isAboutAsset, type MemoEntry } from '../../model/refunds/memo';
import { groupBy, min, totalOf } from '../../model/utils/collections';
import type { AssetFacts, ContractFacts, SettledElsewhere } from '../facts';
import { netOfTokenFees } from './token-fees';
import { isDeposit, type Source, sourceOf, takesAmong, unlikeWithdrawals } from './who-moved';

export interface Where {
  block: number;
  /** The transaction's place in its block, where that is known. */
  index?: number | undefined;
  transaction: Hex | null;
}

export interface Arrival extends Where {
  type: 'arrival';
  transaction: Hex;
  from: Address;
  amount: bigint;
  source: Source;
  unsigned: boolean;
  unasked: boolean;
}

export interface Deposit extends Where {
  type: 'deposit';
  from: Address;
  amount: bigint;
}

export interface PaidAmount {
  to: Address;
  amount: bigint;
}

/** All that an admin took out in one transaction. */
export interface Take extends Where {
  type: 'take';
  payments: PaidAmount[];
  memo: MemoEntry[];
  call: TopLevelCall | undefined;
  /** This tool sent the transaction. */
  isJournalled?: boolean | undefined;
}

/** What the contract paid out by itself. */
export interface Payout extends Where, PaidAmount {
  type: 'payout';
  /** Its recipient asked for it. */
  asked: boolean;
  call: TopLevelCall | undefined;
  byRescueFunction: boolean;
  /** The contract logged something else for it than it does for its users' withdrawals. */
  isUnusual?: boolean | undefined;
  memo: MemoEntry[];
}

export type Event =
  | Arrival
  | Deposit
  | Take
  | Payout
  | ({ type: 'settled' } & SettledElsewhere)
  | { type: 'balance'; block: number; index?: undefined; amount: bigint };

/** One transfer for each party, direction and origin. */
function mergeAlike(transfers: Transfer[]): Transfer[] {
  const groups = groupBy(
    transfers,
    ({ party, incoming, origin }) => `${party}${incoming}${origin}`,
  );
  return [...groups.values()].map((group) => ({
    ...(group[0] as Transfer),
    amount: totalOf(group),
  }));
}

/**
 * Lowers both amounts where funds come in and go out again in one transaction: they have only
 * passed through, or are the token's fee on the inflow. With 100 in and 2 out, 98 came in. An
 * outflow that may be a refund is set only against what its own recipient sent.
 */
export function cancelPassingThrough(
  inflows: Transfer[],
  outflows: Transfer[],
  mayBeRefund: (outflow: Transfer) => boolean,
): void {
  const cancel = (outflow: Transfer, sources: Transfer[]): void => {
    for (const inflow of sources) {
      const passedThrough = min(inflow.amount, outflow.amount);
      inflow.amount -= passedThrough;
      outflow.amount -= passedThrough;
    }
  };
  const byParty = groupBy(inflows, ({ party }) => party);
  for (const outflow of outflows) cancel(outflow, byParty.get(outflow.party) ?? []);
  for (const outflow of outflows) {
    if (!mayBeRefund(outflow)) cancel(outflow, inflows);
  }
}

/**
 * Whether someone other than an inflow's sender brought it about. A buyer who gives the contract as
 * the recipient has the seller's NFT sent there, and the log then names the seller.
 */
function isUnasked({ origin, party, call }: Transfer): boolean {
  return origin !== 'direct' && call?.from !== party && call?.to !== party;
}

/**
 * The call of a transaction's transfers. An outflow's is preferred, since only that has the memos
 * kept in storage.
 */
function callOf(transfers: Transfer[]): TopLevelCall | undefined {
  const outflow = transfers.find(({ call, incoming }) => call && !incoming);
  return outflow?.call ?? transfers.find(({ call }) => call)?.call;
}

/** What the events of one transaction have in common. */
interface TransactionFacts {
  where: Where;
  call: TopLevelCall | undefined;
  /** The entries of the transaction's memo that are about this asset. */
  memo: MemoEntry[];
  /** Less what only passed through, so an amount may be zero. */
  outflows: Transfer[];
  /** The outflows are an admin's take, and not the contract's own payouts. */
  isTake: boolean;
}

function inflowEvent(
  contract: ContractFacts,
  facts: AssetFacts,
  { where, call }: TransactionFacts,
  inflow: Transfer,
): Deposit | Arrival {
  const { transaction, party: from, amount } = inflow;
  if (isDeposit(inflow, contract, facts)) return { type: 'deposit', ...where, from, amount };
  return {
    type: 'arrival',
    ...where,
    transaction,
    from,
    amount,
    source: sourceOf(inflow, contract),
    unsigned: call?.unsigned === true && call.from === from,
    unasked: isUnasked(inflow),
  };
}

/** One take for all of the transaction's outflows, or else a payout for each. */
function outflowEvents(
  contract: ContractFacts,
  { where, call, memo, outflows, isTake }: TransactionFacts,
  isUnlikeWithdrawal: (outflow: Transfer) => boolean,
): (Take | Payout)[] {
  const paid = outflows.filter(({ amount }) => amount > 0n);
  const [firstPaid] = paid;
  if (!firstPaid) return [];
  const payments = paid.map(({ party, amount }) => ({ to: party, amount }));
  if (isTake) {
    const isJournalled = contract.memos?.has(firstPaid.transaction);
    return [{ type: 'take', ...where, payments, memo, call, isJournalled }];
  }
  const byRescueFunction = call !== undefined && contract.isRescueFunction(call.selector);
  const isUnusual = outflows.every(isUnlikeWithdrawal);
  return payments.map((payment) => ({
    type: 'payout',
    ...where,
    ...payment,
    asked: call?.from === payment.to || call?.to === payment.to,
    call,
    byRescueFunction,
    memo,
    isUnusual,
  }));
}

/** A generator, since a busy contract has many events. */
function* transferEvents(contract: ContractFacts, facts: AssetFacts): Generator<Event> {
  const transfers = netOfTokenFees(facts.transfers, facts.pastBalances);
  const lotInflows = transfers.filter(
    (transfer) => transfer.incoming && !isDeposit(transfer, contract, facts),
  );
  const senders = new Set(lotInflows.map(({ party }) => party));
  const isAboutThisAsset = isAboutAsset(facts.asset);
  const areTake = takesAmong(transfers, contract, senders);
  const isUnlikeWithdrawal = unlikeWithdrawals(transfers, senders);

  // Transfers whose transaction is unknown are grouped by their block.
  const byTransaction = groupBy(transfers, ({ transaction, block }) => transaction || block);
  for (const group of byTransaction.values()) {
    const { block, transaction, index: firstIndex } = group[0] as Transfer;
    const call = callOf(group);
    const where = { block, index: call?.index ?? firstIndex, transaction: transaction || null };
    const wholeMemo = contract.memos?.get(transaction) ?? call?.memo ?? [];
    const memo = wholeMemo.filter(isAboutThisAsset);

    const merged = mergeAlike(group);
    const inflows = merged.filter(({ incoming }) => incoming);
    const outflows = merged.filter(({ incoming }) => !incoming);
    const isTake = outflows.length > 0 && areTake(outflows);
    const mayBeRefund = ({ party }: Transfer): boolean =>
      isTake && (memo.length > 0 || senders.has(party));
    cancelPassingThrough(inflows, outflows, mayBeRefund);

    const common = { where, call, memo, outflows, isTake };
    for (const inflow of inflows) {
      if (inflow.amount > 0n) yield inflowEvent(contract, facts, common, inflow);
    }
    yield* outflowEvents(contract, common, isUnlikeWithdrawal);
  }
}

export function pastBalanceEvents({ pastBalances }: AssetFacts): Event[] {
  return [...pastBalances].map(([block, amount]) => ({ type: 'balance', block, amount }));
}

/** A transfer whose place in its block is unknown comes first there. */
export const positionOf = ({ block, index = -1 }: Event): Position => ({ block, index });

/**
 * The transfers' events, with the settlements and the balances that were read slotted in between
 * them.
 */
export function* eventsOf(contract: ContractFacts, facts: AssetFacts): Generator<Event> {
  const settled = facts.settled.map((settlement): Event => ({ type: 'settled', ...settlement }));
  const toSlotIn = [...settled, ...pastBalanceEvents(facts)].sort(byPosition);
  let next = 0;
  for (const event of transferEvents(contract, facts)) {
    for (; next < toSlotIn.length; next += 1) {
      const slotted = toSlotIn[next] as Event;
      const comesFirst = byPosition(slotted, positionOf(event)) < 0;
      if (!comesFirst) break;
      yield slotted;
    }
    yield event;
  }
  yield* toSlotIn.slice(next);
}
