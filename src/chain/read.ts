import { type Address, type Hex, toAddress, wordOf } from '../model/address';
import { halves } from '../model/utils/collections';
import { keccak } from '../model/utils/hash';
import { quantity, type Snapshot } from './chain';
import { shippedArtifact } from './contracts/artifacts';
import { bytes, tuple } from './fast-abi';
import { coalesce } from './rpc/coalesce';
import { asRpcError, type RpcError } from './rpc/rpc-error';

export type Read =
  /** `size` is the most of the reply to keep; default: one word. */
  | { to: Address; data: Hex; size?: number }
  | { coinOf: Address }
  /** The first `size` bytes of the code. */
  | { codeOf: Address; size: number }
  /** One word: the length of a contract's code in 4 bytes, then the first 28 bytes of its hash. */
  | { fingerprintOf: Address };

export type Reply =
  | { data: Hex; failure?: undefined }
  /** `endpoint`: nothing is known of the contract, since the endpoint did not answer. */
  | { data: null; failure: 'reverted' | 'out-of-gas' | 'endpoint'; error?: RpcError };

export interface AccountOverride {
  code?: Hex;
  balance?: Hex;
  nonce?: Hex;
  /** Replaces some slots, or all the storage. */
  stateDiff?: Record<Hex, Hex>;
  state?: Record<Hex, Hex>;
}

export type StateOverrides = Record<Address, AccountOverride>;

export const GAS_PER_READ = 2_000_000;
// EIP-3860 allows 49,152 bytes of init code with its arguments, and EIP-170 24,576 bytes of output.
const MAX_INPUT = 46_000;
const MAX_OUTPUT = 24_500;
const READER = toAddress('0x5afe00000000000000000000000000000000a11d');

const sizeOf = (read: Read): number => ('size' in read ? read.size : undefined) ?? 32;
const twoBytes = (value: number): string => value.toString(16).padStart(4, '0');

function pack(read: Read): string {
  const size = twoBytes(sizeOf(read));
  if ('coinOf' in read) return `${read.coinOf.slice(2)}01${size}0000`;
  if ('codeOf' in read) return `${read.codeOf.slice(2)}02${size}0000`;
  if ('fingerprintOf' in read) return `${read.fingerprintOf.slice(2)}03${size}0000`;
  return `${read.to.slice(2)}00${size}${twoBytes(read.data.length / 2 - 1)}${read.data.slice(2)}`;
}

/** The Lens's creation code, with these reads as its arguments. */
function lensCodeFor(reads: Read[]): Hex {
  const packedReads = bytes(`0x${reads.map(pack).join('')}`);
  return shippedArtifact('Lens').bytecode + tuple(wordOf(GAS_PER_READ), packedReads).hex;
}

function unpack(output: unknown): Reply[] {
  const replies: Reply[] = [];
  if (typeof output !== 'string' || !output.startsWith('0x00')) return replies;
  // Each reply is a byte of status, two bytes of length, and the data.
  for (let start = 4; start + 6 <= output.length; ) {
    const status = output.slice(start, start + 2);
    const dataStart = start + 6;
    const end = dataStart + 2 * Number.parseInt(output.slice(start + 2, dataStart), 16);
    if (end > output.length) break;
    if (status === '01') replies.push({ data: `0x${output.slice(dataStart, end)}` });
    else replies.push({ data: null, failure: status === '02' ? 'out-of-gas' : 'reverted' });
    start = end;
  }
  return replies;
}

/**
 * Reads in bulk through the Lens, which needs nothing on chain; by plain calls where an endpoint
 * cannot run it.
 */
export function readAll(at: Snapshot, reads: Read[], overrides?: StateOverrides): Promise<Reply[]> {
  if (overrides) return readInLoads(at, reads, overrides);
  return coalesce(at, 'reads', reads, (gathered) => readInLoads(at, gathered));
}

async function readInLoads(
  at: Snapshot,
  reads: Read[],
  overrides?: StateOverrides,
): Promise<Reply[]> {
  const loads = loadsOf(reads);
  return (await Promise.all(loads.map((load) => readLoad(at, load, overrides)))).flat();
}

/** Splits reads into loads, each of which fits one call of the Lens. */
function loadsOf(reads: Read[]): Read[][] {
  const loads: Read[][] = [];
  let input = 0;
  let output = 0;
  for (const read of reads) {
    const inputBytes = 25 + ('data' in read ? read.data.length / 2 : 0);
    const outputBytes = 3 + sizeOf(read);
    const isFull = input + inputBytes > MAX_INPUT || output + outputBytes > MAX_OUTPUT;
    if (isFull || loads.length === 0) {
      loads.push([]);
      input = 0;
      output = 0;
    }
    loads.at(-1)?.push(read);
    input += inputBytes;
    output += outputBytes;
  }
  return loads;
}

/**
 * Like `readAll`, for reads that a decision rests on: null is the contract's refusal, never the
 * endpoint's.
 */
export async function readData(
  at: Snapshot,
  reads: Read[],
  overrides?: StateOverrides,
): Promise<(Hex | null)[]> {
  return (await readAll(at, reads, overrides)).map((reply) => {
    if (reply.failure === 'endpoint') throw reply.error;
    return reply.data;
  });
}

async function readLoad(at: Snapshot, reads: Read[], overrides?: StateOverrides): Promise<Reply[]> {
  const plainly = (): Promise<Reply[]> =>
    Promise.all(reads.map((read) => readPlainly(at, read, overrides)));
  if (at.lacks.has('lens')) return plainly();
  const call = { from: READER, data: lensCodeFor(reads) };
  const params = overrides ? [call, at.tag, overrides] : [call, at.tag];
  let replies: Reply[] = [];
  try {
    const output = await at.rpc.call('eth_call', params, { impatient: true });
    replies = unpack(output).slice(0, reads.length);
  } catch (caught) {
    const error = asRpcError(caught);
    if (reads.length > 1 && (error.kind === 'size' || error.kind === 'gas')) {
      return (await Promise.all(halves(reads).map((half) => readLoad(at, half, overrides)))).flat();
    }
    if (error.isOutage || error.kind === 'archive') {
      return reads.map(() => ({ data: null, failure: 'endpoint', error }));
    }
    if (error.kind === 'unknown' || error.isTransient) return plainly();
  }
  if (replies.length === 0) {
    if (!overrides) at.lacks.add('lens');
    return plainly();
  }
  const unanswered = reads.slice(replies.length);
  if (unanswered.length === 0) return replies;
  return [...replies, ...(await readLoad(at, unanswered, overrides))];
}

function fingerprint(code: Hex): Hex {
  const buffer = Buffer.from(code.slice(2), 'hex');
  return `0x${buffer.length.toString(16).padStart(8, '0')}${keccak(buffer).slice(0, 56)}`;
}

async function readPlainly(at: Snapshot, read: Read, overrides?: StateOverrides): Promise<Reply> {
  const askForHex = async (method: string, params: unknown[]): Promise<Hex> => {
    const result = await at.rpc.call(method, params);
    return typeof result === 'string' && /^0x[0-9a-f]*$/i.test(result) ? result : '0x';
  };
  try {
    if ('coinOf' in read) {
      const balance = await askForHex('eth_getBalance', [read.coinOf, at.tag]);
      return { data: balance === '0x' ? balance : `0x${wordOf(BigInt(balance))}` };
    }
    if ('fingerprintOf' in read) {
      return { data: fingerprint(await askForHex('eth_getCode', [read.fingerprintOf, at.tag])) };
    }
    const truncated = (data: Hex): Reply => ({ data: data.slice(0, 2 + 2 * sizeOf(read)) });
    if ('codeOf' in read) return truncated(await askForHex('eth_getCode', [read.codeOf, at.tag]));
    const call = { from: READER, to: read.to, data: read.data, gas: quantity(GAS_PER_READ) };
    const params = overrides ? [call, at.tag, overrides] : [call, at.tag];
    return truncated(await askForHex('eth_call', params));
  } catch (caught) {
    const error = asRpcError(caught);
    if (!error.isContractFailure) return { data: null, failure: 'endpoint', error };
    return { data: null, failure: error.kind === 'gas' ? 'out-of-gas' : 'reverted' };
  }
}
