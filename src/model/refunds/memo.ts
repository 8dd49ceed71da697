// A refund's calldata ends with a memo that names its lots, so that a scan on any machine knows
// what it paid. The format is in docs/formats.md. Transactions stay on chain for ever, so every
// version of it must stay readable.
import { type Address, type Hex, toAddress, wordOf } from '../address';
import { type AssetId, tokenOrZero } from '../asset';
import { groupBy, isPresent, remember } from '../utils/collections';
import { keccak } from '../utils/hash';

/**
 * `put-back`: the call takes more than is to be paid, and the rest is sent back to the contract.
 * `release`: it gets funds out by hand, and is no payment from a treasury.
 */
const PURPOSES = ['refund', 'fee', 'put-back', 'release'] as const;

export interface MemoEntry {
  purpose: (typeof PURPOSES)[number];
  /** From `lotId`. */
  lot: string;
  /** Who gets it in the end, even if it passes through the admin's wallet. */
  payee: Address;
  /**
   * The payee is a distributor, which pays the lot's refund in this token; address zero is the
   * native coin.
   */
  distributes?: Address | undefined;
  /**
   * From `assetTag`, since one transaction can bring several assets. A memo without one names them
   * all.
   */
  asset?: string | undefined;
  /**
   * The contract that has the lot, where another account pays. One transaction can bring the same
   * to several.
   */
  holder?: Address | undefined;
}

/** "stuck" in ASCII. */
const MARKER = '737475636b';
/**
 * The byte after the marker. What later versions add comes as a preface, so that every release can
 * read the entries.
 */
const ENTRIES = '01';
const DISTRIBUTES = '02';
const OF_ASSET = '03';
const IN_HOLDER = '04';
const KIND_DIGITS = 2;
const PURPOSE_DIGITS = 2;
const ADDRESS_DIGITS = 40;
const TAG_DIGITS = 16;
const COUNT_DIGITS = 4;
export const TRANSACTION_DIGITS = 16;
const LOT_DIGITS = TRANSACTION_DIGITS + 8;
const ENTRY_DIGITS = PURPOSE_DIGITS + LOT_DIGITS + ADDRESS_DIGITS;

export const NO_LOT: string = '0'.repeat(LOT_DIGITS);

/**
 * The start of the transaction's hash and of the sender's address. Without a sender, it names all
 * of the transaction.
 */
export const lotId = (transaction: Hex, sender?: Address): string =>
  transaction.slice(2, 2 + TRANSACTION_DIGITS) + (sender?.slice(2, 10) ?? '');

const tags = new Map<string, string>();

export function assetTag(asset: AssetId): string {
  const digits = tokenOrZero(asset).slice(2) + wordOf(asset.tokenId ?? 0n);
  return remember(tags, digits, () => keccak(Buffer.from(digits, 'hex')).slice(0, TAG_DIGITS));
}

/** Returns the test of whether an entry is about this asset. */
export function isAboutAsset(id: AssetId): (entry: MemoEntry) => boolean {
  let tag: string | undefined;
  return ({ distributes, asset }) => {
    if (distributes) return distributes === tokenOrZero(id);
    tag ??= assetTag(id);
    return !isPresent(asset) || asset === tag;
  };
}

export const fundsDistributor = (memo: MemoEntry[], payee: Address): boolean =>
  memo.some((entry) => entry.distributes !== undefined && entry.payee === payee);

function prefaceOf({ distributes, asset, holder }: MemoEntry): string {
  const holderPreface = holder ? MARKER + IN_HOLDER + holder.slice(2) : '';
  if (distributes) return holderPreface + MARKER + DISTRIBUTES + distributes.slice(2);
  if (asset) return holderPreface + MARKER + OF_ASSET + asset;
  return '';
}

function encodeEntry({ purpose, lot, payee }: MemoEntry): string {
  return `0${PURPOSES.indexOf(purpose) + 1}${lot}${payee.slice(2)}`;
}

/** Hex digits, to be appended to calldata. Entries with the same preface share one memo. */
export function encodeMemo(entries: MemoEntry[]): string {
  let digits = '';
  for (const [preface, group] of groupBy(entries, prefaceOf)) {
    const count = group.length.toString(16).padStart(COUNT_DIGITS, '0');
    digits += preface + MARKER + ENTRIES + count + group.map(encodeEntry).join('');
  }
  return digits;
}

const addressAt = (digits: string, at: number): Address =>
  toAddress(`0x${digits.slice(at, at + ADDRESS_DIGITS)}`);

/** Undefined for a purpose that this version does not know. */
function decodeEntry(digits: string): MemoEntry | undefined {
  const purpose = PURPOSES[Number.parseInt(digits.slice(0, PURPOSE_DIGITS), 16) - 1];
  if (!purpose) return undefined;
  const payeeAt = PURPOSE_DIGITS + LOT_DIGITS;
  return { purpose, lot: digits.slice(PURPOSE_DIGITS, payeeAt), payee: addressAt(digits, payeeAt) };
}

/** The holder's preface, if one comes straight before the preface whose value is at `valueAt`. */
function holderBefore(input: Hex, valueAt: number): Partial<MemoEntry> {
  const holderAt = valueAt - KIND_DIGITS - MARKER.length - ADDRESS_DIGITS;
  if (!input.endsWith(MARKER + IN_HOLDER, holderAt)) return {};
  return { holder: addressAt(input, holderAt) };
}

/** Reads backwards from a memo's marker. Each preface is the marker, its kind, and its value. */
function prefaceBefore(input: Hex, memoAt: number): Partial<MemoEntry> {
  const tokenAt = memoAt - ADDRESS_DIGITS;
  if (input.endsWith(MARKER + DISTRIBUTES, tokenAt)) {
    return { distributes: addressAt(input, tokenAt), ...holderBefore(input, tokenAt) };
  }
  const tagAt = memoAt - TAG_DIGITS;
  if (input.endsWith(MARKER + OF_ASSET, tagAt)) {
    return { asset: input.slice(tagAt, memoAt), ...holderBefore(input, tagAt) };
  }
  return {};
}

/**
 * The entries of every memo in some calldata. A Safe or a timelock carries the call, and so its
 * memo, inside its own.
 */
export function memosIn(input: Hex): MemoEntry[] {
  const entries: MemoEntry[] = [];
  const head = MARKER + ENTRIES;
  for (let at = input.indexOf(head); at !== -1; at = input.indexOf(head, at + 1)) {
    const start = at + head.length + COUNT_DIGITS;
    const count = Number.parseInt(input.slice(start - COUNT_DIGITS, start), 16);
    const end = start + ENTRY_DIGITS * count;
    // `end` is NaN where the data ends before the count.
    const isComplete = end <= input.length;
    const isAtWholeByte = at % 2 === 0;
    if (!isAtWholeByte || !isComplete) continue;
    const preface = prefaceBefore(input, at);
    for (let next = start; next < end; next += ENTRY_DIGITS) {
      const entry = decodeEntry(input.slice(next, next + ENTRY_DIGITS));
      if (entry) entries.push({ ...entry, ...preface });
    }
    at = end - 1;
  }
  return entries;
}

/**
 * Calldata up to the memos that end it. If anything else follows what looks like a memo, it is
 * given whole.
 */
export function withoutMemo(data: Hex): Hex {
  const start = data.indexOf(MARKER);
  if (start === -1 || start % 2 === 1) return data;
  const memo = encodeMemo(memosIn(data));
  // Equal calls are told apart by a number after the memo.
  const digitsAfter = data.length - start - memo.length;
  const isEnding = data.startsWith(memo, start) && digitsAfter <= COUNT_DIGITS;
  return isEnding ? data.slice(0, start) : data;
}

export const isMemoAt = (data: Hex, at: number): boolean => data.startsWith(MARKER, at);

const lotEntriesIn = (calls: { data: Hex }[]): MemoEntry[] =>
  calls.flatMap(({ data }) => memosIn(data)).filter(({ lot }) => lot !== NO_LOT);

/** The lots that these calls say they pay. */
export const lotsIn = (calls: { data: Hex }[]): string[] =>
  lotEntriesIn(calls).map(({ lot }) => lot);

/** Whether two lists of calls say that they pay the same asset of the same transfer. */
export function shareLots(calls: { data: Hex }[], otherCalls: { data: Hex }[]): boolean {
  const byLot = groupBy(lotEntriesIn(calls), ({ lot }) => lot);
  return lotEntriesIn(otherCalls).some(({ lot, asset }) =>
    byLot.get(lot)?.some((entry) => !asset || !entry.asset || entry.asset === asset),
  );
}
