// Whether a function can change state. evmole follows a function only so far, and calls it a view
// if it has seen no change by then. This takes both sides of every branch, and tracks no values but
// the places that code jumps to.
import { OP, pushedBytes } from './instructions';

const range = (first: number, last: number): number[] =>
  Array.from({ length: last - first + 1 }, (_, n) => first + n);

/**
 * Opcodes that change no state, with how many values each takes from the stack and how many it
 * leaves.
 */
const ARITIES: [takes: number, leaves: number, opcodes: number[]][] = [
  [0, 0, [OP.JUMPDEST]],
  [
    0,
    1,
    [
      0x30,
      0x32,
      0x33,
      0x34,
      0x36,
      0x38,
      0x3a,
      0x3d,
      ...range(0x41, 0x48),
      0x4a,
      0x58,
      0x59,
      0x5a,
      OP.PUSH0,
    ],
  ],
  [1, 0, [0x50]],
  [1, 1, [0x15, OP.NOT, 0x1e, 0x31, 0x35, 0x3b, 0x3f, 0x40, 0x49, 0x51, 0x54, 0x5c]],
  [2, 0, [0x52, 0x53]],
  [
    2,
    1,
    [
      ...range(0x01, 0x07),
      0x0a,
      0x0b,
      ...range(0x10, 0x14),
      0x17,
      OP.XOR,
      ...range(0x1a, 0x1d),
      0x20,
    ],
  ],
  [3, 0, [0x37, 0x39, 0x3e, 0x5e]],
  [3, 1, [0x08, 0x09]],
  [4, 0, [0x3c]],
  [6, 1, [OP.STATICCALL]],
];
const ARITY = new Map(
  ARITIES.flatMap(([takes, leaves, opcodes]) => opcodes.map((op) => [op, { takes, leaves }])),
);

const ENDINGS = [OP.STOP, OP.RETURN, OP.REVERT, OP.INVALID];
/** Conditions are not worked out, so a recursive function would have paths without end. */
const MAX_PATHS = 5000;

/** A place that can be jumped to, or any other value. */
type Value = number | null;

interface Path {
  place: number;
  stack: Value[];
}

function jumpDestinations(code: Buffer): Set<number> {
  const destinations = new Set<number>();
  for (let place = 0; place < code.length; place += 1 + pushedBytes(code[place] as number)) {
    if (code[place] === OP.JUMPDEST) destinations.add(place);
  }
  return destinations;
}

/** False for an opcode that is not known to leave the state alone. */
function applyToStack(op: number, stack: Value[]): boolean {
  if (op >= OP.DUP1 && op < OP.SWAP1) {
    stack.push(stack.at(OP.DUP1 - op - 1) ?? null);
    return true;
  }
  if (op >= OP.SWAP1 && op < OP.LOG0) {
    const depth = op - OP.SWAP1 + 2;
    while (stack.length < depth) stack.unshift(null);
    const [deeper = null] = stack.splice(-depth, 1, stack.at(-1) ?? null);
    stack[stack.length - 1] = deeper;
    return true;
  }
  if (op === OP.AND) {
    // Solidity masks a function's place before it jumps there.
    const operands = [stack.pop(), stack.pop()].filter((value) => typeof value === 'number');
    stack.push(operands.length === 1 ? (operands[0] as number) : null);
    return true;
  }
  const arity = ARITY.get(op);
  if (!arity) return false;
  stack.length = Math.max(0, stack.length - arity.takes);
  if (arity.leaves > 0) stack.push(null);
  return true;
}

/** Runs up to the next jump, and gives the paths that go on from it. */
function follow(code: Buffer, destinations: Set<number>, path: Path): Path[] | 'may-change' {
  const stack = [...path.stack];
  for (let { place } = path; place < code.length; place += 1) {
    const op = code[place] as number;
    const size = pushedBytes(op);
    if (ENDINGS.includes(op)) return [];
    if (size > 0) {
      const mayBePlace = size <= 4 && place + size < code.length;
      const value = mayBePlace ? code.readUIntBE(place + 1, size) : -1;
      stack.push(destinations.has(value) ? value : null);
      place += size;
    } else if (op === OP.JUMP || op === OP.JUMPI) {
      const target = stack.pop() ?? null;
      // The target is not known, as with a function pointer that is kept in memory or storage.
      if (target === null) return 'may-change';
      if (op === OP.JUMP) return [{ place: target, stack }];
      stack.pop();
      return [target, place + 1].map((next) => ({ place: next, stack }));
    } else if (!applyToStack(op, stack)) {
      return 'may-change';
    }
  }
  return [];
}

/**
 * Gives the test for the function whose body starts at a place in this code. What cannot be
 * followed may change state.
 */
export function mayChangeStateIn(code: Buffer): (start: number) => boolean {
  const destinations = jumpDestinations(code);
  return (start) => {
    const waiting: Path[] = [{ place: start, stack: [] }];
    const visited = new Set<string>();
    for (const path of waiting) {
      const key = `${path.place} ${path.stack}`;
      if (visited.has(key)) continue;
      visited.add(key);
      const next = follow(code, destinations, path);
      if (next === 'may-change' || visited.size > MAX_PATHS) return true;
      waiting.push(...next);
    }
    return false;
  };
}
