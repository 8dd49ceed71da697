// How a plan's calls are divided among a Safe's transactions.
import type { Message } from '../chain/assets';
import type { Chain, Snapshot } from '../chain/chain';
import { advanceCall } from '../chain/contracts/refund-guard';
import type { Address } from '../model/address';
import type { Safe } from '../model/authority';
import { asPlainCall, type Content, multiSendsOf, throughMultiSend } from './multi-send';
import { guardOfSafe, whyNotExecuted } from './safe-execution';

/** Well under what one transaction may use (EIP-7825), and what a node passes on. */
const GAS_PER_TRANSACTION = 10_000_000;
/** The guard's call comes on top. */
const SHARE_OF_BLOCK = 0.5;
const DIGITS_PER_TRANSACTION = 2 * 100_000;

export interface SizedCall extends Message {
  gas?: number;
}

export async function blockGasLimit({ rpc }: Chain): Promise<number> {
  const header = await rpc.call<{ gasLimit?: string } | null>('eth_getBlockByNumber', ['latest', false]);
  return Number(header?.gasLimit) || Number.POSITIVE_INFINITY;
}

/** Each group fits one transaction. */
export function inGroups<Call extends SizedCall>(calls: Call[], blockGas: number): Call[][] {
  const mostGas = Math.min(GAS_PER_TRANSACTION, blockGas * SHARE_OF_BLOCK);
  const groups: Call[][] = [];
  let gas = 0;
  let digits = 0;
  for (const call of calls) {
    const ownGas = call.gas ?? 100_000;
    const ownDigits = call.data.length + 170;
    const last = groups.at(-1);
    if (last && gas + ownGas <= mostGas && digits + ownDigits <= DIGITS_PER_TRANSACTION) {
      last.push(call);
      gas += ownGas;
      digits += ownDigits;
    } else {
      groups.push([call]);
      gas = ownGas;
      digits = ownDigits;
    }
  }
  return groups;
}

/** The MultiSends that the Safe can use. None if a guard of its own takes `call` alone, and refuses it through one. */
export async function usableMultiSends(at: Snapshot, safe: Safe, call: Message): Promise<Address[]> {
  const multiSends = await multiSendsOf(at);
  if (!(await guardOfSafe(at, safe.address))) return multiSends;
  const refusals = await Promise.all(
    multiSends.map((each) => whyNotExecuted(at, safe, throughMultiSend(each, [call, advanceCall([])]))),
  );
  const taken = multiSends.filter((_, place) => !refusals[place]);
  if (taken.length > 0) return taken;
  return (await whyNotExecuted(at, safe, asPlainCall(call))) ? multiSends : [];
}

export interface Dividing<Call> {
  /** The calls with which a transaction has to end, where it can. */
  ending(group: Call[]): Message[];
  /** MultiSends that the Safe's service has refused. */
  refused?: Address[];
}

/** A transaction, with how many of the given calls it makes. */
export type CountedContent = Content & { calls: number };

/** As few transactions as make these calls in order: one for each, where the Safe has no MultiSend to use. */
export async function contentsFor<Call extends SizedCall>(
  at: Snapshot,
  safe: Safe,
  calls: Call[],
  { ending, refused = [] }: Dividing<Call>,
): Promise<CountedContent[]> {
  const multiSend = (await usableMultiSends(at, safe, calls[0] as Call)).find((each) => !refused.includes(each));
  if (!multiSend) return calls.map((call) => ({ ...asPlainCall(call), calls: 1 }));
  return inGroups(calls, await blockGasLimit(at)).map((group) => {
    const all = [...group, ...ending(group)];
    const content = all.length === 1 ? asPlainCall(all[0] as Message) : throughMultiSend(multiSend, all);
    return { ...content, calls: group.length };
  });
}
