// A distributor pays each entry once, but it cannot know that the same refund has been paid in
// another way.
import type { Snapshot } from '../../chain/chain';
import type { Address } from '../../model/address';
import { type Asset, assetKey, describeAmount, nativeAsset } from '../../model/asset';
import { emptyHistory } from '../../model/history';
import type { JournalledPayment } from '../../model/refunds/credit';
import { answerRows, checkedForAll, type Overrides, paidIn } from '../../model/refunds/overrides';
import type { PaidLot } from '../../model/step';
import { groupBy, isPresent, sum, unique, uniqueBy, zip } from '../../model/utils/collections';
import type { Answer, RefundableLot, Standing } from '../../refunds/facts';
import { checkRefunds } from '../../refunds/gate';
import type { RefundCase } from '../../refunds/refund-case';
import { describeQuestions } from '../../scan/hold-report';
import { lotKey } from '../payouts/orders';

export interface Unpaid {
  asset: Asset;
  recipient: Address;
  amount: bigint;
  /** The transfers that it refunds, where those are known. */
  lots?: PaidLot[] | undefined;
}

export interface EntriesCheck {
  distributor: Address;
  /**
   * The first block in which a payment counts. Those before it were judged when the list was made.
   */
  since: number;
  insiders: Address[];
  journalled: JournalledPayment[];
  overrides: Overrides;
}

function asLot({ recipient, amount, lots = [] }: Unpaid, since: number): RefundableLot {
  // A redirected refund may have been paid to its sender.
  const senders = unique(lots.map(({ sender }) => sender).filter(isPresent));
  const otherSenders = senders.filter((sender) => sender !== recipient);
  const parts = lots.length > 1 ? lots.map((lot) => lot.amount).filter(isPresent) : [];
  return {
    transaction: null,
    block: since,
    sender: recipient,
    amount,
    recipients: otherSenders,
    parts,
    refunds: [],
    forwards: [],
  };
}

/**
 * If one of an entry's transfers is checked up to block 90 and another up to 100, the entry is
 * checked up to 90.
 */
function answerOf(
  { asset, recipient, lots = [] }: Unpaid,
  { overrides, since }: EntriesCheck,
): Answer | undefined {
  const checkedForEveryTransfer = checkedForAll(overrides, asset, recipient) ?? -1;
  const rowsByLot = uniqueBy(lots, lotKey).map(({ transaction, sender = recipient }) => {
    const rows = answerRows(overrides, asset, { transaction, sender });
    return rows.filter(({ checked = -1 }) => checked >= since);
  });
  const blocks = rowsByLot.flatMap((rows) =>
    rows.length > 0 ? rows.map((row) => row.checked as number) : [checkedForEveryTransfer],
  );
  const checked = blocks.length > 0 ? Math.min(...blocks) : checkedForEveryTransfer;
  const paid = sum(rowsByLot.map((rows) => paidIn(rows, asset)));
  const isOwn = rowsByLot.length > 0 && rowsByLot.every((rows) => rows.length > 0);
  return checked >= since || paid > 0n ? { checked, paid, isOwn } : undefined;
}

function caseOf(entries: Unpaid[], check: EntriesCheck): RefundCase {
  const lots = entries.map((entry) => asLot(entry, check.since));
  const answers = new Map<RefundableLot, Answer>();
  for (const [lot, entry] of zip(lots, entries)) {
    const answer = answerOf(entry, check);
    if (answer) answers.set(lot, answer);
  }
  return {
    asset: (entries[0] as Unpaid).asset,
    lots,
    open: new Set(lots),
    paying: new Set(lots),
    busySenders: new Set(),
    sweptTo: [],
    transfers: [],
    payouts: [],
    unreadUntil: undefined,
    mayLackOutflows: false,
    answers: { byLot: answers, directed: new Set() },
    waiting: [],
  };
}

function whyHeld(
  { asset, amount }: Unpaid,
  { due, questions, settlements }: Standing,
  coin: Asset,
): string | undefined {
  if (due === amount) {
    return questions.length > 0 ? describeQuestions(questions, { asset, coin }) : undefined;
  }
  const asked = settlements.map(({ credit }) => ({
    kind: 'payment' as const,
    credit,
    suspicion: 'insider' as const,
  }));
  if (asked.length > 0) return describeQuestions(asked, { asset, coin });
  return `the overrides say that ${describeAmount(amount - due, asset)} of it has been paid`;
}

/** For each entry that must not be paid now, what completes "It is held: ". */
export async function heldEntries<T extends Unpaid>(
  at: Snapshot,
  check: EntriesCheck,
  entries: T[],
): Promise<Map<T, string>> {
  const { distributor, insiders, journalled } = check;
  const groups = [...groupBy(entries, ({ asset }) => assetKey(asset)).values()];
  const cases = groups.map((group) => caseOf(group, check));
  const gate = {
    history: emptyHistory(distributor, 0),
    insiders,
    journalled,
    isTicket: false,
    paysFromElsewhere: false,
  };
  const held = new Map<T, string>();
  const results = await checkRefunds(at, gate, cases);
  for (const [place, { standings }] of results.entries()) {
    for (const [entry, lot] of zip(groups[place] as T[], (cases[place] as RefundCase).lots)) {
      const why = whyHeld(entry, standings.get(lot) as Standing, nativeAsset(at.id));
      if (why) held.set(entry, why);
    }
  }
  return held;
}
