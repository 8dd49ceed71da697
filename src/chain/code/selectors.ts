// Selectors outside the dispatcher, as where a proxy's fallback compares `msg.sig`. The optimiser
// rewrites those: `== 0x3659cfe6` becomes an addition of its negative, and that constant becomes
// `0x64d3180d << 225`.
import type { Hex } from '../../model/address';
import { remember } from '../../model/utils/collections';
import { selectorOf } from '../abi';
import { OP, pushedBytes } from './instructions';

const WORD_BITS = 256n;
const asWord = (value: bigint): bigint => BigInt.asUintN(256, value);

/**
 * What the optimiser builds constants with. `top` is the top of the stack. Before SHL, it used
 * powers of two.
 */
const ARITHMETIC: Record<number, (top: bigint, next: bigint) => bigint> = {
  [OP.ADD]: (top, next) => top + next,
  [OP.MUL]: (top, next) => top * next,
  [OP.SUB]: (top, next) => top - next,
  [OP.EXP]: (top, next) => (top === 2n && next < WORD_BITS ? 1n << next : 0n),
  [OP.SHL]: (top, next) => (top < WORD_BITS ? next << top : 0n),
};

/** Undefined unless the instruction makes a constant out of those on the stack, which it takes. */
function constantAt(code: Buffer, place: number, stack: bigint[]): bigint | undefined {
  const op = code[place] as number;
  const size = pushedBytes(op);
  if (size > 0) return BigInt(`0x0${code.toString('hex', place + 1, place + 1 + size)}`);
  const top = stack.pop();
  if (top === undefined) return undefined;
  if (op === OP.NOT) return asWord(~top);
  const next = stack.pop();
  const calculate = ARITHMETIC[op];
  return next === undefined || !calculate ? undefined : asWord(calculate(top, next));
}

function constantsIn(code: Buffer): Set<bigint> {
  const constants = new Set<bigint>();
  const stack: bigint[] = [];
  for (let place = 0; place < code.length; place += 1 + pushedBytes(code[place] as number)) {
    const constant = constantAt(code, place, stack);
    if (constant === undefined) {
      stack.length = 0;
    } else {
      stack.push(constant);
      constants.add(constant);
    }
  }
  return constants;
}

const constantsByCode = new Map<Hex, Set<bigint>>();

/**
 * Whether the code has a function's selector in any form. It may answer to it, or call it on
 * another contract.
 */
export function mentionsFunction(code: Hex, signature: string): boolean {
  const selector = selectorOf(signature);
  if (code.includes(selector.slice(2))) return true;
  const constants = remember(constantsByCode, code, () =>
    constantsIn(Buffer.from(code.slice(2), 'hex')),
  );
  const alignments = [BigInt(selector), BigInt(selector) << 224n];
  return alignments.some((value) => constants.has(value) || constants.has(asWord(-value)));
}
