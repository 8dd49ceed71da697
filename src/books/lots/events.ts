// Turns an asset's transfers into the events that the books know, in order.
import type { Address, Hex } from '../../model/address';
import type { Transfer, WalletPayment } from '../../model/history';
import { isAboutAsset, type MemoEntry } from '../../model/refunds/memo';
import { groupBy, min, totalOf } from '../../model/utils/collections';
import type { AssetFacts, ContractFacts } from '../facts';
import { netOfTokenFees } from './token-fees';
import { isDeposit, type Source, sourceOf, takesAmong } from './who-moved';

export interface Where {
  block: number;
  transaction: Hex | null;
}

export interface Arrival extends Where {
  type: 'arrival';
  transaction: Hex;
  from: Address;
  amount: bigint;
  source: Source;
  unsigned: boolean;
}

export interface Deposit extends Where {
  type: 'deposit';
  from: Address;
  amount: bigint;
}

export interface Payment {
  to: Address;
  amount: bigint;
}

/** All that an admin took out in one transaction. */
export interface Take extends Where {
  type: 'take';
  payments: Payment[];
  memo: MemoEntry[];
}

/** What the contract paid out by itself. */
export interface Payout extends Where, Payment {
  type: 'payout';
  /** Its recipient asked for it. */
  asked: boolean;
  caller: Address | undefined;
  byRescueFunction: boolean;
  memo: MemoEntry[];
}

export type Event =
  | Arrival
  | Deposit
  | Take
  | Payout
  | ({ type: 'wallet-payment' } & WalletPayment)
  | { type: 'balance'; block: number; amount: bigint };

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

/** The events, with the block and the place in it that order them. A generator, since a busy contract has many. */
function* transferEvents(contract: ContractFacts, facts: AssetFacts): Generator<[Event, number]> {
  const transfers = netOfTokenFees(facts.transfers, facts.pastBalances);
  const deposited = (transfer: Transfer): boolean => isDeposit(transfer, contract, facts);
  const senders = new Set(transfers.flatMap((it) => (it.incoming && !deposited(it) ? [it.party] : [])));
  const isOwn = isAboutAsset(facts.asset);
  const isTake = takesAmong(transfers, contract, senders);

  for (const group of groupBy(transfers, ({ transaction, block }) => transaction || block).values()) {
    const own = merged(group);
    const { block, transaction } = own[0] as Transfer;
    // Only an outflow's call has the memos that were kept in storage.
    const call = (group.find((it) => it.call && !it.incoming) ?? group.find((it) => it.call))?.call;
    const [where, index] = [{ block, transaction: transaction || null }, call?.index ?? -1];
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
      if (deposited(inflow)) yield [{ type: 'deposit', ...where, from, amount }, index];
      else {
        const unsigned = call?.unsigned === true && call.from === from;
        yield [
          { type: 'arrival', block, transaction, from, amount, source: sourceOf(inflow, contract), unsigned },
          index,
        ];
      }
    }
    const payments = outflows.flatMap(({ party: to, amount }) => (amount > 0n ? [{ to, amount }] : []));
    if (taken && payments.length > 0) yield [{ type: 'take', ...where, payments, memo }, index];
    for (const payment of taken ? [] : payments) {
      const asked = call?.from === payment.to || call?.to === payment.to;
      const byRescueFunction = call !== undefined && contract.isRescueFunction(call.selector);
      yield [{ type: 'payout', ...where, ...payment, asked, caller: call?.from, byRescueFunction, memo }, index];
    }
  }
}

const END_OF_BLOCK = Number.MAX_SAFE_INTEGER;

export function pastBalanceEvents({ pastBalances }: AssetFacts): [Event, number][] {
  return [...pastBalances].map(([block, amount]) => [{ type: 'balance', block, amount }, END_OF_BLOCK]);
}

/** A wallet's payment whose place in its block is unknown comes after the transfers there, and so may be their refund. */
export function* eventsOf(contract: ContractFacts, facts: AssetFacts): Generator<Event> {
  const others: [Event, number][] = [
    ...(facts.walletPayments ?? []).map((payment): [Event, number] => [
      { type: 'wallet-payment', ...payment },
      payment.index ?? END_OF_BLOCK - 1,
    ]),
    ...pastBalanceEvents(facts),
  ].sort(([a, first], [b, second]) => a.block - b.block || first - second);

  let next = 0;
  for (const [event, index] of transferEvents(contract, facts)) {
    for (
      let other = others[next];
      other && (other[0].block - event.block || other[1] - index) < 0;
      other = others[++next]
    )
      yield other[0];
    yield event;
  }
  for (const [event] of others.slice(next)) yield event;
}
