// A factory that counts makes its contracts with CREATE, so its nonce alone decides their address.
// With that nonce set back, any call that creates gets the wanted address, whatever its arguments.
// So something other than the address has to show which call was the real one.
import { getNonce, nonceAt, type Snapshot } from '../chain/chain';
import { receiptAt } from '../chain/transactions';
import type { Address } from '../model/address';
import { nonceThatMakes } from '../model/create-address';
import { zip } from '../model/utils/collections';
import { adminReading, areSameAdmins, readAdmins } from './admins';
import { mentions } from './find-creation';
import { addressesNamedIn } from './inner-calls';
import { type CandidateCall, isMade, type Recipe, tryCreating } from './try-creation';

export interface CountedQuery {
  address: Address;
  factory: Address;
  /** The calls of that factory, the shortest of each transaction first. */
  candidates: CandidateCall[];
  /** Home at the block before those transactions. Null without old state. */
  before: Snapshot | null;
}

/** The nonces from `first`, and below `end`. */
interface NonceRange {
  first: number;
  end: number;
}

/**
 * The factory's nonces that may have made the address. With old state they are only those that it
 * used in the candidates' block, so a match also shows that the block is the right one.
 */
async function noncesToSearch(
  home: Snapshot,
  { factory, before }: CountedQuery,
): Promise<NonceRange> {
  if (!before) return { first: 1, end: await nonceAt(home, factory) };
  const [first, end] = await Promise.all([
    nonceAt(before, factory),
    getNonce(home, factory, before.block + 1),
  ]);
  return { first, end };
}

async function receiptMentions(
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
 * The call that made the address: the only one that can have, or else one that gives the contract
 * the admins that it has today. `unproven` if the factory made the address, but no call is shown to
 * be the one. Undefined if no nonce of the factory, or none of these calls, makes the address.
 */
export async function countedRecipe(
  home: Snapshot,
  query: CountedQuery,
): Promise<Recipe | 'unproven' | undefined> {
  const { address, factory, candidates, before } = query;
  const nonces = await noncesToSearch(home, query);
  const nonce = nonceThatMakes(address, factory, nonces.first, nonces.end);
  if (nonce === undefined) return undefined;

  const wanted = { address, counter: { account: factory, nonce } };
  const calls = candidates.map(({ call }) => call);
  const suspects = calls.flatMap(({ data }) => addressesNamedIn(data));
  const reading = await adminReading(home, address, suspects);
  const watches = [{ codeAt: address }, ...reading.watches];
  const results = await tryCreating(before ?? home, wanted, calls, watches);
  const working = zip(candidates, results)
    .map(([candidate, result]) => ({ candidate, result }))
    .filter(({ result }) => isMade(result));
  const first = working[0]?.candidate;
  if (!first) return undefined;

  const isOnlyCall = working.every(({ candidate }) => candidate.call.data === first.call.data);
  if (isOnlyCall) {
    if (await receiptMentions(home, first, address)) return { ...first, ...wanted };
    const isOnlyCreationInBlock = before !== null && nonces.end === nonces.first + 1;
    if (isOnlyCreationInBlock) return { ...first, ...wanted };
  }

  const todaysAdmins = await readAdmins(home, reading);
  if (todaysAdmins.accounts.length === 0) return 'unproven';
  for (const { candidate, result } of working) {
    const admins = reading.read(result.after.slice(1));
    if (areSameAdmins(admins, todaysAdmins)) return { ...candidate, ...wanted };
  }
  return 'unproven';
}
