// A few of the contract's own transactions show which arguments its views take, and whom it moves a token between.
import type { Snapshot } from '../../chain/chain';
import { findTransaction, receiptAt } from '../../chain/transactions';
import { decodeMovement } from '../../history/transfer-events';
import { type Address, toAddress, ZERO } from '../../model/address';
import type { History } from '../../model/history';
import { isPresent, unique, uniqueBy } from '../../model/utils/collections';
import type { AssetFacts } from '../facts';
import type { User } from './users';

const DEPOSITS_SAMPLED = 3;
const WORDS_PER_ITEM = 12;

export interface Samples {
  /** The words of its logs and of calldata sent to it, as 64 digits. */
  words: string[];
  /** Those whose tokens went to someone else in a call to it. */
  payers: User[];
}

const wordsOf = (digits: string): string[] => digits.slice(0, 64 * WORDS_PER_ITEM).match(/.{64}/g) ?? [];

export async function readSamples(
  at: Snapshot,
  { holder, recentCalls }: History,
  { asset, transfers }: AssetFacts,
): Promise<Samples> {
  const deposits = transfers.filter(({ origin }) => origin === 'deposit').slice(-DEPOSITS_SAMPLED);
  const places = uniqueBy([...deposits, ...recentCalls.toReversed()], ({ transaction }) => transaction);
  const samples = await Promise.all(
    places.map(async (place): Promise<Samples> => {
      const [tx, receipt] = await Promise.all([findTransaction(at, place), receiptAt(at, place)]);
      const logs = receipt?.logs ?? [];
      const own = logs.filter(({ address }) => toAddress(address) === holder);
      const isCalled = tx?.to != null && toAddress(tx.to) === holder;
      const isOther = (party: Address): boolean => party !== holder && party !== ZERO;
      const moves = logs
        .map(decodeMovement)
        .filter(isPresent)
        .filter(({ token }) => isCalled && token === asset.token);
      return {
        words: [
          ...own.flatMap(({ topics, data }) => [
            ...topics.slice(1).map((topic) => topic.slice(2)),
            ...wordsOf(data.slice(2)),
          ]),
          ...(isCalled ? wordsOf(tx.input.slice(10)) : []),
        ],
        payers: moves.some(({ to }) => isOther(to))
          ? moves.flatMap(({ from, items }) =>
              isOther(from) && items !== 'oversized' ? [{ address: from, amount: items[0]?.amount }] : [],
            )
          : [],
      };
    }),
  );
  return { words: unique(samples.flatMap(({ words }) => words)), payers: samples.flatMap(({ payers }) => payers) };
}
