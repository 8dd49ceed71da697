// Turns an asset's transfers into the events that the books know, in order.

import type { Address, Hex } from '../../model/address';
import type { TopLevelCall, Transfer } from '../../model/history';
import { inOrder, type Position } from '../../model/refunds/credit';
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
  /** This tool made it. */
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
const merged = (transfers: Transfer[]): Transfer[] =>
  [...groupBy(transfers, ({ party, incoming, origin }) => `${party}${incoming}${origin}`).values()].map((own) => ({
    ...(own[0] as Transfer),
    amount: totalOf(own),
  }));

/** What comes in and goes out again in one transaction has only passed through, or is the token's fee on the inflow. */
export function cancelPassingThrough(
  inflows: Transfer[],
  outflows: Transfer[],
  mayBeRefund: (outflow: Transfer) => boolean,
): void {
  const cancel = (outflow: Transfer, sources: Transfer[]): void => {
    for (const inflow of sources) {
      const both = min(inflow.amount, outflow.amount);
      inflow.amount -= both;
      outflow.amount -= both;
    }
  };
  const byParty = groupBy(inflows, ({ party }) => party);
  for (const outflow of outflows) cancel(outflow, byParty.get(outflow.party) ?? []);
  for (const outflow of outflows) if (!mayBeRefund(outflow)) cancel(outflow, inflows);
}

/** A buyer who names the contract has the seller's NFT sent to it. The log's `from` is then not the one who asked. */
function isUnasked({ origin, party, call }: Transfer): boolean {
  return origin !== 'direct' && call?.from !== party && call?.to !== party;
}

/** A generator, since a busy contract has many. */
function* transferEvents(contract: ContractFacts, facts: AssetFacts): Generator<Event> {
  const transfers = netOfTokenFees(facts.transfers, facts.pastBalances);
  const deposited = (transfer: Transfer): boolean => isDeposit(transfer, contract, facts);
  const senders = new Set(transfers.flatMap((it) => (it.incoming && !deposited(it) ? [it.party] : [])));
  const isOwn = isAboutAsset(facts.asset);
  const isTake = takesAmong(transfers, contract, senders);
  const isUnlike = unlikeWithdrawals(transfers, senders);

  for (const group of groupBy(transfers, ({ transaction, block }) => transaction || block).values()) {
    const own = merged(group);
    const { block, transaction } = own[0] as Transfer;
    // Only an outflow's call has the memos that were kept in storage.
    const call = (group.find((it) => it.call && !it.incoming) ?? group.find((it) => it.call))?.call;
    const index = call?.index ?? group[0]?.index;
    const where = { block, index, transaction: transaction || null };
    const memo = (contract.memos?.get(transaction) ?? call?.memo ?? []).filter(isOwn);
    const outflows = own.filter(({ incoming }) => !incoming);
    const taken = outflows.length > 0 && isTake(outflows);
    cancelPassingThrough(
      own.filter(({ incoming }) => incoming),
      outflows,
      ({ party }) => taken && (memo.length > 0 || senders.has(party)),
    );

    for (const inflow of own.filter(({ incoming, amount }) => incoming && amount > 0n)) {
      const { party: from, amount } = inflow;
      if (deposited(inflow)) yield { type: 'deposit', ...where, from, amount };
      else {
        const unsigned = call?.unsigned === true && call.from === from;
        const source = sourceOf(inflow, contract);
        yield { type: 'arrival', ...where, transaction, from, amount, source, unsigned, unasked: isUnasked(inflow) };
      }
    }
    const payments = outflows.flatMap(({ party: to, amount }) => (amount > 0n ? [{ to, amount }] : []));
    const isJournalled = contract.memos?.has(transaction);
    if (taken && payments.length > 0) yield { type: 'take', ...where, payments, memo, call, isJournalled };
    for (const payment of taken ? [] : payments) {
      const asked = call?.from === payment.to || call?.to === payment.to;
      const byRescueFunction = call !== undefined && contract.isRescueFunction(call.selector);
      yield {
        type: 'payout',
        ...where,
        ...payment,
        asked,
        call,
        byRescueFunction,
        memo,
        isUnusual: outflows.every(isUnlike),
      };
    }
  }
}

export function pastBalanceEvents({ pastBalances }: AssetFacts): Event[] {
  return [...pastBalances].map(([block, amount]) => ({ type: 'balance', block, amount }));
}

/** A transfer whose place in its block is unknown comes first there. */
export const positionOf = ({ block, index = -1 }: Event): Position => ({ block, index });

export function* eventsOf(contract: ContractFacts, facts: AssetFacts): Generator<Event> {
  const settled = facts.settled.map((each): Event => ({ type: 'settled', ...each }));
  const others = [...settled, ...pastBalanceEvents(facts)].sort(inOrder);
  let next = 0;
  for (const event of transferEvents(contract, facts)) {
    for (let other = others[next]; other && inOrder(other, positionOf(event)) < 0; other = others[next]) {
      next += 1;
      yield other;
    }
    yield event;
  }
  yield* others.slice(next);
}
