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

/** What follows one is data, up to the next JUMPDEST. */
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
  const start = code.length >= 2 ? code.length - 2 - code.readUInt16BE(code.length - 2) : -1;
  return start > 0 && ((code[start] ?? 0) & 0xf8) === 0xa0 ? code.subarray(0, start) : code;
}

export function codeFacts(code: Hex): CodeFacts {
  return remember(factsByCode, code, () => {
    const bytes = withoutMetadata(Buffer.from(code.slice(2), 'hex'));
    const calls = {
      delegates: false,
      hasStaticCall: false,
      pullsTokens: false,
      approves: false,
      readsTime: false,
    };
    const facts: CodeFacts = { ...calls, addresses: [], durations: [], words: [] };
    for (let at = 0; at < bytes.length; at += 1) {
      const op = bytes[at] as number;
      if (op === OP.DELEGATECALL) facts.delegates = true;
      if (op === OP.STATICCALL) facts.hasStaticCall = true;
      if (op === OP.TIMESTAMP) facts.readsTime = true;
      const size = pushedBytes(op);
      if (size === 0) continue;
      const short = size <= 3 && at + size < bytes.length ? bytes.readUIntBE(at + 1, size) : 0;
      if (short > 0 && short % 3600 === 0) facts.durations.push(short);
      const value = size >= 4 ? bytes.toString('hex', at + 1, at + 1 + size) : '';
      at += size;
      const compares = [OP.GT, OP.EQ, OP.XOR, OP.DUP2].includes(bytes[at + 1] ?? 0);
      const isOwnFunction = size === 4 && compares && isDispatch(bytes, at + 1);
      if (!isOwnFunction && PULLS.test(value)) facts.pullsTokens = true;
      if (!isOwnFunction && APPROVALS.test(value)) facts.approves = true;
      if (size >= 16) facts.addresses.push(...addressesIn(`0x${value.padStart(64, '0')}`));
      if (size === 32) facts.words.push(`0x${value}`);
    }
    return {
      ...facts,
      durations: unique(facts.durations),
      addresses: unique(facts.addresses),
      words: unique(facts.words),
    };
  });
}

/**
 * The constants that may be events: hashes that it pushes, or that the optimizer has moved behind
 * the code.
 */
export function possibleTopics(code: Hex): Hex[] {
  const bytes = withoutMetadata(Buffer.from(code.slice(2), 'hex'));
  const ends = Array.from({ length: 64 }, (_, words) => bytes.length - 32 * (words + 1));
  const moved = ends.slice(0, ends.findIndex((start) => bytes[start - 1] === OP.INVALID) + 1);
  const words = [
    ...codeFacts(code).words,
    ...moved.map((start) => `0x${bytes.toString('hex', start, start + 32)}`),
  ];
  return unique(words).filter((word) => !/0{8}|f{8}|^0x([2-7].){32}$/.test(word));
}

function isDispatch(bytes: Buffer, at: number): boolean {
  return bytes[at] !== OP.DUP2 || bytes[at + 1] === OP.EQ || bytes[at + 1] === OP.XOR;
}

export const OPCODES = {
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
    return functions.map(
      ({ selector, arguments: types = '', stateMutability = 'nonpayable', bytecodeOffset }) => {
        const mutability = stateMutability as ContractFunction['mutability'];
        const isProvenReadOnly = mayBeView({ mutability }) && !mayChangeState(bytecodeOffset);
        return { selector: `0x${selector}`, types, mutability, isProvenReadOnly };
      },
    );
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
