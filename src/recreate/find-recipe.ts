// The call that made a contract at home.
import type { RpcTransaction, Snapshot } from '../chain/chain';
import { contractsAmong } from '../chain/contracts-among';
import type { ProbeCall } from '../chain/simulate/probe';
import { supportsOverrides } from '../chain/simulate/state-overrides';
import { type Address, checksum, toAddress } from '../model/address';
import { childrenOf, createAddress } from '../model/create-address';
import { chunk, groupBy, isPresent, unique } from '../model/utils/collections';
import { countedRecipe } from './counted-recipe';
import { creationSuspects, hadCode } from './find-creation';
import { innerCallsOf } from './inner-calls';
import { Obstacle } from './obstacle';
import {
  blockBefore,
  type CandidateCall,
  isMade,
  type Recipe,
  tryCreating,
  type Wanted,
} from './try-creation';

const CANDIDATES_AT_ONCE = 300;

/** The recipe, if the transaction is a creation of the address, or its constructor makes that. */
function byKey(transaction: RpcTransaction, address: Address): Recipe | undefined {
  const counter = { account: toAddress(transaction.from), nonce: Number(transaction.nonce) };
  const made = createAddress(counter.account, counter.nonce);
  if (transaction.to || ![made, ...childrenOf(made)].includes(address)) return undefined;
  return {
    address,
    transaction,
    counter,
    call: { from: counter.account, to: null, data: transaction.input, value: 0n },
  };
}

/**
 * The calls that a transaction may carry, each once for every account that may have been its
 * caller. The transaction's own call comes last.
 */
function callsIn({ from, to, input }: RpcTransaction): ProbeCall[] {
  if (!to || input === '0x') return [];
  const sender = toAddress(from);
  const carrier = toAddress(to);
  // ERC-4337's EntryPoint calls a factory through the first contract that it made.
  const callers = [carrier, sender, createAddress(carrier, 1)];
  const inner = innerCallsOf(input).flatMap((call) =>
    callers
      .filter((caller) => caller !== call.to)
      .map((caller) => ({ ...call, from: caller, value: 0n })),
  );
  return [...inner, { from: sender, to: carrier, data: input, value: 0n }];
}

async function candidatesIn(
  home: Snapshot,
  transactions: RpcTransaction[],
): Promise<CandidateCall[]> {
  const candidates = transactions.flatMap((transaction) =>
    callsIn(transaction).map((call) => ({ transaction, call })),
  );
  const targets = unique(candidates.map(({ call }) => call.to as Address));
  const contracts = new Set(await contractsAmong(home, targets));
  return candidates.filter(({ call }) => contracts.has(call.to as Address));
}

async function firstThatMakes(
  at: Snapshot,
  wanted: Wanted,
  candidates: CandidateCall[],
): Promise<Recipe | undefined> {
  for (const batch of chunk(candidates, CANDIDATES_AT_ONCE)) {
    const calls = batch.map(({ call }) => call);
    const results = await tryCreating(at, wanted, calls, [{ codeAt: wanted.address }]);
    const candidate = batch.find((_, place) => isMade(results[place]));
    if (candidate) return { ...candidate, ...wanted };
  }
  return undefined;
}

async function byFactory(
  home: Snapshot,
  transactions: RpcTransaction[],
  address: Address,
): Promise<Recipe | undefined> {
  const candidates = await candidatesIn(home, transactions);
  const [first] = candidates;
  if (!first) return undefined;
  if (!(await supportsOverrides(home))) {
    throw new Obstacle(
      'unknown',
      'The home endpoint refuses state overrides, so no creation can be tried there.',
      { next: 'Give --home another endpoint.' },
    );
  }
  // In today's state a factory's nonce has moved on, so a call that still makes the address must
  // have a salt.
  const salted = await firstThatMakes(home, { address, counter: null }, candidates);
  if (salted) return salted;
  const before = await blockBefore(home, { address, transaction: first.transaction });
  for (const [factory, ofFactory] of groupBy(candidates, ({ call }) => call.to as Address)) {
    const counted = await countedRecipe(home, { address, factory, candidates: ofFactory, before });
    if (counted === 'unproven') return undefined;
    if (counted) return counted;
  }
  // Old state is the last chance. Today a factory may refuse a salt that it has used. And a whole
  // transaction, such as a Safe's, may make what its inner calls alone do not, but works only once.
  if (!before) return undefined;
  return firstThatMakes(before, { address, counter: null }, candidates);
}

export async function findRecipe(home: Snapshot, address: Address): Promise<Recipe> {
  const name = checksum(address);
  home.observer.progress(`Looking for the creation of ${name}`);
  let isCreationFound = false;
  for await (const { transactions, isCertain } of creationSuspects(home, address)) {
    const direct = transactions.map((transaction) => byKey(transaction, address)).find(isPresent);
    const recipe = direct ?? (await byFactory(home, transactions, address));
    if (recipe) return recipe;
    isCreationFound ||= isCertain;
  }
  if (isCreationFound) {
    throw new Obstacle(
      'none-found',
      `In the transaction that made ${name} at home, no call was shown to be the one that makes it.`,
    );
  }
  if (await hadCode(home, address, 0)) {
    throw new Obstacle(
      'none-found',
      `${name} is part of the home chain's first block, so no transaction makes it.`,
    );
  }
  throw new Obstacle('unknown', `The creation of ${name} was not found at home.`, {
    next: 'Give --home an endpoint with old state, or add --home-explorer.',
  });
}
