// A refund's calldata ends with a memo that names its lots, so that a scan on any machine knows what it paid.
// The format is in docs/formats.md. Transactions stay on chain for ever, so every version of it must stay readable.
import { type Address, type Hex, toAddress } from './address';

/** `put-back`: the call takes more than is to be paid, and the rest is sent back to the contract. */
const PURPOSES = ['refund', 'fee', 'put-back'] as const;

export interface MemoEntry {
  purpose: (typeof PURPOSES)[number];
  /** From `lotId`. */
  lot: string;
  /** Who gets it in the end, even if it passes through the admin's wallet. */
  payee: Address;
}

/** "stuck" in ASCII, and the version. */
const MARKER = '737475636b01';
const COUNT_DIGITS = 4;
export const TRANSACTION_DIGITS = 16;
const LOT_DIGITS = TRANSACTION_DIGITS + 8;
const ENTRY_DIGITS = 2 + LOT_DIGITS + 40;

export const NO_LOT = '0'.repeat(LOT_DIGITS);

/** The start of the transaction's hash and of the sender's address. Without a sender, it names all of the transaction. */
export const lotId = (transaction: Hex, sender?: Address): string =>
  transaction.slice(2, 2 + TRANSACTION_DIGITS) + (sender?.slice(2, 10) ?? '');

/** Hex digits, to be appended to calldata. */
export function encodeMemo(entries: MemoEntry[]): string {
  const digits = entries.map(({ purpose, lot, payee }) => `0${PURPOSES.indexOf(purpose) + 1}${lot}${payee.slice(2)}`);
  return MARKER + entries.length.toString(16).padStart(COUNT_DIGITS, '0') + digits.join('');
}

function decodeEntry(digits: string): MemoEntry | undefined {
  const purpose = PURPOSES[Number.parseInt(digits.slice(0, 2), 16) - 1];
  return purpose && { purpose, lot: digits.slice(2, 2 + LOT_DIGITS), payee: toAddress(`0x${digits.slice(-40)}`) };
}

/** The entries of every memo in some calldata. A Safe or a timelock carries the call, and so its memo, inside its own. */
export function memosIn(input: Hex): MemoEntry[] {
  const entries: MemoEntry[] = [];
  for (let at = input.indexOf(MARKER); at !== -1; at = input.indexOf(MARKER, at + 1)) {
    const start = at + MARKER.length + COUNT_DIGITS;
    const end = start + ENTRY_DIGITS * Number.parseInt(input.slice(start - COUNT_DIGITS, start), 16);
    if (at % 2 === 1 || !(end <= input.length)) continue;
    for (let next = start; next < end; next += ENTRY_DIGITS) {
      const entry = decodeEntry(input.slice(next, next + ENTRY_DIGITS));
      if (entry) entries.push(entry);
    }
    at = end - 1;
  }
  return entries;
}
