// From the balances around one call to who paid whom. Pure.
import { type Address, ZERO } from '../model/address';
import type { Asset } from '../model/asset';
import { groupBy, sum, zip } from '../model/utils/collections';
import { amountAsked, type Item } from './calldata';

export interface BalanceChange {
  account: Address;
  /** Negative if its balance fell. */
  change: bigint;
}

export interface NetMovement {
  /** The place of its call. */
  call: number;
  asset: Asset;
  from: Address;
  /** Zero if no account that was watched got it. */
  to: Address;
  /** What left `from`. */
  amount: bigint;
  arrives: bigint;
}

/** Divides all of `total` in proportion. The first gets what rounding leaves. */
function divided(weights: bigint[], total: bigint): bigint[] {
  const whole = sum(weights);
  const parts = weights.map((weight) => (weight * total) / whole);
  return parts.map((part, place) => (place === 0 ? part + total - sum(parts) : part));
}

const gainOf = (changes: BalanceChange[]): bigint => sum(changes.map(({ change }) => change));

/**
 * A token's fee may go to the token or the caller. If the accounts that the call names get half or
 * more, only they are payees.
 */
function payeesAmong(
  gainers: BalanceChange[],
  named: Set<Address>,
  { token }: Asset,
  lost: bigint,
): BalanceChange[] {
  const meant = gainers.filter(({ account }) => named.has(account) && account !== token);
  return 2n * gainOf(meant) >= lost ? meant : gainers;
}

/**
 * By which to divide a loss among its payees: the amounts that the call's list asks for, if it
 * names every payee. Otherwise their gains, which a token's fee blurs.
 */
function weightsOf(payees: BalanceChange[], asset: Asset, items: Item[] | undefined): bigint[] {
  const byPayee = groupBy(items ?? [], ({ to }) => to);
  const asked = payees.map(({ account }) =>
    sum((byPayee.get(account) ?? []).map((item) => amountAsked(item, asset))),
  );
  return asked.includes(0n) ? payees.map(({ change }) => change) : asked;
}

export interface BalancesAroundCall {
  call: number;
  asset: Asset;
  changes: BalanceChange[];
  /** The accounts that the call's data names. */
  named: Set<Address>;
  /** The call's list of transfers, if it has one. */
  items: Item[] | undefined;
}

export function movementsOf({
  call,
  asset,
  changes,
  named,
  items,
}: BalancesAroundCall): NetMovement[] {
  const losers = changes.filter(({ change }) => change < 0n);
  const gainers = changes.filter(({ change }) => change > 0n);
  const lost = -gainOf(losers);
  const payees = payeesAmong(gainers, named, asset, lost);
  return losers.flatMap(({ account: from, change }) => {
    const moved = { call, asset, from };
    // No token keeps more than half as its fee, so an account that was not watched got the funds.
    if (2n * gainOf(payees) < lost) return [{ ...moved, to: ZERO, amount: -change, arrives: 0n }];
    const amounts = divided(weightsOf(payees, asset, items), -change);
    return zip(payees, amounts).map(([payee, amount]) => ({
      ...moved,
      to: payee.account,
      amount,
      arrives: (payee.change * -change) / lost,
    }));
  });
}
