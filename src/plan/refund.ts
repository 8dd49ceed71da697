import { type Address, checksum, type Hex } from '../model/address';
import { describeAmount } from '../model/asset';
import { groupBy, min, totalOf, unique } from '../model/collections';
import { InputError } from '../model/errors';
import { type Claim, type Hold, type Holding, standingHold } from '../model/holding';
import { describeFate, type Lot, lossesOf } from '../model/lot';
import { type Overrides, overrideFor } from '../model/overrides';
import type { Omission, PaidLot } from '../model/plan';
import { count } from '../model/text';
import type { Findings } from '../scan/findings';
import { type Fee, feeOn } from './fee';
import type { Order } from './orders';

export interface RefundOptions {
  includeUnclear?: boolean | undefined;
  /** The scan must have been given the same. */
  overrides?: Overrides | undefined;
  /** Only these transactions are refunded. */
  transactions?: Hex[] | undefined;
  fee?: Fee | undefined;
}

const SHORTFALLS_LISTED = 10;
const LOSSES_LISTED = 3;

const isAskedFor = ({ transaction }: { transaction: Hex }, { transactions = [] }: RefundOptions): boolean =>
  transactions.length === 0 || transactions.includes(transaction);

const NEXT: Record<Hold['liftedBy'], (transaction: Hex) => string> = {
  override: (transaction) => `Give a recipient, or "skip", for ${transaction} in --overrides.`,
  ticket: (transaction) => `If it was a mistake, name it with --tx ${transaction}.`,
  nothing: () => 'Use an endpoint with traces and all history, or check it yourself and pay it with release.',
};

function withheld(claim: Claim, { asset }: Holding): Omission | undefined {
  const what = `${describeAmount(claim.amount, asset)} from ${checksum(claim.sender)}`;
  if (claim.override === 'skip') return { what, why: 'The overrides skip it.', intended: true };
  const hold = standingHold(claim);
  return hold
    ? { what, why: `It is held: ${hold.reason}.`, next: NEXT[hold.liftedBy](claim.transaction), intended: hold.dust }
    : undefined;
}

function senderless(
  { asset, stuck, unclear, repaid, evidence }: Holding,
  eligible: Claim[],
  { includeUnclear }: RefundOptions,
): Omission[] {
  const rest = stuck + (includeUnclear ? unclear : 0n) - totalOf(eligible);
  const admins = includeUnclear || evidence === 'declared' ? min(repaid, rest) : 0n;
  const isCoin = asset.token === null;
  const omissions: [bigint, Omit<Omission, 'what'>][] = [
    [admins, { why: 'Its sender has been refunded from a wallet.', next: 'Move it with --to.', intended: true }],
    [
      rest - admins,
      {
        why: 'Its sender is unknown.',
        next: isCoin ? 'Name the transaction that brought it with --tx, or use --to.' : 'Move it with --to.',
        // A rebase has no sender to find.
        intended: !isCoin && stuck - admins <= totalOf(eligible),
      },
    ],
  ];
  return omissions.flatMap(([amount, omission]) =>
    amount > 0n ? [{ what: describeAmount(amount, asset), ...omission }] : [],
  );
}

/** One order for each recipient of a holding's refunds, one for the fee, and the reason for each part that gets none. */
export function refundOrders(holding: Holding, options: RefundOptions): { orders: Order[]; omissions: Omission[] } {
  const { includeUnclear, transactions = [], fee } = options;
  const eligible = holding.claims.filter((claim) => includeUnclear || !claim.unclear);
  const omissions = transactions.length === 0 ? senderless(holding, eligible, options) : [];
  const history = groupBy(holding.lots, ({ transaction, sender }) => transaction + sender);
  const lots: (PaidLot & { amount: bigint })[] = [];
  for (const claim of eligible.filter((each) => isAskedFor(each, options))) {
    const omission = withheld(claim, holding);
    if (omission) {
      omissions.push(omission);
      continue;
    }
    const { transaction, sender, amount, hold } = claim;
    const payee = (claim.override as Address | undefined) ?? sender;
    const kept =
      fee && fee.to !== payee ? feeOn(claim, history.get(transaction + sender) ?? [], holding.asset, fee) : 0n;
    const lot = { transaction, sender, lifted: hold?.reason };
    if (amount > kept) lots.push({ ...lot, amount: amount - kept, purpose: 'refund', payee });
    if (fee && kept > 0n) lots.push({ ...lot, amount: kept, purpose: 'fee', payee: fee.to });
  }
  const orders = ['refund', 'fee'].flatMap((purpose) =>
    [
      ...groupBy(
        lots.filter((lot) => lot.purpose === purpose),
        ({ payee }) => payee,
      ),
    ].map(([to, own]): Order => ({ holding, to, amount: totalOf(own), lots: own })),
  );
  return { orders, omissions };
}

/** Who will have less than they sent, and why. For a transaction that was named, that is unfinished work. */
export function shortfalls({ asset, lots, claims, deposits, evidence }: Holding, options: RefundOptions): Omission[] {
  const { transactions = [], includeUnclear, overrides } = options;
  const isNamed = transactions.length > 0;
  const unclear = new Set(claims.flatMap((claim) => (claim.unclear ? [claim.transaction] : [])));
  // What a contract has spent of its own funding is no one's shortfall.
  const isOffered = (lot: Lot): boolean =>
    lot.left > 0n
      ? includeUnclear === true || !unclear.has(lot.transaction)
      : evidence !== null && lossesOf(lot).some(({ kind }) => kind !== 'owed');
  const short = lots.filter(
    (lot) =>
      lot.left < lot.due &&
      lossesOf(lot).length > 0 &&
      isAskedFor(lot, options) &&
      (isNamed || isOffered(lot)) &&
      overrideFor(overrides, lot.transaction, lot.sender) !== 'skip',
  );
  const listed = short.slice(0, isNamed ? undefined : SHORTFALLS_LISTED).map((lot): Omission => {
    const losses = lossesOf(lot)
      .slice(-LOSSES_LISTED)
      .map((fate) => describeFate(fate, asset));
    const what = `${describeAmount(lot.due - lot.left, asset)} that ${checksum(lot.sender)} sent`;
    return { what, why: `It is gone. ${losses.join(' ')}`, intended: !isNamed };
  });
  const more = short.slice(listed.length);
  const missing = describeAmount(totalOf(more.map(({ due, left }) => ({ amount: due - left }))), asset);
  return [
    ...listed,
    ...(more.length > 0
      ? [
          {
            what: `${missing} of ${count(more.length, 'more transfer')}`,
            why: 'It is gone.',
            next: 'scan --tx tells where each went.',
            intended: true,
          },
        ]
      : []),
    ...unique(deposits).map((transaction) => ({
      what: `What ${transaction} brought`,
      why: 'The contract took it as a deposit.',
    })),
  ];
}

/** Refuses an override that names the wrong sender, and returns warnings of those that may not do what was meant. */
export function checkOverrides({ holdings, emptied }: Findings, { overrides }: RefundOptions): string[] {
  const all = [...holdings, ...emptied];
  const lots = groupBy(
    all.flatMap((holding) => holding.lots),
    ({ transaction }) => transaction,
  );
  const open = groupBy(
    all.flatMap(({ claims }) => claims),
    ({ transaction }) => transaction,
  );
  const bySender = groupBy(
    [...(overrides?.keys() ?? [])].map((key) => key.split(':') as [Hex, Address?]),
    ([transaction]) => transaction,
  );
  return [...bySender].flatMap(([transaction, keys]) => {
    const senders = unique((lots.get(transaction) ?? []).map(({ sender }) => sender));
    const named = keys.flatMap(([, sender]) => sender ?? []);
    // A mistyped hash or sender beside "skip" would otherwise let the transfer that was meant be paid without a word.
    if (senders.length > 0 && named.length === keys.length && !named.some((sender) => senders.includes(sender))) {
      throw new InputError(`the override for ${transaction} names someone who sent nothing in it`, {
        why: `Its ${senders.length > 1 ? 'senders are' : 'sender is'} ${senders.map(checksum).join(', ')}.`,
        next: 'Correct the sender, or leave it out.',
      });
    }
    if (!open.has(transaction))
      return [`The override for ${transaction} matches nothing that is still to be refunded.`];
    const covered = named.length < keys.length ? senders.filter((sender) => !named.includes(sender)) : [];
    return covered.length > 1
      ? [
          `The override for ${transaction} applies to all of its ${covered.length} senders. Name one in a "sender" column to choose.`,
        ]
      : [];
  });
}
