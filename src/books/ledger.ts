// The accounting of one asset in one contract. Every doubt is settled in favour of the depositors.
import type { Address, Hex } from '../model/address';
import { groupBy, max, min, remember, sum, totalOf } from '../model/collections';

export interface Inflow {
  kind: 'deposit' | 'stuck' | 'unclear';
  party: Address;
  amount: bigint;
  transaction: Hex;
  /** Where its refund goes instead, so that a payment there counts as the refund. */
  redirect?: Address | undefined;
  /** Its refund is held, so it can only have been made to some other address. */
  held?: boolean;
}

export interface Outflow {
  kind:
    | 'outflow'
    /** Its recipient asked for it, in a transaction of their own, and is no admin. */
    | 'withdrawal'
    /** Known to be a rescue, so never a withdrawal. */
    | 'release'
    /** Known to be the contract paying what it owed, so never a refund. */
    | 'payout'
    /** Not from the holder: someone who took funds out of it passed them on to a sender. */
    | 'forwarded';
  party: Address;
  amount: bigint;
  transaction: Hex;
}

export type Entry = Inflow | Outflow;

/** One plain transfer. `due` is its share of what is left. */
export interface Lot extends Inflow {
  paid: bigint;
  due: bigint;
}

export interface Books {
  owed: bigint;
  /** In the order that they arrived; only those with something due. */
  lots: Lot[];
  /** Balance that no transfer explains. */
  unexplained: bigint;
  /** The lots share less than was sent. */
  short: boolean;
}

const open = (lot: Lot): bigint => lot.amount - lot.paid;

/** Splits a balance by its history. `reserved` is what the contract itself says it owes, and replaces the deposits. */
export function keepBooks(entries: Entry[], balance: bigint, reserved?: bigint): Books {
  let lots: Lot[] = [];
  let byPayee = new Map<Address, Lot[]>();
  let heldByAmount = new Map<bigint, Lot[]>();
  /** What the lots are still owed, and how much of that has left for someone else. */
  let claimed = 0n;
  let lost = 0n;
  const deposits = new Map<Address, bigint>();
  let paidToOthers = 0n;
  /** Claims whose funds have left. They are not offered, but a payment may still be their late refund. */
  const writtenOff = new Map<Address, bigint>();

  function writeOff(party: Address, amount: bigint): void {
    if (amount > 0n) writtenOff.set(party, (writtenOff.get(party) ?? 0n) + amount);
  }

  function pay(candidates: Lot[], amount: bigint): bigint {
    let left = amount;
    const exact = candidates.find((lot) => open(lot) === amount);
    for (const lot of exact ? [exact] : candidates) {
      const part = min(open(lot), left);
      lot.paid += part;
      claimed -= part;
      left -= part;
      if (left === 0n) break;
    }
    return left;
  }

  function lose(amount: bigint): bigint {
    lost += amount;
    if (lost < claimed) return 0n;
    // All that the senders sent has left, so later arrivals do not belong to them.
    const beyond = lost - claimed;
    for (const lot of lots) writeOff(lot.party, open(lot));
    if (lots.length > 0) [lots, byPayee, heldByAmount] = [[], new Map(), new Map()];
    claimed = lost = 0n;
    return beyond;
  }

  function receive(inflow: Inflow): void {
    const { kind, party, amount, redirect, held } = inflow;
    if (kind === 'deposit') {
      deposits.set(party, (deposits.get(party) ?? 0n) + amount);
      return;
    }
    const lot = { ...inflow, paid: 0n, due: 0n };
    lots.push(lot);
    for (const payee of redirect && redirect !== party ? [party, redirect] : [party]) {
      remember(byPayee, payee, () => []).push(lot);
    }
    if (held) remember(heldByAmount, amount, () => []).push(lot);
    claimed += amount;
  }

  function withdraw(party: Address, amount: bigint): bigint {
    const deposit = deposits.get(party);
    if (!deposit) return amount;
    deposits.set(party, max(0n, deposit - amount));
    return max(0n, amount - deposit);
  }

  /** Returns the part that went to neither a sender nor a depositor. */
  function payOut({ kind, party, amount }: Outflow, refunded: Lot[]): bigint {
    if (kind === 'payout') {
      paidToOthers += withdraw(party, amount);
      return 0n;
    }
    // Any other payment to someone who is both counts as their refund first, so they are never offered it again.
    const beyondDeposit = kind === 'withdrawal' ? withdraw(party, amount) : amount;
    const own = (byPayee.get(party) ?? []).filter((lot) => open(lot) > 0n);
    if (byPayee.has(party)) byPayee.set(party, own);
    const left = pay(own, beyondDeposit);
    if (left < beyondDeposit) for (const lot of own) if (lot.paid > 0n && open(lot) > 0n) refunded.push(lot);
    const late = kind === 'release' ? left : min(writtenOff.get(party) ?? 0n, left);
    // If it was a withdrawal after all, the real refund may still come.
    if (kind === 'outflow' && deposits.get(party)) writeOff(party, beyondDeposit - left);
    return late + withdraw(party, left - late);
  }

  function settle(outflows: Outflow[]): void {
    const refunded: Lot[] = [];
    for (const rest of outflows.map((outflow) => payOut(outflow, refunded))) {
      if (rest === 0n) continue;
      const redirected = heldByAmount.get(rest)?.find((lot) => lot.paid === 0n);
      // What else leaves in the transaction of a refund is a token's fee on it.
      const left = pay(redirected ? [redirected] : refunded, rest);
      paidToOthers += lose(left);
    }
    // Refunds that go beyond what was left for the senders do not lower what is owed.
    lose(0n);
  }

  for (const group of groupBy(entries, ({ transaction }) => transaction).values()) {
    for (const entry of group) {
      if (entry.kind === 'deposit' || entry.kind === 'stuck' || entry.kind === 'unclear') receive(entry);
      if (entry.kind !== 'forwarded') continue;
      lost -= min(lost, entry.amount - pay(byPayee.get(entry.party) ?? [], entry.amount));
    }
    settle(
      group.filter((entry): entry is Outflow => ['outflow', 'withdrawal', 'release', 'payout'].includes(entry.kind)),
    );
  }

  const deposited = sum(deposits.values());
  const leastOwed = min(balance, reserved ?? max(0n, deposited - paidToOthers));
  const forSenders = min(claimed - lost, balance - leastOwed);
  // A payment to an outsider may have come from a surplus that no log shows, so deposits get that back first.
  const owed = reserved === undefined ? min(deposited, balance - forSenders) : leastOwed;
  share(lots, forSenders);
  return {
    owed,
    lots: lots.filter(({ due }) => due > 0n),
    unexplained: balance - owed - forSenders,
    short: forSenders < claimed,
  };
}

/** Shares `available` so that every lot ends with the same fraction of its amount, counting what it already got. */
function share(lots: Lot[], available: bigint): void {
  let sharing = lots.filter((lot) => open(lot) > 0n);
  for (;;) {
    const total = totalOf(sharing);
    const pot = available + sum(sharing.map(({ paid }) => paid));
    const behind = sharing.filter(({ amount, paid }) => paid * total <= amount * pot);
    if (behind.length < sharing.length) {
      sharing = behind;
      continue;
    }
    for (const lot of sharing) lot.due = (lot.amount * pot) / total - lot.paid;
    break;
  }
  let remainder = available - sum(sharing.map(({ due }) => due));
  for (const lot of sharing) {
    if (remainder === 0n || lot.due === open(lot)) continue;
    lot.due += 1n;
    remainder -= 1n;
  }
}
