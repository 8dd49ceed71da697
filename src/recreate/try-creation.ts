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

/** One call that makes a contract at its address. */
export interface Recipe {
  address: Address;
  /** The transaction at home that made the call. */
  transaction: RpcTransaction;
  call: ProbeCall;
  /** The key or the factory whose nonce decides the address. Null where a salt does. */
  counter: { account: Address; nonce: number } | null;
}

/** A call that may have made it. */
export type CandidateCall = Pick<Recipe, 'transaction' | 'call'>;

/** It sends the simulations in which a key creates, since `eth_call` uses a nonce of its sender. */
export const BYSTANDER = toAddress('0x5afe00000000000000000000000000000000b157');

/** The largest contract takes about five million. */
export const GAS_PER_CREATION = 12_000_000;

const ERASED: AccountOverride = { code: '0x', nonce: '0x0', state: {} };

/** All the addresses that its call may fill. */
export function addressesMadeBy({
  address,
  counter,
}: Pick<Recipe, 'address' | 'counter'>): Address[] {
  const parents = new Set([
    address,
    counter ? createAddress(counter.account, counter.nonce) : address,
  ]);
  return [...new Set([...parents].flatMap((parent) => [parent, ...childrenOf(parent)]))];
}

/** Null without old state. */
export function blockBefore(
  home: Snapshot,
  { address, transaction }: Omit<Recipe, 'call' | 'counter'>,
) {
  const block = Number(transaction.blockNumber) - 1;
  return memoize(home, `before ${block}`, async (): Promise<Snapshot | null> => {
    const before = await pin(home, block);
    const code = await getCode(before, address).catch(nullIfRefused);
    return code === null ? null : before;
  });
}

/** Each call on its own, with what the recipe makes erased, and with no code at `blanked`. */
export function tryCreating(
  at: Snapshot,
  recipe: Pick<Recipe, 'address' | 'counter'>,
  calls: ProbeCall[],
  watches: Watch[],
  blanked: Address[] = [],
): Promise<ProbeResult[]> {
  const { counter } = recipe;
  const overrides: StateOverrides = {};
  for (const address of blanked) overrides[address] = { code: '0x' };
  for (const address of addressesMadeBy(recipe)) overrides[address] = ERASED;
  if (counter)
    overrides[counter.account] = { ...overrides[counter.account], nonce: quantity(counter.nonce) };
  const origin = calls.some(({ to }) => to === null) ? BYSTANDER : undefined;
  const trials = calls.map((call) => ({ call, watches }));
  return tryEach(at, trials, { overrides, origin, gasPerCall: GAS_PER_CREATION });
}

/**
 * For a result whose first watch is the code at the address. A probe that stands there as the
 * caller is no creation.
 */
export const isMade = (result: ProbeResult | undefined): boolean =>
  Boolean(result?.ok && !result.before[0] && result.after[0]);
