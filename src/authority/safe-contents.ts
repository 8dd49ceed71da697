// How a plan's calls are divided among a Safe's transactions.
import type { Message } from '../chain/assets';
import type { Chain, Snapshot } from '../chain/chain';
import { advanceCall } from '../chain/contracts/refund-guard';
import type { Address } from '../model/address';
import type { Safe } from '../model/authority';
import {
  asPlainCall,
  HEAD_DIGITS,
  multiSendsOf,
  type SafeContent,
  throughMultiSend,
} from './multi-send';
import { guardOfSafe, whyNotExecuted } from './safe-execution';

/** Well under what one transaction may use (EIP-7825), and what a node passes on. */
const GAS_PER_TRANSACTION = 10_000_000;
/** The share of a block's gas that a group may use. The guard's call comes on top. */
const SHARE_OF_BLOCK = 0.5;
const DIGITS_PER_TRANSACTION = 2 * 100_000;

export interface SizedCall extends Message {
  gas?: number;
}

export async function blockGasLimit({ rpc }: Chain): Promise<number> {
  const header = await rpc.call<{ gasLimit?: string } | null>('eth_getBlockByNumber', [
    'latest',
    false,
  ]);
  return Number(header?.gasLimit) || Number.POSITIVE_INFINITY;
}

/** Each group fits one transaction. */
export function inGroups<Call extends SizedCall>(calls: Call[], blockGas: number): Call[][] {
  const mostGas = Math.min(GAS_PER_TRANSACTION, blockGas * SHARE_OF_BLOCK);
  const groups: Call[][] = [];
  let gas = 0;
  let digits = 0;
  for (const call of calls) {
    const callGas = call.gas ?? 100_000;
    const callDigits = call.data.length + HEAD_DIGITS;
    const last = groups.at(-1);
    if (last && gas + callGas <= mostGas && digits + callDigits <= DIGITS_PER_TRANSACTION) {
      last.push(call);
      gas += callGas;
      digits += callDigits;
    } else {
      groups.push([call]);
      gas = callGas;
      digits = callDigits;
    }
  }
  return groups;
}

/**
 * The MultiSends that the Safe can use. None if a guard of its own takes `call` alone, and refuses
 * it through one.
 */
export async function usableMultiSends(
  at: Snapshot,
  safe: Safe,
  call: Message,
): Promise<Address[]> {
  const multiSends = await multiSendsOf(at);
  if (!(await guardOfSafe(at, safe.address))) return multiSends;
  const refusals = await Promise.all(
    multiSends.map((address) =>
      whyNotExecuted(at, safe, throughMultiSend(address, [call, advanceCall([])])),
    ),
  );
  const accepted = multiSends.filter((_, place) => !refusals[place]);
  if (accepted.length > 0) return accepted;
  const refusalOfPlainCall = await whyNotExecuted(at, safe, asPlainCall(call));
  return refusalOfPlainCall ? multiSends : [];
}

export interface Dividing<Call> {
  /** The calls with which a transaction has to end, where it can. */
  ending(group: Call[]): Message[];
  /** MultiSends that the Safe's service has refused. */
  refused?: Address[];
}

/** A transaction, with how many of the given calls it makes. */
export type CountedContent = SafeContent & { calls: number };

/**
 * As few transactions as make these calls in order: one for each, where the Safe has no MultiSend
 * to use.
 */
export async function contentsFor<Call extends SizedCall>(
  at: Snapshot,
  safe: Safe,
  calls: Call[],
  { ending, refused = [] }: Dividing<Call>,
): Promise<CountedContent[]> {
  const usable = await usableMultiSends(at, safe, calls[0] as Call);
  const multiSend = usable.find((address) => !refused.includes(address));
  if (!multiSend) return calls.map((call) => ({ ...asPlainCall(call), calls: 1 }));
  return inGroups(calls, await blockGasLimit(at)).map((group) => {
    const withEnding = [...group, ...ending(group)];
    const content =
      withEnding.length === 1
        ? asPlainCall(withEnding[0] as Message)
        : throughMultiSend(multiSend, withEnding);
    return { ...content, calls: group.length };
  });
}
