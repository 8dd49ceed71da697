// A row that does not do what was meant could let a refund be paid twice, or to the wrong person.
import type { Snapshot } from '../../chain/chain';
import { refusal } from '../../input/typed-text';
import { type Address, checksum, type Hex } from '../../model/address';
import { type Asset, assetKey, describeAmount, fullAssetName } from '../../model/asset';
import { InputError } from '../../model/errors';
import type { Lot } from '../../model/lot';
import {
  answerRows,
  EVERY_TRANSFER,
  inBaseUnits,
  isRowAbout,
  type OverrideRow,
  type Overrides,
  paidIn,
  routingOf,
  routingRows,
} from '../../model/refunds/overrides';
import { groupBy, isPresent, sum, totalOf, unique, uniqueBy } from '../../model/utils/collections';
import { groupDigits } from '../../model/utils/text';
import { requireTrueSignatures } from '../../refunds/consent';
import type { ContractScan } from '../../scan/contract-scan';
import { readTicket } from '../../scan/ticket';

/** What one sender brought of one asset in one transaction. */
interface Sent extends Pick<Lot, 'transaction' | 'sender' | 'block' | 'amount'> {
  asset: Asset;
  contract: Address;
}

const isZero = (text: string | undefined): boolean => Number(text ?? 0) === 0;

function sentIn(
  { address, holdings, emptied }: ContractScan,
  rows: Map<Hex, OverrideRow[]>,
): Sent[] {
  return [...holdings, ...emptied].flatMap(({ asset, lots }) => {
    const named = lots.filter(({ transaction }) => rows.has(transaction));
    const alike = groupBy(named, ({ transaction, sender }) => transaction + sender);
    return [...alike.values()].map((group) => ({
      ...(group[0] as Lot),
      asset,
      contract: address,
      amount: totalOf(group),
    }));
  });
}

/**
 * A mistyped sender beside "skip" would otherwise let the transfer that was meant be paid without a
 * word.
 */
function requireSender(rows: OverrideRow[], sent: Sent[]): void {
  const senders = unique(sent.map(({ sender }) => sender));
  if (rows.some(({ sender }) => sender === undefined || senders.includes(sender))) return;
  const message = `the override for ${sent[0]?.transaction} names someone who sent nothing in it`;
  const sendersAre = senders.length > 1 ? 'senders are' : 'sender is';
  throw new InputError(message, {
    why: `Its ${sendersAre} ${senders.map(checksum).join(', ')}.`,
    next: 'Correct the sender, or leave it out.',
  });
}

/**
 * `matching` are the transfers that the row is about. A row that gives an amount has to be about
 * just one.
 */
function requireClearRow(row: OverrideRow, matching: Sent[]): void {
  const { where, amount, paid, checked } = row;
  const [first] = matching as [Sent];
  if (checked !== undefined && checked < first.block) {
    const message = `"checked" is before block ${groupDigits(first.block)}, in which the transfer was made`;
    throw refusal(where, message, {
      next: 'Give the last block that you have checked for payments.',
    });
  }
  if (amount === undefined && isZero(paid)) return;
  const assets = uniqueBy(matching, ({ asset }) => assetKey(asset)).map(({ asset }) =>
    fullAssetName(asset),
  );
  if (assets.length > 1) {
    const next =
      'Say which in the columns "token" and "token_id" of the overrides, or with --token.';
    throw refusal(where, 'the transaction brought several assets', {
      why: `They are ${assets.join(', ')}.`,
      next,
    });
  }
  const contracts = unique(matching.map(({ contract }) => contract));
  if (contracts.length > 1) {
    throw refusal(where, 'the transaction paid several contracts', {
      why: `They are ${contracts.map(checksum).join(', ')}, and an amount is for one of them.`,
      next: 'Run rescue for each of those alone, with a file that has only its own amount.',
    });
  }
  if (matching.length > 1) {
    const why = `They are ${matching.map(({ sender }) => checksum(sender)).join(', ')}.`;
    throw refusal(where, 'the transaction has several senders', {
      why,
      next: 'Say which in a "sender" column of the overrides.',
    });
  }
  const amounts = [amount, paid].filter(isPresent);
  if (amounts.some((text) => inBaseUnits(text, first.asset).isTooFine)) {
    const why = `${assets[0]} has ${first.asset.decimals ?? 0}, and amounts are never rounded.`;
    throw refusal(where, 'the amount has too many decimals', {
      why,
      next: 'Give the amount exactly.',
    });
  }
}

function requireWithinSent(overrides: Overrides, sent: Sent): void {
  const { asset, amount } = sent;
  const tooMuch = (rows: OverrideRow[], what: string, total: bigint): Error =>
    refusal(rows.at(-1)?.where, `${what} more than the transfer brought`, {
      why: `That is ${describeAmount(total, asset)}, and ${sent.transaction} brought ${describeAmount(amount, asset)}.`,
      next: 'Give amounts in whole tokens, and check the transaction.',
    });
  const { parts } = routingOf(overrides, asset, sent);
  const routed = totalOf(parts);
  const routedSlack = sum(parts.map(({ slack }) => slack));
  if (routed > amount + routedSlack) {
    const what = parts.length > 1 ? 'the amounts add up to' : 'the amount is';
    throw tooMuch(routingRows(overrides, asset, sent), what, routed);
  }

  const answers = answerRows(overrides, asset, sent);
  const paidSlack = sum(answers.map(({ paid = '0' }) => inBaseUnits(paid, asset).slack));
  const totalPaid = paidIn(answers, asset);
  if (totalPaid > amount + paidSlack) throw tooMuch(answers, '"paid" is', totalPaid);

  // Of 100, Bob is to get 60 and Carol 30. A "paid" of 10 with no recipient fits what is left over,
  // and one of 100 settles every part. One of 40 could have been for either of them.
  const unplaced = answers.filter(({ recipient }) => !recipient);
  const unplacedPaid = paidIn(unplaced, asset);
  const reachesIntoParts = unplacedPaid > 0n && unplacedPaid > amount - routed;
  if (parts.length > 1 && reachesIntoParts && totalPaid < amount) {
    const message = 'the transfer is split, and the answer does not say whose part was paid';
    throw refusal(unplaced[0]?.where, message, {
      next: 'Give "paid" and "checked" in the row of each recipient.',
    });
  }
}

/**
 * Refuses an answer that names no transfer to one of these contracts: the transfer that was meant
 * could be paid again. A "paid" of 0 for another contract's transfer does no harm and is let
 * through, so one file can serve several.
 */
export async function requireKnownTransfers(
  at: Snapshot,
  answers: Overrides,
  contracts: Address[],
): Promise<void> {
  const named = answers.filter(
    ({ transaction, checked }) => transaction !== EVERY_TRANSFER && checked !== undefined,
  );
  const checks = [...groupBy(named, ({ transaction }) => transaction)].map(async ([hash, rows]) => {
    const { arrivals } = await readTicket(at, hash, contracts).catch((error) => {
      if (error instanceof InputError) return { arrivals: [] };
      throw error;
    });
    const isKnown = (row: OverrideRow): boolean =>
      arrivals.some((arrival) => {
        const mayBeMeant =
          isZero(row.paid) || contracts.length === 0 || contracts.includes(arrival.contract);
        return mayBeMeant && isRowAbout(row, arrival, arrival.party);
      });
    return rows.find((row) => !isKnown(row));
  });
  const unknown = (await Promise.all(checks)).find((row) => row !== undefined);
  if (!unknown) return;
  const narrowed =
    unknown.sender || unknown.token || unknown.tokenId !== undefined ? ' that fits this row' : '';
  throw refusal(unknown.where, 'the answer names no known transfer', {
    why: `${unknown.transaction} brought nothing${narrowed} to the contract, or is not on this chain.`,
    next: 'Name the transaction that made the mistake, not the one that refunded it.',
  });
}

type Doubt =
  { kind: 'unmatched'; transaction: Hex } | { kind: 'shared'; transaction: Hex; senders: number };

/**
 * What is doubtful about the rows that give one transaction a recipient: none of them is about a
 * transfer that is still `open`, or one names no sender and so applies to several.
 */
function doubtsOf(
  transaction: Hex,
  rows: OverrideRow[],
  sent: Sent[],
  open: Omit<Sent, 'contract'>[],
): Doubt[] {
  const routing = rows.filter(({ recipient }) => recipient);
  if (routing.length === 0) return [];
  const isAboutOpenTransfer = (row: OverrideRow): boolean =>
    open.some(({ asset, sender }) => isRowAbout(row, asset, sender));
  if (!routing.some(isAboutOpenTransfer)) return [{ kind: 'unmatched', transaction }];
  const named = routing.flatMap(({ sender }) => sender ?? []);
  const covered = unique(sent.map(({ sender }) => sender)).filter(
    (sender) => !named.includes(sender),
  );
  if (named.length === routing.length || covered.length < 2) return [];
  return [{ kind: 'shared', transaction, senders: covered.length }];
}

const CHOOSE_A_SENDER = 'Name one in a "sender" column to choose.';
const MAX_SHOWN_OF_A_KIND = 10;
const OF_THE_REST: Record<Doubt['kind'], string> = {
  unmatched: 'more overrides match nothing that is still to be refunded.',
  shared: `more overrides apply to several senders each. ${CHOOSE_A_SENDER}`,
};

function warningOf(doubt: Doubt): string {
  const subject = `The override for ${doubt.transaction}`;
  if (doubt.kind === 'unmatched') return `${subject} matches nothing that is still to be refunded.`;
  return `${subject} applies to all of its ${doubt.senders} senders. ${CHOOSE_A_SENDER}`;
}

/** The first few of a kind are named, and the rest counted. A count of one would save nothing. */
function warningsOf(kind: Doubt['kind'], doubts: Doubt[]): string[] {
  const unshown = doubts.length - MAX_SHOWN_OF_A_KIND;
  if (unshown < 2) return doubts.map(warningOf);
  return [
    ...doubts.slice(0, MAX_SHOWN_OF_A_KIND).map(warningOf),
    `${groupDigits(unshown)} ${OF_THE_REST[kind]}`,
  ];
}

/**
 * Refuses a row that does not say clearly which transfer it is about. Returns the rows that are
 * about nothing that the scans saw arrive.
 */
function checkRows(
  scans: ContractScan[],
  rowsByTransaction: Map<Hex, OverrideRow[]>,
  sentByTransaction: Map<Hex, Sent[]>,
): OverrideRow[] {
  const inflows = scans.flatMap((scanned) => scanned.inflows);
  const inflowsByTransaction = groupBy(inflows, ({ transaction }) => transaction);
  const unmatched: OverrideRow[] = [];
  for (const [transaction, rows] of rowsByTransaction) {
    const sent = sentByTransaction.get(transaction) ?? [];
    const arrived = inflowsByTransaction.get(transaction) ?? [];
    if (sent.length > 0) requireSender(rows, sent);
    for (const row of rows) {
      const matching = sent.filter(({ asset, sender }) => isRowAbout(row, asset, sender));
      if (matching.length > 0) requireClearRow(row, matching);
      else if (!arrived.some((inflow) => isRowAbout(row, inflow, inflow.party))) {
        unmatched.push(row);
      }
    }
  }
  return unmatched;
}

/** Returns warnings. `otherContracts` are those whose answers may stand in the same file. */
export async function checkOverrides(
  at: Snapshot,
  scans: ContractScan[],
  overrides: Overrides,
  otherContracts: Address[],
): Promise<string[]> {
  const named = overrides.filter(({ transaction }) => transaction !== EVERY_TRANSFER);
  const rowsByTransaction = groupBy(named, ({ transaction }) => transaction);
  const allSent = scans.flatMap((scanned) => sentIn(scanned, rowsByTransaction));
  const sentByTransaction = groupBy(allSent, ({ transaction }) => transaction);
  const unmatched = checkRows(scans, rowsByTransaction, sentByTransaction);
  for (const sent of allSent) requireWithinSent(overrides, sent);
  const contracts = [...scans.map(({ address }) => address), ...otherContracts];
  await requireKnownTransfers(at, unmatched, contracts);

  const holdings = scans.flatMap((scanned) => scanned.holdings);
  await requireTrueSignatures(at, overrides, holdings);
  const claims = holdings.flatMap(({ asset, claims }) =>
    claims.map((claim) => ({ ...claim, asset })),
  );
  const claimsByTransaction = groupBy(claims, ({ transaction }) => transaction);
  const doubts = [...rowsByTransaction].flatMap(([transaction, rows]) => {
    const sent = sentByTransaction.get(transaction) ?? [];
    const open = claimsByTransaction.get(transaction) ?? [];
    return doubtsOf(transaction, rows, sent, open);
  });
  const doubtsByKind = groupBy(doubts, ({ kind }) => kind);
  return [...doubtsByKind].flatMap(([kind, ofKind]) => warningsOf(kind, ofKind));
}
