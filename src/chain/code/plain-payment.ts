// Follows a plain payment of the native coin through bytecode, for an endpoint that cannot simulate
// one.
import type { Hex } from '../../model/address';
import { OP } from './instructions';

const MAX_INSTRUCTIONS = 2000;

type Effect = [inputs: number, result?: (a: bigint, b: bigint) => bigint | boolean];

/** What a dispatcher needs. None reads or changes any state. */
const HARMLESS: Record<number, Effect> = {
  16: [2, (a, b) => a < b], // LT
  17: [2, (a, b) => a > b], // GT
  20: [2, (a, b) => a === b], // EQ
  21: [1, (a) => a === 0n], // ISZERO
  24: [2, (a, b) => a ^ b], // XOR
  28: [2, (shift, value) => value >> shift], // SHR
  52: [0, () => 1n], // CALLVALUE
  53: [1, () => 0n], // CALLDATALOAD
  54: [0, () => 0n], // CALLDATASIZE
  80: [1], // POP
  82: [2], // MSTORE
  [OP.JUMPDEST]: [0],
};

/** Returns where the code goes on; undefined if the instruction is not a harmless one. */
function execute(code: Buffer, place: number, stack: bigint[]): number | undefined {
  const op = code[place] as number;
  const top = stack.length - 1;
  if (op >= OP.PUSH0 && op < OP.DUP1) {
    const end = place + 1 + op - OP.PUSH0;
    stack.push(BigInt(`0x0${code.toString('hex', place + 1, end)}`));
    return end;
  }
  if (op === OP.JUMP || op === OP.JUMPI) {
    const target = Number(stack.pop());
    if (op === OP.JUMP) return target;
    const condition = stack.pop();
    return condition ? target : place + 1;
  }
  if (op >= OP.DUP1 && op < OP.SWAP1) {
    stack.push(stack[top - (op - OP.DUP1)] ?? 0n);
  } else if (op >= OP.SWAP1 && op < OP.LOG0) {
    const deeper = top - 1 - (op - OP.SWAP1);
    const topValue = stack[top] ?? 0n;
    stack[top] = stack[deeper] ?? 0n;
    stack[deeper] = topValue;
  } else {
    const [inputs, result] = HARMLESS[op] ?? [];
    if (inputs === undefined) return undefined;
    const [a = 0n, b = 0n] = stack.splice(stack.length - inputs).reverse();
    if (result) stack.push(BigInt(result(a, b)));
  }
  return place + 1;
}

/** Whether the code takes a payment with no calldata, and does nothing else. */
export function doesNothingWhenPaid(hex: Hex): boolean {
  const code = Buffer.from(hex.slice(2), 'hex');
  const stack: bigint[] = [];
  let place: number | undefined = 0;
  for (let executed = 0; place !== undefined && executed < MAX_INSTRUCTIONS; executed += 1) {
    if ((code[place] ?? OP.STOP) === OP.STOP) return true;
    place = execute(code, place, stack);
  }
  return false;
}
