import { groupBy, uniqueBy, zip } from '../../model/utils/collections';
import { refuseTooManyValues } from '../lists/rows';
import { readTextFile } from '../text-file';
import { refusal } from '../typed-text';
import { itemLine, type Line, linesOf } from './lines';
import { refuseThousandsPoints } from './numbers';
import { FORM, parseLine, typedAmounts, type WrittenRow } from './parse-line';

const hasRecipient = ({ recipient }: WrittenRow): boolean => recipient !== undefined;
const isAnswer = ({ checked }: WrittenRow): boolean => checked !== undefined;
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

/** Refuses the first row that disagrees with `rows[0]` about `saying`. */
function refuseSecond(
  rows: WrittenRow[],
  saying: (row: WrittenRow) => unknown,
  what: string,
  next: string,
): void {
  const [first] = rows as [WrittenRow];
  const conflicting = rows.find((row) => saying(row) !== saying(first));
  if (conflicting)
    throw refusal(conflicting.where, what, { why: `The first is at ${first.where}.`, next });
}

/** `rows` are about the same transfer. */
function refuseConflicts(rows: WrittenRow[], listed: Set<WrittenRow>): void {
  const routing = rows.filter(hasRecipient);
  const whole = routing.filter(({ amount }) => amount === undefined);
  const split = 'Keep one. To split it, give each an "amount".';
  refuseSecond(whole, recipientOf, 'the transaction is given a second, different recipient', split);
  // A scan lists a sender's transfers in one transaction apart, and those add up.
  const parts = routing.filter((row) => row.amount !== undefined && !listed.has(row));
  for (const recipientRows of groupBy(parts, recipientOf).values())
    refuseSecond(
      recipientRows,
      ({ amount }) => amount,
      'the recipient is given a second amount',
      'Give what they get in all.',
    );
  const byPayee = groupBy(
    rows.filter(isAnswer),
    (row) => `${row.checked} ${row.amount && recipientOf(row)}`,
  );
  for (const answers of byPayee.values())
    refuseSecond(
      answers,
      ({ paid }) => paid,
      'the transfer is given a second answer for the same block',
      'Keep one.',
    );
}

/**
 * A row without an amount covers all of its transfer, so it would also move a row that was left
 * empty.
 */
function refuseHalfFilled(empty: WrittenRow, rows: WrittenRow[]): void {
  const filled = rows.find((row) => hasRecipient(row) && row.amount === undefined);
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
 * A scan lists what was left of a transfer then. If more is due now, no row has said whose that is.
 */
function skippedRest(rows: WrittenRow[], listed: Set<WrittenRow>): WrittenRow[] {
  const listedRows = rows.filter((row) => listed.has(row));
  const [first] = listedRows;
  if (!first || listedRows.some(({ amount }) => amount === undefined)) return [];
  if (rows.some((row) => hasRecipient(row) && row.amount === undefined)) return [];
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
  for (const alike of byRecipient.values())
    refuseSecond(
      alike,
      ({ signature }) => signature,
      'the recipient is given a second signature',
      'Keep one.',
    );
  for (const row of rows) {
    const signature = byRecipient.get(recipientOf(row))?.[0]?.signature;
    if (signature !== undefined) row.signature = signature;
  }
}

function rowsOf(lines: Line[]): WrittenRow[] {
  const parsed = lines.map(parseLine);
  refuseThousandsPoints(zip(lines, parsed).flatMap(([line, row]) => typedAmounts(line, row)));
  // The rows that come from a scan's CSV, rather than from a person.
  const listed = new Set(parsed.filter((_, place) => lines[place]?.listing));
  const byTransfer = groupBy(parsed, transferKey);
  return [...byTransfer.values()].flatMap((rows) => {
    refuseConflicts(rows, listed);
    shareSignatures(rows);
    const empty = rows.find((row) => listed.has(row) && !hasRecipient(row));
    if (empty) {
      const forEverySender = byTransfer.get(transferKey({ ...empty, sender: null })) ?? [];
      refuseHalfFilled(empty, [...rows, ...forEverySender]);
    }
    const filled = rows.filter((row) => hasRecipient(row) || isAnswer(row));
    const distinct = uniqueBy(filled, (row) =>
      listed.has(row) && row.amount ? row.where : contentOf(row),
    );
    return [...distinct, ...skippedRest(rows, listed)];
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
