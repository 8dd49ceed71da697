import { type Address, addressesIn, type Hex } from '../../model/address';
import { remember, unique } from '../../model/utils/collections';
import { OP, pushedBytes } from './instructions';
import { mayChangeStateIn } from './state-changes';

export interface CodeFacts {
  delegates: boolean;
  /**
   * Compilers from before STATICCALL call out with CALL even in a view, so their views do not show
   * as such.
   */
  hasStaticCall: boolean;
  /**
   * It has a call that takes tokens from someone: `transferFrom` and its kin, outside its own
   * dispatcher.
   */
  pullsTokens: boolean;
  /** It has a call that lets someone spend its tokens. */
  approves: boolean;
  readsTime: boolean;
  /** Constants and immutables that look like addresses. */
  addresses: Address[];
  /** Constants that are a whole number of hours, up to about six months. */
  durations: number[];
  /** 32-byte constants, among them any storage slots that it names. */
  words: Hex[];
}

/** After one of these opcodes, the bytes up to the next JUMPDEST are data. */
const ENDINGS = [OP.STOP, OP.JUMP, OP.RETURN, OP.REVERT, OP.INVALID, OP.SELFDESTRUCT];
/** How Solidity begins a contract: by setting the free memory pointer. */
const PREAMBLE = /^(60..|61....)604052/;
// transferFrom, the three safeTransferFrom, safeBatchTransferFrom, operatorSend, and Permit2's two
// transfers.
const PULLS = /^(23b872dd|42842e0e|b88d4fde|f242432a|2eb2c2d6|62ad1b83|36c78516|30f28b7a)0*$/;
// approve, setApprovalForAll, increaseAllowance, authorizeOperator, and Permit2's approve.
const APPROVALS = /^(095ea7b3|a22cb465|39509351|959b8c3f|87517c45)0*$/;

export const isSolidity = (code: Hex): boolean => PREAMBLE.test(code.slice(2, 14));

const factsByCode = new Map<Hex, CodeFacts>();

/** Solidity ends code with CBOR metadata and its length; those bytes are not instructions. */
export function withoutMetadata(code: Buffer): Buffer {
  if (code.length < 2) return code;
  const start = code.length - 2 - code.readUInt16BE(code.length - 2);
  const beginsCborMap = ((code[start] ?? 0) & 0xf8) === 0xa0;
  return start > 0 && beginsCborMap ? code.subarray(0, start) : code;
}

export const codeFacts = (code: Hex): CodeFacts =>
  remember(factsByCode, code, () => readFacts(code));

function readFacts(code: Hex): CodeFacts {
  const bytes = withoutMetadata(Buffer.from(code.slice(2), 'hex'));
  const facts: CodeFacts = {
    delegates: false,
    hasStaticCall: false,
    pullsTokens: false,
    approves: false,
    readsTime: false,
    addresses: [],
    durations: [],
    words: [],
  };
  for (let place = 0; place < bytes.length; place += 1 + pushedBytes(bytes[place] as number)) {
    const op = bytes[place] as number;
    if (op === OP.DELEGATECALL) facts.delegates = true;
    if (op === OP.STATICCALL) facts.hasStaticCall = true;
    if (op === OP.TIMESTAMP) facts.readsTime = true;
    const size = pushedBytes(op);
    if (size > 0) noteConstant(facts, bytes, place + 1, size);
  }
  return {
    ...facts,
    durations: unique(facts.durations),
    addresses: unique(facts.addresses),
    words: unique(facts.words),
  };
}

/** Adds what a pushed constant shows: the `size` bytes from `start`. */
function noteConstant(facts: CodeFacts, bytes: Buffer, start: number, size: number): void {
  const end = start + size;
  if (size <= 3) {
    const seconds = end <= bytes.length ? bytes.readUIntBE(start, size) : 0;
    if (seconds > 0 && seconds % 3600 === 0) facts.durations.push(seconds);
    return;
  }
  const value = bytes.toString('hex', start, end);
  const isOwnSelector = size === 4 && isComparison(bytes, end);
  if (isOwnSelector) return;
  if (PULLS.test(value)) facts.pullsTokens = true;
  if (APPROVALS.test(value)) facts.approves = true;
  if (size >= 16) facts.addresses.push(...addressesIn(`0x${value.padStart(64, '0')}`));
  if (size === 32) facts.words.push(`0x${value}`);
}

/** Whether the code at `place` compares what was just pushed, as a dispatcher does a selector. */
function isComparison(bytes: Buffer, place: number): boolean {
  const op = bytes[place];
  if (op === OP.DUP2) return bytes[place + 1] === OP.EQ || bytes[place + 1] === OP.XOR;
  return op === OP.GT || op === OP.EQ || op === OP.XOR;
}

/**
 * The constants that may be events: hashes that it pushes, or that the optimizer has moved behind
 * the code.
 */
export function possibleTopics(code: Hex): Hex[] {
  const bytes = withoutMetadata(Buffer.from(code.slice(2), 'hex'));
  // The moved words are the last ones, back to the INVALID that ends the instructions.
  const starts = Array.from({ length: 64 }, (_, back) => bytes.length - 32 * (back + 1));
  const movedCount = starts.findIndex((start) => bytes[start - 1] === OP.INVALID) + 1;
  const moved = starts.slice(0, movedCount);
  const words = [
    ...codeFacts(code).words,
    ...moved.map((start) => `0x${bytes.toString('hex', start, start + 32)}`),
  ];
  // A long run of 0 or f is a number or a mask, and 32 printable bytes are text.
  return unique(words).filter((word) => !/0{8}|f{8}|^0x([2-7].){32}$/.test(word));
}

export const OPCODE_GROUPS = {
  selfDestruct: [OP.SELFDESTRUCT],
  /** SSTORE, CREATE, CALL, CALLCODE and CREATE2. */
  storeOrCall: [0x55, 0xf0, 0xf1, 0xf2, 0xf5],
  delegate: [OP.DELEGATECALL],
  /** BALANCE and SELFBALANCE. */
  balance: [0x31, 0x47],
  log: [0xa0, 0xa1, 0xa2, 0xa3, 0xa4],
};

/** The same code, but failing where it would run one of these opcodes. Undefined if it has none. */
export function withoutOpcodes(code: Hex, opcodes: number[]): Hex | undefined {
  const whole = Buffer.from(code.slice(2), 'hex');
  const { length } = withoutMetadata(whole);
  let reached = true;
  let changed = false;
  for (let at = 0; at < length; at += 1) {
    const op = whole[at] as number;
    // The code of the contracts that it creates comes after its own, and is left as it is.
    if (!reached && PREAMBLE.test(whole.toString('hex', at, at + 6))) break;
    if (opcodes.includes(op) && reached) {
      whole[at] = OP.INVALID;
      changed = true;
    }
    if (op === OP.JUMPDEST) reached = true;
    else if (ENDINGS.includes(op)) reached = false;
    else at += pushedBytes(op);
  }
  return changed ? `0x${whole.toString('hex')}` : undefined;
}

export interface ContractFunction {
  selector: Hex;
  /** Comma-separated, as read from the bytecode. */
  types: string;
  /**
   * What evmole takes it for. A `view` or `pure` is a guess: ask `isReadOnly` before relying on
   * that.
   */
  mutability: 'pure' | 'view' | 'nonpayable' | 'payable';
  /** No path through it changes state. */
  isProvenReadOnly?: boolean;
}

const functionsByCode = new Map<Hex, ContractFunction[]>();

export async function functionsOf(code: Hex): Promise<ContractFunction[]> {
  if (code === '0x') return [];
  const { contractInfo } = await import('evmole');
  return remember(functionsByCode, code, () => {
    const { functions = [] } = contractInfo(code, {
      selectors: true,
      arguments: true,
      stateMutability: true,
    });
    const mayChangeState = mayChangeStateIn(Buffer.from(code.slice(2), 'hex'));
    return functions.map((fn) => {
      const mutability = (fn.stateMutability ?? 'nonpayable') as ContractFunction['mutability'];
      const isProvenReadOnly = mayBeView({ mutability }) && !mayChangeState(fn.bytecodeOffset);
      return {
        selector: `0x${fn.selector}`,
        types: fn.arguments ?? '',
        mutability,
        isProvenReadOnly,
      };
    });
  });
}

/**
 * Whether a function is worth reading. Reads are static calls, so one that is no view only fails.
 */
export function mayBeView({ mutability }: Pick<ContractFunction, 'mutability'>): boolean {
  return mutability === 'view' || mutability === 'pure';
}

/** The function can move no funds, and record nothing. */
export const isReadOnly = ({ isProvenReadOnly }: ContractFunction): boolean =>
  isProvenReadOnly === true;
