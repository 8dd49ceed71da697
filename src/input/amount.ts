import { quoted, refusal, trimPasted } from './typed-text';

const MAX_UINT256 = 2n ** 256n - 1n;
const UNIT_DECIMALS: Record<string, number> = { ether: 18, gwei: 9, wei: 0 };
/** `1500`, `1.5` or `.5`. */
const DECIMAL = /^(\d*)(?:\.(\d+))?$/;
/** `1.500`, which much of the world reads as 1500. */
const POINT_MAY_BE_THOUSANDS = /^[1-9]\d{0,2}\.\d{3}$/;
/** `1500` or `0x5dc`. */
export const INTEGER = /^(\d+|0x[0-9a-f]+)$/i;
/** `0.1ether`, `30 gwei`. */
const NUMBER_WITH_UNIT = /^([\d.,]+) ?(ether|gwei|wei)$/i;
/** `10`, `12.5%`. */
const PERCENTAGE = /^(\d{1,2})(?:\.(\d{1,2}))? ?%?$/;
/** `-5`, with a hyphen, a minus sign or a dash. */
const NEGATIVE = /^[-−–]\s*\.?\d/;
/** `1e18`, `1,5E+21`. */
const SCIENTIFIC = /^[\d.,]+e[+-]?\d+$/i;
/** `1,500` or `1,5`. */
const ONE_COMMA = /^\d*,\d+$/;
/** `1 500`, `1_500`, `1,500.25`, and also a plain `1.5`. */
const SEPARATED_DIGITS = /^\d+([\s,._'’]\d+)+$/;

/**
 * Reads a decimal amount into base units, exactly. With null decimals, the text is in base units.
 */
export function parseAmount(text: string, decimals: number | null, where?: string): bigint {
  const value = trimPasted(text, where);
  const [, whole = '', fraction = ''] = DECIMAL.exec(value) ?? [];
  if (whole === '' && fraction === '') throw notANumber(value, 'an amount', '1500 or 1.5', where);
  if (decimals === null && fraction !== '') {
    throw refusal(where, `${quoted(value)} is not a whole number of base units`, {
      why: 'The token does not say how many decimals it has.',
      next: 'Give the amount in base units.',
    });
  }
  const places = decimals ?? 0;
  // Trailing zeros change nothing, unless the point may separate thousands.
  const significant = POINT_MAY_BE_THOUSANDS.test(value) ? fraction : fraction.replace(/0+$/, '');
  if (significant.length > places) {
    throw refusal(where, `${quoted(value)} has too many decimals`, {
      why: `The asset has ${places}, and amounts are never rounded.`,
      next: places === 0 ? 'Give a whole number.' : `Give at most ${places} after the point.`,
    });
  }
  return withinUint256(BigInt(whole + significant.padEnd(places, '0')), value, where);
}

/** A number and, if it ends in one of cast's units, that unit's decimals. */
function splitUnit(text: string, where: string | undefined): [number: string, decimals?: number] {
  const [, number, unit = ''] = NUMBER_WITH_UNIT.exec(trimPasted(text, where)) ?? [];
  if (number === undefined) return [text];
  return [number, UNIT_DECIMALS[unit.toLowerCase()]];
}

/** In whole tokens, or with a unit as cast takes it: `0.1ether`. */
export function parseAssetAmount(text: string, decimals: number | null, where: string): bigint {
  const [number, unitDecimals] = splitUnit(text, where);
  if (!unitDecimals || decimals === 18) return parseAmount(number, unitDecimals ?? decimals, where);
  throw refusal(where, `${quoted(trimPasted(text))} is in a unit for 18 decimals`, {
    why:
      decimals === null ? 'The token does not say how many it has.' : `This asset has ${decimals}.`,
    next: `Leave the unit out, and give ${decimals === null ? 'base units' : 'whole tokens'}.`,
  });
}

/** A whole number, or one with a unit: `1000ether` is 10^21. */
export function parseBaseUnits(text: string, where: string): bigint {
  const [number, unitDecimals] = splitUnit(text, where);
  if (unitDecimals !== undefined) return parseAmount(number, unitDecimals, where);
  const hasPointOrExponent = /^[\d.]+(e\d+)?$/i.test(trimPasted(text)) && /[.e]/i.test(text);
  if (hasPointOrExponent) {
    throw notANumber(
      trimPasted(text),
      'a whole number',
      '1500, or 1.5ether for 18 decimals',
      where,
    );
  }
  return parseInteger(text, where);
}

/** A percentage below 100, with or without its % sign, in hundredths of a percent. */
export function parsePercent(text: string, where: string): bigint {
  const value = trimPasted(text, where);
  const [, whole, fraction = ''] = PERCENTAGE.exec(value) ?? [];
  if (whole !== undefined) return BigInt(whole + fraction.padEnd(2, '0'));
  throw refusal(where, `${quoted(value)} is not a percentage below 100`, {
    next: 'Write it as 10 or 12.5, with at most two decimals.',
  });
}

/** Reads a whole number in decimal or 0x hex, such as a block number or a token id. */
export function parseInteger(text: string, where: string): bigint {
  const value = trimPasted(text, where);
  if (!INTEGER.test(value)) throw notANumber(value, 'a whole number', '1500 or 0x5dc', where);
  return withinUint256(BigInt(value), value, where);
}

function withinUint256(number: bigint, value: string, where: string | undefined): bigint {
  if (number <= MAX_UINT256) return number;
  throw refusal(where, `${quoted(value)} is too large`, {
    why: 'It does not fit in a uint256.',
    next: 'Check the number of digits.',
  });
}

function notANumber(
  value: string,
  kind: string,
  examples: string,
  where: string | undefined,
): Error {
  const next = `Write plain digits, as in ${examples}.`;
  const shown = quoted(value);
  if (value === '') return refusal(where, 'the number is empty', { next });
  if (NEGATIVE.test(value)) return refusal(where, `${shown} is negative`, { next });
  if (SCIENTIFIC.test(value)) {
    return refusal(where, `${shown} is in scientific notation`, {
      why: 'That form may have been rounded, and leaves the unit in doubt.',
      next,
    });
  }
  if (ONE_COMMA.test(value)) {
    return refusal(where, `${shown} is ambiguous`, {
      why: 'A comma separates thousands in some countries and decimals in others.',
      next,
    });
  }
  if (SEPARATED_DIGITS.test(value) && !DECIMAL.test(value)) {
    return refusal(where, `${shown} has separators between its digits`, {
      why: 'Separators mean different things in different countries.',
      next,
    });
  }
  return refusal(where, `${shown} is not ${kind}`, { next });
}

export const THRESHOLD_DECIMALS = 36;

/** An amount of whole tokens that is compared with tokens of any decimals, in units of 10^-36. */
export function parseThreshold(text: string, where: string): bigint {
  const [number, unitDecimals = 18] = splitUnit(text, where);
  return parseAmount(number, THRESHOLD_DECIMALS - 18 + unitDecimals, where);
}

export function parseCount(text: string, flag: string, least = 0): number {
  const value = Number(parseInteger(text, flag));
  if (value >= least && Number.isSafeInteger(value)) return value;
  throw refusal(flag, 'the number is out of range', { next: `Give one from ${least} up.` });
}

export const optionalCount = (
  text: string | undefined,
  flag: string,
  least = 0,
): number | undefined => (text === undefined ? undefined : parseCount(text, flag, least));

/** In wei, or with a unit: `30gwei`. */
export function parseGasPrice(text: string | undefined, flag: string): bigint | undefined {
  if (!text) return undefined;
  const [number, unitDecimals = 0] = splitUnit(text.replace(/\s+/g, ' '), flag);
  return parseAmount(number, unitDecimals, flag);
}

/** A number, or a tag as cast takes it. Undefined is the latest block. */
export function parseBlock(
  text: string | undefined,
  flag: string,
): number | 'safe' | 'finalized' | undefined {
  const tag = text === undefined ? 'latest' : trimPasted(text, flag).toLowerCase();
  if (tag === 'safe' || tag === 'finalized') return tag;
  if (tag === 'latest') return undefined;
  if (tag === 'earliest') return 0;
  const isWord = /^[a-z]+$/.test(tag);
  if (isWord) {
    throw refusal(flag, `${quoted(tag)} is not a block`, {
      next: 'Give a number, latest, safe or finalized.',
    });
  }
  return parseCount(text as string, flag);
}
