// A refund's calldata ends with a memo that names its lots, so that a scan on any machine knows what it paid.
// The format is in docs/formats.md. Transactions stay on chain for ever, so every version of it must stay readable.
import { type Address, type Hex, toAddress } from './address';
import { groupBy } from './utils/collections';

/** `put-back`: the call takes more than is to be paid, and the rest is sent back to the contract. */
const PURPOSES = ['refund', 'fee', 'put-back'] as const;

export interface MemoEntry {
  purpose: (typeof PURPOSES)[number];
  /** From `lotId`. */
  lot: string;
  /** Who gets it in the end, even if it passes through the admin's wallet. */
  payee: Address;
  /** The payee is a distributor, which pays the lot's refund in this token; address zero is the native coin. */
  distributes?: Address | undefined;
}

/** "stuck" in ASCII. */
const MARKER = '737475636b';
/** The byte after it: each entry has its own purpose and payee, or all are for one distributor and token. */
const [ENTRIES, DISTRIBUTED] = ['01', '02'];
const COUNT_DIGITS = 4;
export const TRANSACTION_DIGITS = 16;
const LOT_DIGITS = TRANSACTION_DIGITS + 8;
const ENTRY_DIGITS = 2 + LOT_DIGITS + 40;

export const NO_LOT = '0'.repeat(LOT_DIGITS);

/** The start of the transaction's hash and of the sender's address. Without a sender, it names all of the transaction. */
export const lotId = (transaction: Hex, sender?: Address): string =>
  transaction.slice(2, 2 + TRANSACTION_DIGITS) + (sender?.slice(2, 10) ?? '');

const headOf = (kind: string, { length }: MemoEntry[]): string =>
  MARKER + kind + length.toString(16).padStart(COUNT_DIGITS, '0');

/** Hex digits, to be appended to calldata. */
export function encodeMemo(entries: MemoEntry[]): string {
  const memos = groupBy(entries, ({ payee, distributes }) =>
    distributes ? payee.slice(2) + distributes.slice(2) : '',
  );
  const encoded = [...memos].map(([shared, own]) =>
    shared
      ? headOf(DISTRIBUTED, own) + shared + own.map(({ lot }) => lot).join('')
      : headOf(ENTRIES, own) +
        own.map(({ purpose, lot, payee }) => `0${PURPOSES.indexOf(purpose) + 1}${lot}${payee.slice(2)}`).join(''),
  );
  return encoded.join('');
}

const addressAt = (digits: string, at: number): Address => toAddress(`0x${digits.slice(at, at + 40)}`);

function decodeEntry(digits: string): MemoEntry[] {
  const purpose = PURPOSES[Number.parseInt(digits.slice(0, 2), 16) - 1];
  return purpose ? [{ purpose, lot: digits.slice(2, 2 + LOT_DIGITS), payee: addressAt(digits, 2 + LOT_DIGITS) }] : [];
}

/** The memo that starts here, and where it ends. Undefined if none does. */
function decodeMemo(input: Hex, at: number): { entries: MemoEntry[]; end: number } | undefined {
  const kind = input.slice(at + MARKER.length, at + MARKER.length + 2);
  const body = at + MARKER.length + 2 + COUNT_DIGITS;
  const length = Number.parseInt(input.slice(body - COUNT_DIGITS, body), 16);
  const [start, size] = kind === DISTRIBUTED ? [body + 80, LOT_DIGITS] : [body, ENTRY_DIGITS];
  const end = start + size * length;
  if (at % 2 === 1 || (kind !== ENTRIES && kind !== DISTRIBUTED) || !(end <= input.length)) return undefined;
  const items = Array.from({ length }, (_, place) => input.slice(start + size * place, start + size * (place + 1)));
  if (kind === ENTRIES) return { entries: items.flatMap(decodeEntry), end };
  const [payee, distributes] = [addressAt(input, body), addressAt(input, body + 40)];
  return { entries: items.map((lot) => ({ purpose: 'refund', lot, payee, distributes })), end };
}

/** The entries of every memo in some calldata. A Safe or a timelock carries the call, and so its memo, inside its own. */
export function memosIn(input: Hex): MemoEntry[] {
  const memos: MemoEntry[][] = [];
  for (let at = input.indexOf(MARKER); at !== -1; ) {
    const memo = decodeMemo(input, at);
    if (memo) memos.push(memo.entries);
    at = input.indexOf(MARKER, memo?.end ?? at + 1);
  }
  return memos.flat();
}
