// The call that made a contract at home.
import { getNonce, nonceAt, type RpcTransaction, type Snapshot } from '../chain/chain';
import { contractsAmong } from '../chain/contracts-among';
import type { ProbeCall } from '../chain/simulate/probe';
import { supportsOverrides } from '../chain/simulate/state-overrides';
import { type Address, checksum, toAddress } from '../model/address';
import { chunk, groupBy, unique, zip } from '../model/utils/collections';
import { childrenOf, createAddress, nonceThatMakes } from './create-address';
import { creationSuspects, hadCode } from './find-creation';
import { innerCallsOf } from './inner-calls';
import { Obstacle } from './obstacle';
import { blockBefore, isMade, type Recipe, tryCreating } from './try-creation';

type Candidate = Pick<Recipe, 'transaction' | 'call'>;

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

/** The calls inside a transaction, each by those who may have made it, and then the transaction's own. */
function callsIn({ from, to, input }: RpcTransaction): ProbeCall[] {
  if (!to || input === '0x') return [];
  const [sender, carrier] = [toAddress(from), toAddress(to)];
  // ERC-4337's EntryPoint calls a factory through the first contract that it made.
  const callers = [carrier, sender, createAddress(carrier, 1)];
  const inner = innerCallsOf(input).flatMap((call) =>
    callers.filter((caller) => caller !== call.to).map((caller) => ({ ...call, from: caller, value: 0n })),
  );
  return [...inner, { from: sender, to: carrier, data: input, value: 0n }];
}

async function candidatesIn(home: Snapshot, transactions: RpcTransaction[]): Promise<Candidate[]> {
  const all = transactions.flatMap((transaction) => callsIn(transaction).map((call) => ({ transaction, call })));
  const contracts = new Set(await contractsAmong(home, unique(all.map(({ call }) => call.to as Address))));
  return all.filter(({ call }) => contracts.has(call.to as Address));
}

async function firstThatMakes(
  at: Snapshot,
  wanted: Pick<Recipe, 'address' | 'counter'>,
  candidates: Candidate[],
): Promise<Recipe | undefined> {
  for (const some of chunk(candidates, CANDIDATES_AT_ONCE)) {
    const calls = some.map(({ call }) => call);
    const results = await tryCreating(at, wanted, calls, [{ codeAt: wanted.address }]);
    const [found] = zip(some, results).find(([, result]) => isMade(result)) ?? [];
    if (found) return { ...found, ...wanted };
  }
  return undefined;
}

/** Where the address lies in a factory's count, if it does. Old state narrows that to the creations of one block. */
async function countOf(home: Snapshot, before: Snapshot | null, factory: Address, address: Address) {
  const range = before
    ? [nonceAt(before, factory), getNonce(home, factory, before.block + 1)]
    : [1, nonceAt(home, factory)];
  const [first = 1, end = 1] = await Promise.all(range);
  return nonceThatMakes(address, factory, first, end);
}

async function byFactory(home: Snapshot, transactions: RpcTransaction[], address: Address) {
  const candidates = await candidatesIn(home, transactions);
  const [first] = candidates;
  if (!first) return undefined;
  if (!(await supportsOverrides(home)))
    throw new Obstacle('unknown', 'The home endpoint refuses state overrides, so no creation can be tried there.', {
      next: 'Give --home another endpoint.',
    });
  // Today a count has moved on, so only a salt can make the address again.
  const salted = await firstThatMakes(home, { address, counter: null }, candidates);
  if (salted) return salted;
  const before = await blockBefore(home, { address, transaction: first.transaction });
  const earlier = before && (await firstThatMakes(before, { address, counter: null }, candidates));
  for (const [account, own] of groupBy(earlier ? [earlier] : candidates, ({ call }) => call.to as Address)) {
    const nonce = await countOf(home, before, account, address);
    if (nonce === undefined) continue;
    const counted = await firstThatMakes(before ?? home, { address, counter: { account, nonce } }, own);
    if (counted) return counted;
  }
  return earlier ?? undefined;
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
  if (wasSeen) throw new Obstacle('none-found', `No call of the transaction that made ${name} at home makes it again.`);
  if (await hadCode(home, address, 0))
    throw new Obstacle('none-found', `${name} is part of the home chain's first block, so no transaction makes it.`);
  throw new Obstacle('unknown', `The creation of ${name} was not found at home.`, {
    next: 'Give --home an endpoint with old state, or add --home-explorer.',
  });
}
