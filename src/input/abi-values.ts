import { FunctionFragment, Interface, type ParamType } from 'ethers';
import { count } from '../model/utils/text';
import { parseBaseUnits } from './amount';
import { quoted, refusal } from './typed-text';

type ResolveAddress = (text: string, where: string) => Promise<string>;

const MAX_DEPTH = 8;
/** `[a,b]` or `(a,b)`. */
const IN_BRACKETS = /^\[(.*)\]$|^\((.*)\)$/s;
const IN_QUOTES = /^"(.*)"$/s;
/** An even number of hex digits: `0x`, `0x12ab`. */
const HEX_BYTES = /^0x([0-9a-f]{2})*$/i;
/** The `arrayLength` that ethers gives a type such as `uint256[]`. */
const ANY_LENGTH = -1;

/** Splits `[a,b]`, `(a,b)` or `a,b` at the commas that are not within an item. */
function splitItems(text: string): string[] {
  const inner = text.trim().replace(IN_BRACKETS, '$1$2');
  const items = [''];
  let depth = 0;
  let inQuotes = false;
  for (const character of inner) {
    if (character === '"') inQuotes = !inQuotes;
    if (!inQuotes && '[('.includes(character)) depth += 1;
    if (!inQuotes && '])'.includes(character)) depth -= 1;
    if (character === ',' && depth === 0 && !inQuotes) items.push('');
    else items[items.length - 1] += character;
  }
  if (inner.trim() === '') return [];
  return items.map((item) => item.trim().replace(IN_QUOTES, '$1'));
}

export function parseBytes(text: string, where: string): string {
  if (HEX_BYTES.test(text.trim())) return text.trim().toLowerCase();
  throw refusal(where, `${quoted(text)} is not hex data`, {
    next: 'Give 0x and an even number of hex digits.',
  });
}

function parseNumber(text: string, type: string, where: string): bigint {
  const signed = type.startsWith('int');
  const isNegative = signed && text.trim().startsWith('-');
  const value = isNegative
    ? -parseBaseUnits(text.trim().slice(1), where)
    : parseBaseUnits(text, where);
  const bits = Number(type.replace(/\D/g, ''));
  const truncated = signed ? BigInt.asIntN(bits, value) : BigInt.asUintN(bits, value);
  if (truncated === value) return value;
  throw refusal(where, `${value} does not fit ${type}`, { next: 'Give a smaller number.' });
}

/** A typed argument of a constructor or a function. Numbers are whole, in base units. */
export async function parseValue(
  resolve: ResolveAddress,
  type: ParamType,
  text: string,
  where: string,
  depth = 0,
): Promise<unknown> {
  if (type.isArray() || type.isTuple()) {
    const items = splitItems(text);
    const length = type.isTuple() ? type.components.length : (type.arrayLength as number);
    if (depth >= MAX_DEPTH || (length !== ANY_LENGTH && items.length !== length)) {
      throw refusal(where, `the value does not have the shape of ${type.format()}`, {
        next: 'Write a list as [a,b] and a struct as (a,b).',
      });
    }
    const typeAt = (index: number): ParamType =>
      (type.components?.[index] ?? type.arrayChildren) as ParamType;
    return Promise.all(
      items.map((item, index) => parseValue(resolve, typeAt(index), item, where, depth + 1)),
    );
  }
  if (type.type === 'address') return resolve(text, where);
  if (type.type === 'string') return text;
  const isInteger = type.type.startsWith('uint') || type.type.startsWith('int');
  if (isInteger) return parseNumber(text, type.type, where);
  if (type.type === 'bool') {
    if (/^(true|false)$/i.test(text.trim())) return /true/i.test(text);
    throw refusal(where, `${quoted(text)} is not true or false`, { next: 'Give one of those.' });
  }
  const data = parseBytes(text, where);
  const size = Number(type.type.slice('bytes'.length));
  if (size === 0 || data.length === 2 + 2 * size) return data;
  throw refusal(where, `the value is not ${size} bytes long`, {
    next: `Give 0x and ${2 * size} hex digits.`,
  });
}

/** `--call <signature> <argument...>` as calldata. Calldata stays as it is. */
export async function parseCall(
  resolve: ResolveAddress,
  call: string | string[] | undefined,
): Promise<string | undefined> {
  if (!Array.isArray(call)) return call;
  const [signature = '', ...typed] = call;
  let fragment: FunctionFragment;
  try {
    fragment = FunctionFragment.from(signature.includes('(') ? signature : `${signature}()`);
  } catch {
    throw refusal('--call', `${quoted(signature)} is not a function signature`, {
      next: 'Write it in quotes, as in "deposit(address,uint256)".',
    });
  }
  if (typed.length !== fragment.inputs.length) {
    const expected = count(fragment.inputs.length, 'argument');
    throw refusal('--call', `${fragment.format()} takes ${expected}, not ${typed.length}`, {
      next: 'Give each argument as a word of its own, after the signature.',
    });
  }
  const values = fragment.inputs.map((input, at) =>
    parseValue(resolve, input, typed[at] as string, `--call, argument ${at + 1}`),
  );
  return new Interface([]).encodeFunctionData(fragment, await Promise.all(values));
}
