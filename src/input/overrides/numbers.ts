// Numbers as a spreadsheet saves them. What could mean two things is refused.
import { parseCount, parseInteger } from '../amount';
import { quoted, refusal } from '../typed-text';

const PLAIN = /^(\d{1,80}(\.\d{1,80})?|\.\d{1,80})$/;
const SCIENTIFIC = /^(\d{1,30}(?:[.,]\d{1,30})?)e([+-]?\d{1,2})$/i;
/** Each form has its separator of thousands, and its decimal mark. */
const LOCAL_FORMS: [form: RegExp, thousands: RegExp][] = [
  [/^[1-9]\d{0,2}(,\d{3})+\.\d+$|^[1-9]\d{0,2}(,\d{3}){2,}$/, /,/g],
  [/^[1-9]\d{0,2}(\.\d{3})+,\d+$|^[1-9]\d{0,2}(\.\d{3}){2,}$/, /\./g],
  [/^[1-9]\d{0,2}([\s'’_]\d{3})+([.,]\d+)?$/, /[\s'’_]/g],
  [/^(?![1-9]\d{0,2},\d{3}$)\d+,\d+$/, /\s/g],
];

function plainDigits(text: string): string | undefined {
  if (PLAIN.test(text)) return text;
  const [, thousands] = LOCAL_FORMS.find(([form]) => form.test(text)) ?? [];
  const digits = thousands && text.replace(thousands, '').replace(',', '.');
  return digits && PLAIN.test(digits) ? digits : undefined;
}

/** The number in digits, with a point or an exponent or both. Undefined if the text is none. */
export function wholeTokensIn(text: string): string | undefined {
  const [, mantissa, exponent] = SCIENTIFIC.exec(text) ?? [];
  return mantissa ? `${mantissa.replace(',', '.')}e${Number(exponent)}` : plainDigits(text);
}

/** A symbol may follow it, as in "1500 USDC". A unit may not, since it would change the amount. */
export function parseWholeTokens(text: string, column: string, where: string): string {
  const number = text.replace(
    /\s+(?!(wei|gwei|k|m|mn|bn|thousand|million|cents?)$)[a-z][a-z0-9.]*$/i,
    '',
  );
  const digits = wholeTokensIn(number);
  if (digits !== undefined) return digits;
  const isAmbiguous = /^\d+,\d{3}$/.test(number);
  throw refusal(
    where,
    `${quoted(text)} under "${column}" is ${isAmbiguous ? 'ambiguous' : 'not an amount'}`,
    {
      why: isAmbiguous
        ? 'A comma separates thousands in some countries and decimals in others.'
        : undefined,
      next: 'Write whole tokens in plain digits, as in 1500 or 1.5. If the column is a note, rename it.',
    },
  );
}

/**
 * 1.700 is 1700 where a comma marks decimals. Its last zero gives that away, or a comma in another
 * amount of the file.
 */
export function refuseThousandsPoints(cells: { text: string; where: string }[]): void {
  const hasDecimalComma = cells.some(({ text }) =>
    /^[\d.\s]+,(\d\d?|\d{4,})$|^0,|\.\d{3},/.test(text),
  );
  const grouped = cells.filter(({ text }) => /^[1-9]\d{0,2}\.\d{3}(\s|$)/.test(text));
  const doubtful = grouped.find(({ text }) => hasDecimalComma || /^\S*0(\s|$)/.test(text));
  if (!doubtful) return;
  throw refusal(doubtful.where, `${quoted(doubtful.text)} is ambiguous`, {
    why: 'A point separates thousands in some countries and decimals in others.',
    next: 'Write it without separators or spare zeros, as in 1700 or 1.7.',
  });
}

/** The tool itself prints blocks as 21,480,002. */
export function parseBlockNumber(text: string, where: string): number {
  const isGrouped = /^[1-9]\d{0,2}([,.\s'’_])\d{3}(\1\d{3})*$/.test(text);
  const digits = isGrouped ? text.replace(/\D/g, '') : text.replace(/\.0$/, '');
  if (/^(\d+|0x[0-9a-f]+)$/i.test(digits)) return parseCount(digits, where);
  throw refusal(where, `${quoted(text)} under "checked" is not a block`, {
    next: 'Give the number of the last block that you have checked.',
  });
}

/**
 * A scan writes # before a long id, so that a spreadsheet keeps its digits. Undefined if there are
 * none, or they are lost.
 */
export function parseTokenId(text: string, where: string): bigint | undefined {
  if (!/\d/.test(text) || SCIENTIFIC.test(text)) return undefined;
  return parseInteger(text.replace(/^#|\.0$/g, ''), where);
}
