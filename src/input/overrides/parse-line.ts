import { ZERO } from '../../model/address';
import { EVERY_TRANSFER, type OverrideRow } from '../../model/refunds/overrides';
import { isName, parseHash } from '../address';
import { looksHex, MARK_AS_NOTE } from '../lists/rows';
import { parseSignature } from '../signature';
import { refusal } from '../typed-text';
import { type Field, isSkip, type Line, mentionsSkip } from './lines';
import { parseBlockNumber, parseTokenId, parseWholeTokens, wholeTokensIn } from './numbers';

/** A row whose addresses are still as they were written, since they may be names. */
export interface WrittenRow
  extends Pick<
    OverrideRow,
    'transaction' | 'tokenId' | 'amount' | 'paid' | 'checked' | 'signature'
  > {
  /** Null: everyone who sent something in the transaction. */
  sender: string | null;
  token?: string | undefined;
  /** Null: skip. */
  recipient?: string | null | undefined;
  where: string;
}

export const FORM = 'Write the transaction, then a recipient or "skip".';
/** What a spreadsheet makes of a hash: `1.2E+76`. */
const SPREADSHEET_NUMBER = /^\d+([.,]\d+)?e\+\d+$/i;
/** `<hash>:<sender>`, in one cell. */
const HASH_AND_SENDER = /^(0x[0-9a-f]{64}):(.*)$/is;
const NATIVE_COIN = /^(eth|native)$/i;
const ONE_WORD = /^\S+$/;

const cellOf = ({ cells, columns }: Line, field: Field): string =>
  cells[columns[field] ?? -1] ?? '';

function transactionOf(text: string, where: string): string {
  if (text === EVERY_TRANSFER) return text;
  if (SPREADSHEET_NUMBER.test(text)) {
    throw refusal(where, 'the transaction is a number, not a hash', {
      why: 'A spreadsheet probably turned it into one, and its digits are lost.',
      next: 'Format the column as text, and paste the hash again.',
    });
  }
  if (looksHex(text)) return parseHash(text, where);
  throw refusal(where, 'there is no transaction hash', { next: `${FORM} ${MARK_AS_NOTE}` });
}

/** A symbol is only a note, since any token can call itself so. */
function tokenOf(line: Line): string | undefined {
  const cell = cellOf(line, 'token');
  if (NATIVE_COIN.test(cell)) return ZERO;
  if (cell === '' && line.listing && line.columns.token !== undefined) return ZERO;
  return looksHex(cell) ? cell : undefined;
}

function transferOf(line: Line): WrittenRow {
  const { where } = line;
  const key = cellOf(line, 'transaction');
  const [, hash = key, senderAfterHash] = HASH_AND_SENDER.exec(key) ?? [];
  // A "sender" column may also hold a note, such as the name of an exchange.
  const senderInColumn = looksHex(cellOf(line, 'sender')) ? cellOf(line, 'sender') : null;
  const tokenId = parseTokenId(cellOf(line, 'tokenId'), where);
  return {
    transaction: transactionOf(hash, where),
    sender: senderAfterHash ?? senderInColumn,
    token: tokenOf(line),
    tokenId,
    where,
  };
}

function answerOf(line: Line): Pick<WrittenRow, 'paid' | 'checked'> {
  const { columns, where } = line;
  const paid = cellOf(line, 'paid');
  const checked = cellOf(line, 'checked');
  if (paid === '' && checked === '') return {};
  // A "paid" or "checked" column without the other, with a word or a date in it, is a note.
  const isAlone = columns.paid === undefined || columns.checked === undefined;
  if (isAlone && wholeTokensIn(paid + checked) === undefined) return {};
  if (paid === '') {
    throw refusal(where, '"paid" is empty', {
      next: 'Write how much the sender has had back, which may be 0.',
    });
  }
  if (checked === '') {
    throw refusal(where, '"checked" is empty', {
      next: 'Give the last block that you have checked for payments.',
    });
  }
  return { paid: parseWholeTokens(paid, 'paid', where), checked: parseBlockNumber(checked, where) };
}

/** Whether "skip" is in a column where it means nothing. A token's symbol may really be "SKIP". */
function hasStraySkip({ cells, columns, listing }: Line): boolean {
  const exempt = [columns.transaction, columns.recipient, columns.sender, listing?.symbol];
  return cells.some((cell, place) => !exempt.includes(place) && mentionsSkip(cell));
}

/** Only an answer, or a row of a scan's list, may leave the recipient empty. */
function checkEmptyRecipient(line: Line, isAnswer: boolean): void {
  const { cells, listing, where } = line;
  if (!listing && !isAnswer) {
    const hasAnswers = line.columns.paid !== undefined && line.columns.checked !== undefined;
    if (hasAnswers) {
      throw refusal(where, 'the row says nothing', {
        next: 'Fill in "paid" and "checked", or a recipient.',
      });
    }
    const why = 'It may be empty only in a list from a scan that still has its "hold" column.';
    throw refusal(where, 'the recipient is missing', {
      why: cellOf(line, 'sender') ? why : undefined,
      next: FORM,
    });
  }
  // A hold is a sentence, so one word there was meant for the cell beside it.
  const hold = listing ? (cells[listing.hold] ?? '') : '';
  if (hasStraySkip(line) || ONE_WORD.test(hold)) {
    throw refusal(where, 'a recipient or "skip" is in the wrong column', {
      next: 'Move it under "recipient".',
    });
  }
}

function requireOneRecipient(line: Line, recipientCell: string): void {
  const { cells, columns, namedCells, where } = line;
  if (!isSkip(recipientCell) && hasStraySkip(line)) {
    throw refusal(where, 'the row has both a recipient and "skip"', { next: 'Keep one.' });
  }
  const isRival = (cell: string): boolean =>
    looksHex(cell) || (!isSkip(recipientCell) && isName(cell));
  const used = Object.values(columns);
  if (cells.some((cell, place) => place >= namedCells && !used.includes(place) && isRival(cell))) {
    throw refusal(where, 'the row has more than one possible recipient', {
      next: 'Put "# " before a note, or add a header row that names every column.',
    });
  }
}

function requireNothingPaid({ paid, where }: WrittenRow, recipientCell: string): void {
  if (recipientCell === '' && paid !== undefined && Number(paid) === 0) return;
  throw refusal(where, `a row for "${EVERY_TRANSFER}" can only say that nothing has been paid`, {
    next: 'Give it a "paid" of 0, a "checked" and no recipient. Anything else needs the hash of a transfer.',
  });
}

function signatureOf(line: Line, recipientCell: string): Pick<WrittenRow, 'signature'> {
  const cell = cellOf(line, 'signature');
  if (cell === '') return {};
  if (recipientCell !== '' && !isSkip(recipientCell)) {
    return { signature: parseSignature(cell, line.where) };
  }
  throw refusal(line.where, 'the row has a signature, but no recipient', {
    next: 'Give the address that the sender has signed for. If the column is a note, rename it.',
  });
}

/** The amounts of a row that a person has typed. A scan's own are never in doubt. */
export function typedAmounts(
  line: Line,
  { amount, paid, where }: WrittenRow,
): { text: string; where: string }[] {
  const fields: Field[] = [];
  if (amount !== undefined && !line.listing) fields.push('amount');
  if (paid !== undefined) fields.push('paid');
  return fields.map((field) => ({ text: cellOf(line, field), where }));
}

/** An untouched row of a scan's list has neither a recipient nor an answer. */
export function parseLine(line: Line): WrittenRow {
  const recipientCell = cellOf(line, 'recipient');
  const row = { ...transferOf(line), ...answerOf(line), ...signatureOf(line, recipientCell) };
  if (row.transaction === EVERY_TRANSFER) requireNothingPaid(row, recipientCell);
  if (recipientCell === '') {
    checkEmptyRecipient(line, row.checked !== undefined);
    return row;
  }
  requireOneRecipient(line, recipientCell);
  const written = cellOf(line, 'amount');
  const amount = written === '' ? undefined : parseWholeTokens(written, 'amount', line.where);
  return { ...row, recipient: isSkip(recipientCell) ? null : recipientCell, amount };
}
