// Numbers as a spreadsheet saves them. What could mean two things is refused.
import { INTEGER, parseCount, parseInteger } from '../amount';
import { quoted, refusal } from '../typed-text';

/** `1500`, `1.5` or `.5`. */
const PLAIN = /^(\d{1,80}(\.\d{1,80})?|\.\d{1,80})$/;
/** `1.5E+21` or `1,5E-07`. */
const SCIENTIFIC = /^(\d{1,30}(?:[.,]\d{1,30})?)e([+-]?\d{1,2})$/i;
/** How countries write numbers, each with the separator of thousands that is to be removed. */
const LOCAL_FORMS: [form: RegExp, thousands: RegExp][] = [
  // 1,500.25 or 1,500,000
  [/^[1-9]\d{0,2}(,\d{3})+\.\d+$|^[1-9]\d{0,2}(,\d{3}){2,}$/, /,/g],
  // 1.500,25 or 1.500.000
  [/^[1-9]\d{0,2}(\.\d{3})+,\d+$|^[1-9]\d{0,2}(\.\d{3}){2,}$/, /\./g],
  // 1 500, 1'500.25 or 1_500,25
  [/^[1-9]\d{0,2}([\s'’_]\d{3})+([.,]\d+)?$/, /[\s'’_]/g],
  // 1,5 or 1500,25, but not 1,500
  [/^(?![1-9]\d{0,2},\d{3}$)\d+,\d+$/, /\s/g],
];
/** The ` USDC` of `1500 USDC`. A word that would change the amount, as in `15 k`, is no symbol. */
const TRAILING_SYMBOL = /\s+(?!(wei|gwei|k|m|mn|bn|thousand|million|cents?)$)[a-z][a-z0-9.]*$/i;
/** `1,500` */
const AMBIGUOUS_COMMA = /^\d+,\d{3}$/;
/** `1.700`, `1.700 USDC`. */
const AMBIGUOUS_POINT = /^[1-9]\d{0,2}\.\d{3}(\s|$)/;
/** A comma that can only mark decimals: `1,5`, `1,2345`, `0,500`, `1.500,250`. */
const DECIMAL_COMMA = /^[\d.\s]+,(\d\d?|\d{4,})$|^0,|\.\d{3},/;
const NUMBER_ENDS_WITH_ZERO = /^\S*0(\s|$)/;
/** `21,480,002` or `21 480 002`, with the same separator throughout. */
const GROUPED_INTEGER = /^[1-9]\d{0,2}([,.\s'’_])\d{3}(\1\d{3})*$/;

function plainDigits(text: string): string | undefined {
  if (PLAIN.test(text)) return text;
  const [, thousands] = LOCAL_FORMS.find(([form]) => form.test(text)) ?? [];
  if (!thousands) return undefined;
  const digits = text.replace(thousands, '').replace(',', '.');
  return PLAIN.test(digits) ? digits : undefined;
}

/** The number as `1500`, `1.5` or `1.5e21`. Undefined if the text is not a number. */
export function wholeTokensIn(text: string): string | undefined {
  const [, mantissa, exponent] = SCIENTIFIC.exec(text) ?? [];
  return mantissa ? `${mantissa.replace(',', '.')}e${Number(exponent)}` : plainDigits(text);
}

/** A symbol may follow the number, as in "1500 USDC". */
export function parseWholeTokens(text: string, column: string, where: string): string {
  const number = text.replace(TRAILING_SYMBOL, '');
  const digits = wholeTokensIn(number);
  if (digits !== undefined) return digits;
  const subject = `${quoted(text)} under "${column}"`;
  const next =
    'Write whole tokens in plain digits, as in 1500 or 1.5. If the column is a note, rename it.';
  if (!AMBIGUOUS_COMMA.test(number)) throw refusal(where, `${subject} is not an amount`, { next });
  throw refusal(where, `${subject} is ambiguous`, {
    why: 'A comma separates thousands in some countries and decimals in others.',
    next,
  });
}

/**
 * 1.700 is 1700 where a comma marks decimals. Its last zero gives that away, or a comma in another
 * amount of the file.
 */
export function refuseThousandsPoints(cells: { text: string; where: string }[]): void {
  const hasDecimalComma = cells.some(({ text }) => DECIMAL_COMMA.test(text));
  const grouped = cells.filter(({ text }) => AMBIGUOUS_POINT.test(text));
  const doubtful = grouped.find(({ text }) => hasDecimalComma || NUMBER_ENDS_WITH_ZERO.test(text));
  if (!doubtful) return;
  throw refusal(doubtful.where, `${quoted(doubtful.text)} is ambiguous`, {
    why: 'A point separates thousands in some countries and decimals in others.',
    next: 'Write it without separators or spare zeros, as in 1700 or 1.7.',
  });
}

/** The tool itself prints blocks as 21,480,002. */
export function parseBlockNumber(text: string, where: string): number {
  const isGrouped = GROUPED_INTEGER.test(text);
  const digits = isGrouped ? text.replace(/\D/g, '') : text.replace(/\.0$/, '');
  if (INTEGER.test(digits)) return parseCount(digits, where);
  throw refusal(where, `${quoted(text)} under "checked" is not a block`, {
    next: 'Give the number of the last block that you have checked.',
  });
}

/**
 * A scan writes # before a long id, so that a spreadsheet keeps its digits. Undefined if the cell
 * has no digits, or has lost them, as in 1.2E+76.
 */
export function parseTokenId(text: string, where: string): bigint | undefined {
  if (!/\d/.test(text) || SCIENTIFIC.test(text)) return undefined;
  return parseInteger(text.replace(/^#|\.0$/g, ''), where);
}
