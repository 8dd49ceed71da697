import { type Address, type Hex, toAddress, wordOf } from '../model/address';
import { halves } from '../model/utils/collections';
import { keccak } from '../model/utils/hash';
import { quantity, type Snapshot } from './chain';
import { shippedArtifact } from './contracts/artifacts';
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

function unpack(output: unknown): Reply[] {
  const replies: Reply[] = [];
  if (typeof output !== 'string' || !output.startsWith('0x00')) return replies;
  for (let at = 4; at + 6 <= output.length; ) {
    const status = output.slice(at, at + 2);
    const end = at + 6 + 2 * Number.parseInt(output.slice(at + 2, at + 6), 16);
    if (end > output.length) break;
    if (status === '01') replies.push({ data: `0x${output.slice(at + 6, end)}` });
    else replies.push({ data: null, failure: status === '02' ? 'out-of-gas' : 'reverted' });
    at = end;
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
  const loads: Read[][] = [];
  let input = MAX_INPUT;
  let output = 0;
  for (const read of reads) {
    const length = 25 + ('data' in read ? read.data.length / 2 : 0);
    if (input + length > MAX_INPUT || output + sizeOf(read) + 3 > MAX_OUTPUT) {
      loads.push([]);
      input = 0;
      output = 0;
    }
    loads.at(-1)?.push(read);
    input += length;
    output += sizeOf(read) + 3;
  }
  return (await Promise.all(loads.map((load) => readLoad(at, load, overrides)))).flat();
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
  const packed = reads.map(pack).join('');
  const padded = packed.padEnd(Math.ceil(packed.length / 64) * 64, '0');
  const data =
    shippedArtifact('Lens').bytecode +
    wordOf(GAS_PER_READ) +
    wordOf(64) +
    wordOf(packed.length / 2) +
    padded;
  let replies: Reply[] = [];
  try {
    const params = [{ from: READER, data }, at.tag, ...(overrides ? [overrides] : [])];
    replies = unpack(await at.rpc.call('eth_call', params, { impatient: true })).slice(
      0,
      reads.length,
    );
  } catch (caught) {
    const error = asRpcError(caught);
    if (reads.length > 1 && (error.kind === 'size' || error.kind === 'gas')) {
      return (await Promise.all(halves(reads).map((half) => readLoad(at, half, overrides)))).flat();
    }
    if (error.isOutage || error.kind === 'archive')
      return reads.map(() => ({ data: null, failure: 'endpoint', error }));
    if (error.kind === 'unknown' || error.isTransient) return plainly();
  }
  if (replies.length === 0) {
    if (!overrides) at.lacks.add('lens');
    return plainly();
  }
  const unanswered = reads.slice(replies.length);
  return unanswered.length === 0
    ? replies
    : [...replies, ...(await readLoad(at, unanswered, overrides))];
}

function fingerprint(code: Hex): Hex {
  const bytes = Buffer.from(code.slice(2), 'hex');
  return `0x${bytes.length.toString(16).padStart(8, '0')}${keccak(bytes).slice(0, 56)}`;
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
    if ('fingerprintOf' in read)
      return { data: fingerprint(await askForHex('eth_getCode', [read.fingerprintOf, at.tag])) };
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
