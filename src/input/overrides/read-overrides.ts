import { groupBy, uniqueBy, zip } from '../../model/utils/collections';
import { refuseTooManyValues } from '../lists/rows';
import { readTextFile } from '../text-file';
import { refusal } from '../typed-text';
import { itemLine, type Line, linesOf } from './lines';
import { refuseThousandsPoints } from './numbers';
import { FORM, parseLine, typedAmounts, type WrittenRow } from './parse-line';

const hasRecipient = ({ recipient }: WrittenRow): boolean => recipient !== undefined;
const isAnswer = ({ checked }: WrittenRow): boolean => checked !== undefined;
const routesWholeTransfer = (row: WrittenRow): boolean =>
  hasRecipient(row) && row.amount === undefined;
const recipientOf = ({ recipient }: WrittenRow): string => recipient?.toLowerCase() ?? 'skip';

const transferKey = ({ transaction, sender, token, tokenId }: WrittenRow): string =>
  [transaction, sender, token, tokenId].join().toLowerCase();

const contentOf = (row: WrittenRow): string =>
  [
    transferKey(row),
    hasRecipient(row) && recipientOf(row),
    row.amount,
    row.paid,
    row.checked,
  ].join();

/** Refuses the first row whose `valueIn` differs from that of `rows[0]`. */
function requireSame(
  rows: WrittenRow[],
  valueIn: (row: WrittenRow) => unknown,
  message: string,
  next: string,
): void {
  const [first] = rows as [WrittenRow];
  const conflicting = rows.find((row) => valueIn(row) !== valueIn(first));
  if (!conflicting) return;
  throw refusal(conflicting.where, message, { why: `The first is at ${first.where}.`, next });
}

/** `rows` are about the same transfer. */
function refuseConflicts(rows: WrittenRow[], fromScan: Set<WrittenRow>): void {
  const whole = rows.filter(routesWholeTransfer);
  const split = 'Keep one. To split it, give each an "amount".';
  requireSame(whole, recipientOf, 'the transaction is given a second, different recipient', split);
  // A scan lists a sender's transfers in one transaction apart, and those add up.
  const parts = rows.filter(
    (row) => hasRecipient(row) && row.amount !== undefined && !fromScan.has(row),
  );
  for (const recipientRows of groupBy(parts, recipientOf).values()) {
    requireSame(
      recipientRows,
      ({ amount }) => amount,
      'the recipient is given a second amount',
      'Give what they get in all.',
    );
  }
  const byPayee = groupBy(
    rows.filter(isAnswer),
    (row) => `${row.checked} ${row.amount && recipientOf(row)}`,
  );
  for (const answers of byPayee.values()) {
    requireSame(
      answers,
      ({ paid }) => paid,
      'the transfer is given a second answer for the same block',
      'Keep one.',
    );
  }
}

/**
 * A row without an amount covers all of its transfer, so it would also move a row that was left
 * empty.
 */
function refuseHalfFilled(empty: WrittenRow, rows: WrittenRow[]): void {
  const filled = rows.find(routesWholeTransfer);
  if (!filled) return;
  throw refusal(
    empty.where,
    'the recipient is empty, but another row of the same transaction has one',
    {
      why: `That is ${filled.where}, and it applies to this row too.`,
      next: 'Fill both in alike, or keep the columns "token", "token_id" and "amount".',
    },
  );
}

/**
 * A row that skips whatever the scan's rows do not cover. If a scan listed 60 of a transfer and 100
 * is due now, no row has said who gets the other 40.
 */
function skippedRest(rows: WrittenRow[], fromScan: Set<WrittenRow>): WrittenRow[] {
  const scanRows = rows.filter((row) => fromScan.has(row));
  const [first] = scanRows;
  if (!first || scanRows.some(({ amount }) => amount === undefined)) return [];
  if (rows.some(routesWholeTransfer)) return [];
  const { transaction, sender, token, tokenId, where } = first;
  return [{ transaction, sender, token, tokenId, recipient: null, where }];
}

/**
 * Of two rows that say the same, one is dropped. So each gets the signature that any of them has
 * for its recipient.
 */
function shareSignatures(rows: WrittenRow[]): void {
  const signed = rows.filter(({ signature }) => signature !== undefined);
  const byRecipient = groupBy(signed, recipientOf);
  for (const alike of byRecipient.values()) {
    requireSame(
      alike,
      ({ signature }) => signature,
      'the recipient is given a second signature',
      'Keep one.',
    );
  }
  for (const row of rows) {
    const signature = byRecipient.get(recipientOf(row))?.[0]?.signature;
    if (signature !== undefined) row.signature = signature;
  }
}

function rowsOf(lines: Line[]): WrittenRow[] {
  const parsed = lines.map(parseLine);
  refuseThousandsPoints(zip(lines, parsed).flatMap(([line, row]) => typedAmounts(line, row)));
  const fromScan = new Set(parsed.filter((_, place) => lines[place]?.listing));
  const byTransfer = groupBy(parsed, transferKey);
  return [...byTransfer.values()].flatMap((rows) => {
    refuseConflicts(rows, fromScan);
    shareSignatures(rows);
    const empty = rows.find((row) => fromScan.has(row) && !hasRecipient(row));
    if (empty) {
      const forEverySender = byTransfer.get(transferKey({ ...empty, sender: null })) ?? [];
      refuseHalfFilled(empty, [...rows, ...forEverySender]);
    }
    const filled = rows.filter((row) => hasRecipient(row) || isAnswer(row));
    const distinct = uniqueBy(filled, (row) =>
      fromScan.has(row) && row.amount ? row.where : contentOf(row),
    );
    return [...distinct, ...skippedRest(rows, fromScan)];
  });
}

export function parseOverrides(text: string, file: string): WrittenRow[] {
  refuseTooManyValues(text, file);
  const lines = linesOf(text, file);
  if (lines.length === 0) throw refusal(file, 'the file lists no transaction', { next: FORM });
  return rowsOf(lines);
}

/** Reads who gets the refund of each listed transfer, and what its sender has had. */
export function readOverrides(path: string): WrittenRow[] {
  return parseOverrides(readTextFile(path, 'overrides file'), path);
}

/** The same for rows that a program gives. */
export function parseOverrideItems(items: readonly unknown[]): WrittenRow[] {
  return rowsOf(items.map((item, place) => itemLine(item, `overrides[${place}]`)));
}
