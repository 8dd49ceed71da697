// Several calls in one transaction of a Safe.
import { concat, keccak256, solidityPacked } from 'ethers';
import { argumentsOf, encodeCall } from '../chain/abi';
import type { Message } from '../chain/assets';
import { getCode, memoize, type Snapshot } from '../chain/chain';
import { type Address, type Hex, toAddress } from '../model/address';
import { zip } from '../model/utils/collections';
import type { InnerCall } from './carried-calls';
import type { SafeTransaction } from './safe-transaction';

interface Deployment {
  address: string;
  codeHash: Hex;
  /** The chains for which Safe lists it. Its service takes no other. */
  chains: number[];
}

/**
 * The build reads both from @safe-global/safe-deployments. This tool sends through the first, which
 * only make calls.
 */
declare const MULTI_SENDS: Deployment[];
declare const MULTI_SEND_HASHES: Hex[];

const MULTI_SEND = 'multiSend(bytes)';
/** Hex digits of the operation, target, value and length before each call's data. */
export const HEAD_DIGITS = 170;

export type SafeContent = Omit<SafeTransaction, 'safe' | 'nonce'>;

/**
 * The MultiSends that stand on this chain with the published code, the likeliest to be trusted
 * first.
 */
export function multiSendsOf(at: Snapshot): Promise<Address[]> {
  return memoize(at, 'multi-sends', async () => {
    const isListed = ({ chains }: Deployment): number => Number(chains.includes(at.id));
    const ranked = MULTI_SENDS.toSorted((a, b) => isListed(b) - isListed(a));
    const codes = await Promise.all(ranked.map(({ address }) => getCode(at, toAddress(address))));
    return zip(ranked, codes)
      .filter(([{ codeHash }, code]) => keccak256(code) === codeHash)
      .map(([{ address }]) => toAddress(address));
  });
}

function pack({ to, value, data, delegates }: InnerCall): Hex {
  const fields = [delegates ? 1 : 0, to, value, data.length / 2 - 1, data];
  return solidityPacked(['uint8', 'address', 'uint256', 'uint256', 'bytes'], fields);
}

export function throughMultiSend(multiSend: Address, calls: Message[]): SafeContent {
  return {
    to: multiSend,
    value: 0n,
    data: encodeCall(MULTI_SEND, concat(calls.map(pack))),
    operation: 1,
  };
}

export const asPlainCall = ({ to, value, data }: Message): SafeContent => ({
  to,
  value,
  data,
  operation: 0,
});

/** Undefined unless the bytes are whole calls and nothing else. */
function unpack(packed: Hex): InnerCall[] | undefined {
  const calls: InnerCall[] = [];
  for (let start = 2; start < packed.length; ) {
    const head = packed.slice(start, start + HEAD_DIGITS);
    const end = start + HEAD_DIGITS + 2 * Number(`0x${head.slice(106)}`);
    if (!(end <= packed.length) || !/^0[01]/.test(head)) return undefined;
    calls.push({
      to: toAddress(`0x${head.slice(2, 42)}`),
      value: BigInt(`0x${head.slice(42, 106)}`),
      data: `0x${packed.slice(start + HEAD_DIGITS, end)}`,
      ...(head.startsWith('01') && { delegates: true }),
    });
    start = end;
  }
  return calls;
}

/**
 * The calls that a Safe's transaction makes. A delegatecall is looked into only if its code is
 * Safe's own MultiSend.
 */
export async function callsIn(
  at: Snapshot,
  { to, value, data, operation }: SafeContent,
): Promise<InnerCall[]> {
  if (operation === 0) return [{ to, value, data }];
  const delegated = [{ to, value, data, delegates: true }];
  const [packed] = argumentsOf(MULTI_SEND, data) ?? [];
  if (packed === undefined) return delegated;
  const codeHash = keccak256(await getCode(at, to));
  if (!MULTI_SEND_HASHES.includes(codeHash)) return delegated;
  return unpack(packed as Hex) ?? delegated;
}
