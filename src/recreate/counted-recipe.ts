// A factory that counts gives the address to whichever call comes at that count. So with the count
// set back, every call of the factory makes it, and something else has to show which one did.
import { getNonce, nonceAt, type Snapshot } from '../chain/chain';
import { receiptAt } from '../chain/transactions';
import type { Address } from '../model/address';
import { nonceThatMakes } from '../model/create-address';
import { unique, zip } from '../model/utils/collections';
import { adminReading, areSameAdmins, readAdmins } from './admins';
import { mentions } from './find-creation';
import { addressesNamedIn } from './inner-calls';
import { type CandidateCall, isMade, type Recipe, tryCreating } from './try-creation';

export interface CountedQuery {
  address: Address;
  factory: Address;
  /** The calls of that factory, the shortest of each transaction first. */
  candidates: CandidateCall[];
  /** The block before their transactions. Null without old state. */
  before: Snapshot | null;
}

/**
 * Old state narrows the count to the creations of one block, and so also shows that the block is
 * the right one.
 */
async function countOf(
  home: Snapshot,
  { address, factory, before }: CountedQuery,
): Promise<number | undefined> {
  if (!before) return nonceThatMakes(address, factory, 1, await nonceAt(home, factory));
  const [first, end] = await Promise.all([
    nonceAt(before, factory),
    getNonce(home, factory, before.block + 1),
  ]);
  return nonceThatMakes(address, factory, first, end);
}

async function isInItsReceipt(
  home: Snapshot,
  { transaction }: CandidateCall,
  address: Address,
): Promise<boolean> {
  const receipt = await receiptAt(home, {
    transaction: transaction.hash,
    block: Number(transaction.blockNumber),
  });
  return receipt !== null && mentions(receipt, address);
}

/**
 * The only call that can have made it, or else one that gives it the admins that it has today.
 * `unproven` if there is neither. Undefined if the address is not in this factory's count.
 */
export async function countedRecipe(
  home: Snapshot,
  query: CountedQuery,
): Promise<Recipe | 'unproven' | undefined> {
  const { address, factory, candidates, before } = query;
  const nonce = await countOf(home, query);
  if (nonce === undefined) return undefined;
  const wanted = { address, counter: { account: factory, nonce } };
  const calls = candidates.map(({ call }) => call);
  const suspects = calls.flatMap(({ data }) => addressesNamedIn(data));
  const reading = await adminReading(home, address, suspects);
  const results = await tryCreating(before ?? home, wanted, calls, [
    { codeAt: address },
    ...reading.watches,
  ]);
  const working = zip(candidates, results).filter(([, result]) => isMade(result));
  const [first] = working[0] ?? [];
  if (!first) return undefined;

  const isOnlyCall = unique(working.map(([{ call }]) => call.data)).length === 1;
  if (isOnlyCall && (await isInItsReceipt(home, first, address))) return { ...first, ...wanted };
  if (
    isOnlyCall &&
    before &&
    (await getNonce(home, factory, before.block + 1)) === (await nonceAt(before, factory)) + 1
  )
    return { ...first, ...wanted };
  const today = await readAdmins(home, reading);
  if (today.accounts.length === 0) return 'unproven';
  const [matching] =
    working.find(([, { after }]) => areSameAdmins(reading.read(after.slice(1)), today)) ?? [];
  return matching ? { ...matching, ...wanted } : 'unproven';
}
