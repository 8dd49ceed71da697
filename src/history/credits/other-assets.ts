// A sender may be made whole in another asset. What payees got of any is read only where the
// endpoint lists it cheaply.
import { topicOf } from '../../chain/abi';
import { memoize, type Snapshot } from '../../chain/chain';
import { collectLogs } from '../../chain/logs/logs';
import { asDecimals, decimalsRead } from '../../chain/metadata';
import { readAll } from '../../chain/read';
import { paymentsInOneCall } from '../../chain/trace-search';
import type { Address } from '../../model/address';
import type { Credit } from '../../model/refunds/credit';
import { isPresent, unique, zip } from '../../model/utils/collections';
import { withIndex } from '../sources/indexes/find-index';
import {
  type HistoryIndex,
  type ListedTransfer,
  type Listing,
  PAGE_ROWS,
} from '../sources/indexes/history-index';
import { TRANSFER } from '../transfer-events';
import { creditOf } from './coin-traces';
import { creditOfRow, withoutRepeats } from './listed-credits';
import { creditsIn, topicsOf } from './token-logs';

const FEW_PAGES = 5;
const MOST_LOGS = 20_000;
/** An index takes calls for each payee. */
const FEW_PAYEES = 10;
const COIN_DECIMALS = 18;

export interface OtherAssetsQuery {
  payees: Address[];
  /** The payees who are about to be paid. */
  paying: Address[];
  from: number;
}

export interface OtherCredits {
  /** Of ERC-20s and of the native coin, each with its decimals. */
  credits: Credit[];
  isComplete: boolean;
}

async function tokensInLogs(
  at: Snapshot,
  { payees, from }: OtherAssetsQuery,
): Promise<Credit[] | undefined> {
  const { logWidth = Number.POSITIVE_INFINITY, noLogs } = at.limits;
  const fitsFewPages = at.block - from < FEW_PAGES * logWidth;
  if (!fitsFewPages || noLogs || at.lacks.has('open logs')) return undefined;
  const filter = { topics: [[topicOf(TRANSFER)], null, topicsOf(payees)] };
  const budget = { mostLogs: MOST_LOGS, mostPages: FEW_PAGES + 1 };
  const { logs, complete } = await collectLogs(at, [filter], from, at.block, budget);
  return complete ? creditsIn(logs) : undefined;
}

type List = (index: HistoryIndex, account: Address) => Promise<Listing<ListedTransfer>>;

async function creditsInIndex(
  at: Snapshot,
  { paying }: OtherAssetsQuery,
  list: List,
): Promise<Credit[] | undefined> {
  if (paying.length === 0 || paying.length > FEW_PAYEES) return undefined;
  return withIndex(at, async (index) => {
    const listings = await Promise.all(paying.map((account) => list(index, account)));
    if (listings.some(({ reached }) => reached < at.block)) return undefined;
    const received = zip(paying, listings).flatMap(([account, { rows }]) =>
      rows.filter(({ to }) => to === account),
    );
    return withoutRepeats(received).map(creditOfRow);
  });
}

async function withDecimals(at: Snapshot, credits: Credit[]): Promise<Credit[]> {
  const tokens = unique(credits.map(({ token }) => token).filter(isPresent));
  const replies = await readAll(at, tokens.map(decimalsRead));
  const decimals = new Map(
    zip(tokens, replies).map(([token, { data }]) => [token, asDecimals(data)]),
  );
  return credits.map((credit) => ({
    ...credit,
    decimals: credit.token ? decimals.get(credit.token) : COIN_DECIMALS,
  }));
}

export function readOtherCredits(at: Snapshot, query: OtherAssetsQuery): Promise<OtherCredits> {
  const { payees, paying, from } = query;
  return memoize(at, `other credits ${from} ${payees} ${paying}`, async () => {
    if (payees.length === 0 || from > at.block) return { credits: [], isComplete: true };
    const span = { from, to: at.block, mostRows: PAGE_ROWS };
    async function readTokens(): Promise<Credit[] | undefined> {
      const logged = await tokensInLogs(at, query);
      if (logged) return logged;
      return creditsInIndex(at, query, (index, account) => index.transfers(account, span));
    }
    async function readCoin(): Promise<Credit[] | undefined> {
      const payments = await paymentsInOneCall(at, payees, from);
      if (payments) return payments.map(creditOf);
      return creditsInIndex(at, query, (index, account) => index.payments(account, span));
    }
    const lists = await Promise.all([readTokens(), readCoin()]);
    const credits = lists.filter(isPresent).flat();
    const fungible = credits.filter(({ tokenId }) => tokenId === null);
    return { credits: await withDecimals(at, fungible), isComplete: lists.every(isPresent) };
  });
}
