// A few of the contract's own transactions show which arguments its views take, and whom it moves a
// token between.
import type { RpcLog, Snapshot } from '../../chain/chain';
import { findTransaction, type Place, receiptAt } from '../../chain/transactions';
import { decodeMovement } from '../../history/transfer-events';
import { type Address, toAddress, ZERO } from '../../model/address';
import type { History } from '../../model/history';
import { isPresent, unique, uniqueBy } from '../../model/utils/collections';
import type { AssetFacts } from '../facts';
import type { User } from './users';

const DEPOSITS_SAMPLED = 3;
const WORDS_PER_ITEM = 12;

export interface Samples {
  /** The words of the contract's logs and of calldata sent to it, as 64 digits. */
  words: string[];
  /** Those whose tokens went to someone else in a call to the contract. */
  payers: User[];
}

const wordsOf = (digits: string): string[] =>
  digits.slice(0, 64 * WORDS_PER_ITEM).match(/.{64}/g) ?? [];

function wordsOfLog({ topics, data }: RpcLog): string[] {
  const indexed = topics.slice(1).map((topic) => topic.slice(2));
  return [...indexed, ...wordsOf(data.slice(2))];
}

/**
 * Those who paid the token in these logs, if some of it went to an account other than the holder.
 */
function payersIn(logs: RpcLog[], token: Address | null, holder: Address): User[] {
  const isThirdParty = (party: Address): boolean => party !== holder && party !== ZERO;
  const movements = logs.map(decodeMovement).filter(isPresent);
  const ofToken = movements.filter((movement) => movement.token === token);
  if (!ofToken.some(({ to }) => isThirdParty(to))) return [];

  const payers: User[] = [];
  for (const { from, items } of ofToken) {
    if (isThirdParty(from) && items !== 'oversized') {
      payers.push({ address: from, amount: items[0]?.amount });
    }
  }
  return payers;
}

async function sampleTransaction(
  at: Snapshot,
  holder: Address,
  token: Address | null,
  place: Place,
): Promise<Samples> {
  const [transaction, receipt] = await Promise.all([
    findTransaction(at, place),
    receiptAt(at, place),
  ]);
  const logs = receipt?.logs ?? [];
  const holderLogs = logs.filter(({ address }) => toAddress(address) === holder);
  const loggedWords = holderLogs.flatMap(wordsOfLog);
  const callsHolder = transaction?.to != null && toAddress(transaction.to) === holder;
  if (!callsHolder) return { words: loggedWords, payers: [] };
  return {
    words: [...loggedWords, ...wordsOf(transaction.input.slice(10))],
    payers: payersIn(logs, token, holder),
  };
}

/** Samples the asset's latest deposits, and the latest calls to the contract. */
export async function readSamples(
  at: Snapshot,
  { holder, recentCalls }: History,
  { asset, transfers }: AssetFacts,
): Promise<Samples> {
  const deposits = transfers.filter(({ origin }) => origin === 'deposit').slice(-DEPOSITS_SAMPLED);
  const places = uniqueBy(
    [...deposits, ...recentCalls.toReversed()],
    ({ transaction }) => transaction,
  );
  const samples = await Promise.all(
    places.map((place) => sampleTransaction(at, holder, asset.token, place)),
  );
  return {
    words: unique(samples.flatMap(({ words }) => words)),
    payers: samples.flatMap(({ payers }) => payers),
  };
}
