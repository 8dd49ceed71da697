// Makes a creation again at home, in a simulation.

import {
  getCode,
  memoize,
  pin,
  quantity,
  type RpcTransaction,
  type Snapshot,
} from '../chain/chain';
import type { AccountOverride, StateOverrides } from '../chain/read';
import { nullIfRefused } from '../chain/rpc/rpc-error';
import { type ProbeCall, type ProbeResult, tryEach, type Watch } from '../chain/simulate/probe';
import { type Address, toAddress } from '../model/address';
import { childrenOf, createAddress } from '../model/create-address';
import { unique } from '../model/utils/collections';

/** A key or a factory, and the nonce at which CREATE gives it some address. */
export interface Counter {
  account: Address;
  nonce: number;
}

/** One call that makes a contract at its address. */
export interface Recipe {
  address: Address;
  /** The transaction at home that made the call. */
  transaction: RpcTransaction;
  call: ProbeCall;
  /** The key or the factory whose nonce decides the address. Null where a salt does. */
  counter: Counter | null;
}

/** A call that may have made the contract. */
export type CandidateCall = Pick<Recipe, 'transaction' | 'call'>;

/** The part of a recipe that says which address is wanted, without the call that makes it. */
export type Wanted = Pick<Recipe, 'address' | 'counter'>;

/**
 * The origin of a simulation in which a key creates a contract. `eth_call` uses up a nonce of its
 * origin, so with the key as origin the creation would get the address of the next nonce.
 */
export const BYSTANDER = toAddress('0x5afe00000000000000000000000000000000b157');

/** The largest contract takes about five million gas to create. */
export const GAS_PER_CREATION = 12_000_000;

const ERASED: AccountOverride = { code: '0x', nonce: '0x0', state: {} };

/**
 * The addresses that a recipe's call may give code: the wanted one first, the one of the counter's
 * nonce, and the first children of both.
 */
export function addressesMadeBy({ address, counter }: Wanted): Address[] {
  const parents = [address];
  if (counter) parents.push(createAddress(counter.account, counter.nonce));
  return unique(unique(parents).flatMap((parent) => [parent, ...childrenOf(parent)]));
}

/** Home at the block before the transaction's. Null if the endpoint has no state of that block. */
export function blockBefore(
  home: Snapshot,
  { address, transaction }: Pick<Recipe, 'address' | 'transaction'>,
): Promise<Snapshot | null> {
  const block = Number(transaction.blockNumber) - 1;
  return memoize(home, `before ${block}`, async (): Promise<Snapshot | null> => {
    const before = await pin(home, block);
    const code = await getCode(before, address).catch(nullIfRefused);
    return code === null ? null : before;
  });
}

/**
 * Tries each call on its own, as if the wanted contract had not been made yet: it is erased, and
 * the counter's nonce is set back. The contracts of `blanked` have no code meanwhile.
 */
export function tryCreating(
  at: Snapshot,
  wanted: Wanted,
  calls: ProbeCall[],
  watches: Watch[],
  blanked: Address[] = [],
): Promise<ProbeResult[]> {
  const { counter } = wanted;
  const overrides: StateOverrides = {};
  for (const address of blanked) overrides[address] = { code: '0x' };
  for (const address of addressesMadeBy(wanted)) overrides[address] = ERASED;
  if (counter) {
    overrides[counter.account] = { ...overrides[counter.account], nonce: quantity(counter.nonce) };
  }
  const origin = calls.some(({ to }) => to === null) ? BYSTANDER : undefined;
  const trials = calls.map((call) => ({ call, watches }));
  return tryEach(at, trials, { overrides, origin, gasPerCall: GAS_PER_CREATION });
}

/**
 * Whether the call gave code to the address that the result's first watch reads. Code that was
 * there before does not count: it is the probe, if the address is itself tried as the caller.
 */
export function isMade(result: ProbeResult | undefined): boolean {
  return Boolean(result?.ok && !result.before[0] && result.after[0]);
}
