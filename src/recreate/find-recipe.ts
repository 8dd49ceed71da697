// The call that made a contract at home.
import type { RpcTransaction, Snapshot } from '../chain/chain';
import { contractsAmong } from '../chain/contracts-among';
import type { ProbeCall } from '../chain/simulate/probe';
import { supportsOverrides } from '../chain/simulate/state-overrides';
import { type Address, checksum, toAddress } from '../model/address';
import { childrenOf, createAddress } from '../model/create-address';
import { chunk, groupBy, unique, zip } from '../model/utils/collections';
import { countedRecipe } from './counted-recipe';
import { creationSuspects, hadCode } from './find-creation';
import { innerCallsOf } from './inner-calls';
import { Obstacle } from './obstacle';
import { blockBefore, type CandidateCall, isMade, type Recipe, tryCreating } from './try-creation';

const CANDIDATES_AT_ONCE = 300;

/** A transaction with no recipient: it makes the address itself, or its constructor does. */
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
 * The calls inside a transaction, each by those who may have made it, and then the transaction's
 * own.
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
  const contracts = new Set(
    await contractsAmong(home, unique(candidates.map(({ call }) => call.to as Address))),
  );
  return candidates.filter(({ call }) => contracts.has(call.to as Address));
}

async function firstThatMakes(
  at: Snapshot,
  wanted: Pick<Recipe, 'address' | 'counter'>,
  candidates: CandidateCall[],
): Promise<Recipe | undefined> {
  for (const batch of chunk(candidates, CANDIDATES_AT_ONCE)) {
    const calls = batch.map(({ call }) => call);
    const results = await tryCreating(at, wanted, calls, [{ codeAt: wanted.address }]);
    const [making] = zip(batch, results).find(([, result]) => isMade(result)) ?? [];
    if (making) return { ...making, ...wanted };
  }
  return undefined;
}

async function byFactory(home: Snapshot, transactions: RpcTransaction[], address: Address) {
  const candidates = await candidatesIn(home, transactions);
  const [first] = candidates;
  if (!first) return undefined;
  if (!(await supportsOverrides(home)))
    throw new Obstacle(
      'unknown',
      'The home endpoint refuses state overrides, so no creation can be tried there.',
      {
        next: 'Give --home another endpoint.',
      },
    );
  // Today a count has moved on, so only a salt can make the address again.
  const salted = await firstThatMakes(home, { address, counter: null }, candidates);
  if (salted) return salted;
  const before = await blockBefore(home, { address, transaction: first.transaction });
  for (const [factory, ofFactory] of groupBy(candidates, ({ call }) => call.to as Address)) {
    const counted = await countedRecipe(home, { address, factory, candidates: ofFactory, before });
    if (counted === 'unproven') return undefined;
    if (counted) return counted;
  }
  // A factory may refuse today a salt that it has used. And the whole transaction makes what its
  // parts alone do not.
  return before ? firstThatMakes(before, { address, counter: null }, candidates) : undefined;
}

export async function findRecipe(home: Snapshot, address: Address): Promise<Recipe> {
  const name = checksum(address);
  home.observer.progress(`Looking for the creation of ${name}`);
  let wasSeen = false;
  for await (const { transactions, isCertain } of creationSuspects(home, address)) {
    const [direct] = transactions.flatMap((transaction) => byKey(transaction, address) ?? []);
    const recipe = direct ?? (await byFactory(home, transactions, address));
    if (recipe) return recipe;
    wasSeen ||= isCertain;
  }
  if (wasSeen)
    throw new Obstacle(
      'none-found',
      `In the transaction that made ${name} at home, no call was shown to be the one that makes it.`,
    );
  if (await hadCode(home, address, 0))
    throw new Obstacle(
      'none-found',
      `${name} is part of the home chain's first block, so no transaction makes it.`,
    );
  throw new Obstacle('unknown', `The creation of ${name} was not found at home.`, {
    next: 'Give --home an endpoint with old state, or add --home-explorer.',
  });
}
