// What a person has said about some transfers: where their refunds go, and whether they have been
// paid.
import type { Address, Hex } from '../address';
import { type Asset, type AssetId, tokenOrZero } from '../asset';
import { groupBy, sum } from '../utils/collections';
import type { Redirect } from './redirect';

/** Who gets a refund instead of its sender. */
export type Override = Address | 'skip';

/** In place of a transaction, it answers for every transfer that has no answer of its own. */
export const EVERY_TRANSFER = '*';

export interface OverrideRow {
  transaction: Hex;
  /**
   * Each of these three narrows the row to part of the transaction. Address zero is the native
   * coin.
   */
  sender?: Address | undefined;
  token?: Address | undefined;
  tokenId?: bigint | undefined;
  recipient?: Override | undefined;
  /** How much of the transfer the recipient gets in all. In whole tokens, as is `paid`. */
  amount?: string | undefined;
  /** Up to block `checked`, the sender has had `paid`. */
  paid?: string | undefined;
  checked?: number | undefined;
  /** Said to be the sender's consent to `recipient`. */
  signature?: Hex | undefined;
  /**
   * The row's recipient is only a customer's wish. Unlike a recipient that an admin gives, it does
   * not say that the sender is unpaid. This is not stored.
   */
  liftsNoQuestion?: boolean | undefined;
  /** The file and line, for errors. It is not stored. */
  where?: string | undefined;
}

export type Overrides = readonly OverrideRow[];

/** What one sender brought in one transaction. */
export interface Brought {
  transaction: Hex;
  sender: Address;
}

const indexes = new WeakMap<Overrides, Map<Hex, OverrideRow[]>>();

function rowsOf(overrides: Overrides, transaction: Hex): OverrideRow[] {
  if (overrides.length === 0) return [];
  const index = indexes.get(overrides) ?? groupBy(overrides, (row) => row.transaction);
  indexes.set(overrides, index);
  return index.get(transaction) ?? [];
}

export function isRowAbout(row: OverrideRow, asset: AssetId, sender: Address): boolean {
  if (row.sender !== undefined && row.sender !== sender) return false;
  if (row.token !== undefined && row.token !== tokenOrZero(asset)) return false;
  return row.tokenId === undefined || row.tokenId === asset.tokenId;
}

function rowsAbout(
  overrides: Overrides,
  asset: AssetId,
  { transaction, sender }: Brought,
): OverrideRow[] {
  return rowsOf(overrides, transaction).filter((row) => isRowAbout(row, asset, sender));
}

/**
 * The narrowest row about a transfer wins. A sender narrows more than a token, and a token more
 * than an id.
 */
function narrownessOf({ sender, token, tokenId }: OverrideRow): number {
  let narrowness = 0;
  if (sender) narrowness += 4;
  if (token) narrowness += 2;
  if (tokenId !== undefined) narrowness += 1;
  return narrowness;
}

function withHighest(rows: OverrideRow[], rankOf: (row: OverrideRow) => number): OverrideRow[] {
  const highest = rows.reduce((rank, row) => Math.max(rank, rankOf(row)), -1);
  return rows.filter((row) => rankOf(row) === highest);
}

/** A spreadsheet rounds a long number to about this many digits. */
const ROUNDED_DIGITS = { plain: 9, withExponent: 6 };

/** An amount as it was written, in base units. */
export interface WrittenAmount {
  amount: bigint;
  /**
   * How far `amount` may be from what was meant: one unit of the last digit, if a spreadsheet may
   * have rounded it.
   */
  slack: bigint;
  /** The text has more decimals than the asset. */
  isTooFine: boolean;
}

/** `text` is digits, with a point or an exponent or both. */
export function inBaseUnits(text: string, { decimals }: Pick<Asset, 'decimals'>): WrittenAmount {
  const [mantissa = '', exponent] = text.split('e');
  const [whole = '', fraction = ''] = mantissa.split('.');
  const digits = BigInt(whole + fraction);
  // For `1.25` and 6 decimals, the digits 125 move 4 places, and the last is worth 10,000 base
  // units.
  const places = (decimals ?? 0) + Number(exponent ?? 0) - fraction.length;
  const unit = 10n ** BigInt(Math.abs(places));
  if (places < 0) return { amount: digits / unit, slack: 0n, isTooFine: digits % unit !== 0n };
  const roundedDigits = exponent ? ROUNDED_DIGITS.withExponent : ROUNDED_DIGITS.plain;
  const mayBeRounded = places > 0 && whole.length + fraction.length >= roundedDigits;
  return { amount: digits * unit, slack: mayBeRounded ? unit : 0n, isTooFine: false };
}

export interface Part extends WrittenAmount {
  recipient: Override;
}

/** Where a transfer's refund goes. */
export interface Routing {
  parts: Part[];
  /** Who gets what the parts leave. Undefined: its sender. */
  rest: Override | undefined;
}

export function routingRows(overrides: Overrides, asset: AssetId, brought: Brought): OverrideRow[] {
  const rows = rowsAbout(overrides, asset, brought).filter(({ recipient }) => recipient);
  return withHighest(rows, narrownessOf);
}

export function routingOf(
  overrides: Overrides | undefined,
  asset: Asset,
  brought: Brought,
): Routing {
  const rows = routingRows(overrides ?? [], asset, brought);
  const split = rows.filter(({ amount }) => amount !== undefined);
  const byRecipient = groupBy(split, ({ recipient }) => recipient as Override);
  const parts = [...byRecipient].map(([recipient, recipientRows]): Part => {
    const amounts = recipientRows.map(({ amount }) => inBaseUnits(amount as string, asset));
    return {
      recipient,
      amount: sum(amounts.map(({ amount }) => amount)),
      slack: sum(amounts.map(({ slack }) => slack)),
      isTooFine: amounts.some(({ isTooFine }) => isTooFine),
    };
  });
  return { parts, rest: rows.find(({ amount }) => amount === undefined)?.recipient };
}

/**
 * The rows that give a signature for a redirect. `checkConsent` says whether it is the sender's.
 */
export function signedRows(
  overrides: Overrides,
  asset: AssetId,
  redirect: Redirect,
): { signature: Hex; where: string | undefined }[] {
  return rowsAbout(overrides, asset, redirect)
    .filter(({ recipient, signature }) => recipient === redirect.payee && signature !== undefined)
    .map(({ signature, where }) => ({ signature: signature as Hex, where }));
}

export function recipientsOf({ parts, rest }: Routing): Address[] {
  const named = [...parts.map(({ recipient }) => recipient), rest];
  return named.filter(
    (recipient): recipient is Address => recipient !== undefined && recipient !== 'skip',
  );
}

/** Whether none of a transfer of this amount is left to go to its sender by default. */
export function isRoutedWhole({ parts, rest }: Routing, amount: bigint): boolean {
  return rest !== undefined || sum(parts.map((part) => part.amount + part.slack)) >= amount;
}

/** Whether all of a transfer of this amount is skipped. */
export function isSkipped({ parts, rest }: Routing, amount: bigint): boolean {
  if (parts.some(({ recipient }) => recipient !== 'skip')) return false;
  return rest === 'skip' || parts.some((part) => part.amount + part.slack >= amount);
}

const isAnswer = ({ checked }: OverrideRow): boolean => checked !== undefined;

/** Whose part of a split transfer a row answers for. Undefined if it answers for the transfer. */
export const partAnswered = ({ recipient, amount }: OverrideRow): Override | undefined =>
  amount === undefined ? undefined : recipient;

/** The latest answer for a transfer, and the latest for each of its parts. Their `paid` add up. */
export function answerRows(
  overrides: Overrides | undefined,
  asset: AssetId,
  brought: Brought,
): OverrideRow[] {
  const rows = rowsAbout(overrides ?? [], asset, brought).filter(isAnswer);
  return [...groupBy(rows, partAnswered).values()].flatMap((answers) => {
    const latest = withHighest(answers, ({ checked = 0 }) => checked);
    return withHighest(latest, narrownessOf);
  });
}

export const paidIn = (rows: OverrideRow[], asset: Asset): bigint =>
  sum(rows.map(({ paid = '0' }) => inBaseUnits(paid, asset).amount));

/** The last block that the `*` rows cover for this sender and asset. */
export function checkedForAll(
  overrides: Overrides | undefined,
  asset: AssetId,
  sender: Address,
): number | undefined {
  const rows = rowsAbout(overrides ?? [], asset, { transaction: EVERY_TRANSFER, sender });
  return withHighest(rows, ({ checked = 0 }) => checked)[0]?.checked;
}

/**
 * The same rows, saying only what has been paid. A plan that has been made keeps its recipients.
 */
function answersIn(overrides: Overrides): OverrideRow[] {
  return overrides
    .filter(isAnswer)
    .map((row) => ({ ...row, recipient: undefined, amount: undefined, signature: undefined }));
}

/**
 * One plan's rows, with answers that were given since. A later answer takes the place of the plan's
 * own for the same transfer and block.
 */
export function withAnswers(overrides: Overrides, later: Overrides): Overrides {
  const keyOf = ({ transaction, sender, token, tokenId, checked }: OverrideRow): string =>
    [transaction, sender, token, tokenId, checked].join();
  const replaced = new Set(later.map(keyOf));
  const kept = overrides.map((row) =>
    replaced.has(keyOf(row)) ? { ...row, paid: undefined, checked: undefined } : row,
  );
  return [...kept, ...answersIn(later)];
}
