// What an index says that each payee has got, checked against their balances.
import type { Snapshot } from '../../chain/chain';
import { hasStateAt } from '../../chain/old-state';
import { type Address, wordOf } from '../../model/address';
import { assetKey } from '../../model/asset';
import { groupBy, isPresent, min, sum, zip } from '../../model/utils/collections';
import { balancesAt } from '../sources/balance-search';
import { type HistoryIndex, type Listed, PAGE_ROWS, type Span } from '../sources/indexes/history-index';
import { reachOf } from '../sources/indexes/reach';
import { decodeMovement, LOOSE_RANK } from '../transfer-events';
import { isNearDue, type Payee } from './payment-query';

const MAX_ROWS = 5 * PAGE_ROWS;

export interface Received {
  /** Those that may be a refund. */
  rows: Listed[];
  /** They have more than the index explains, so it may lack their refund. */
  unexplained: Payee[];
  /** Up to which block the index is known to reach. */
  reach: { block: number; isBehind: boolean };
}

type Move = Pick<Listed, 'from' | 'to' | 'amount'>;

const gainOf = (account: Address, moves: Move[]): bigint =>
  sum(moves.map(({ from, to, amount }) => (to === account ? amount : 0n) - (from === account ? amount : 0n)));

/** A wrapping logs no `Transfer`, so it is not among an account's transfers. */
async function looseGain(index: HistoryIndex, { account, asset }: Payee, span: Span): Promise<bigint> {
  const filter = { address: [asset.token as Address], topics: [null, [`0x${wordOf(account)}`]] };
  const moves = (await index.logs?.(filter, span))?.rows.map(decodeMovement).filter(isPresent) ?? [];
  return gainOf(
    account,
    moves.flatMap(({ from, to, items, rank }) =>
      rank === LOOSE_RANK && items !== 'oversized' ? [{ from, to, amount: items[0]?.amount ?? 0n }] : [],
    ),
  );
}

/** Interest adds a little all the time, and a little is no refund. */
const slackOf = ({ account, query }: Payee): bigint => (query.dues.get(account) ?? [0n]).reduce(min) / 10n;

/** The payees are all of tokens, or all of the native coin. Without old state, their whole history has to add up. */
export async function listReceived(
  at: Snapshot,
  index: HistoryIndex,
  holder: Address,
  payees: Payee[],
  since: number,
): Promise<Received | undefined> {
  const isCoin = payees.some(({ asset }) => asset.token === null);
  const hasState = since > 0 && (await hasStateAt(at, since - 1));
  if (isCoin && !hasState) return undefined;
  const span = { from: hasState ? since : 0, to: at.block, mostRows: MAX_ROWS };
  const [before, now] = await Promise.all([
    hasState ? balancesAt(at, payees, since - 1) : payees.map(() => 0n),
    balancesAt(at, payees, at.block),
  ]);
  if (!before || !now) return undefined;
  const gains = new Map(zip(payees, zip(before, now)).map(([payee, [start, end]]) => [payee, end - start]));

  const { block, isBehind } = await reachOf(at, index);
  const received: Received = { rows: [], unexplained: [], reach: { block: block ?? -1, isBehind } };
  const lists = [...groupBy(payees, ({ account }) => account)].map(async ([account, own]) => {
    const assets = own.map(({ asset }) => asset);
    const { rows, reached } = await (isCoin ? index.payments(account, span) : index.transfers(account, span, assets));
    received.reach.block = Math.max(received.reach.block, rows.at(-1)?.block ?? -1);
    const byAsset = groupBy(rows, assetKey);
    for (const payee of own) {
      const { query } = payee;
      const listed = byAsset.get(assetKey(payee.asset)) ?? [];
      const mayBeRefund = ({ from, to, amount, block }: Listed): boolean =>
        to === account &&
        block >= since &&
        (from === holder || query.payers.includes(from) || isNearDue(query, to, amount));
      received.rows.push(...listed.filter(mayBeRefund));
      let surplus = (gains.get(payee) as bigint) - gainOf(account, listed);
      if (surplus > slackOf(payee) && payee.asset.standard === 'erc20') surplus -= await looseGain(index, payee, span);
      // Gas may have used up a refund that was paid by a contract.
      if (surplus > slackOf(payee) || reached < at.block || (isCoin && !index.listsInternal()))
        received.unexplained.push(payee);
    }
  });
  await Promise.all(lists);
  return received;
}

/** A batch sender's payments show only in the receipt, so a few transfers to others are looked at too. */
const MAX_OTHERS = 100;

/** The same from the other side, which is cheaper where there are many payees. No balance confirms it. */
export async function listSpent(
  at: Snapshot,
  index: HistoryIndex,
  payers: Address[],
  payees: Payee[],
  since: number,
): Promise<Listed[] | undefined> {
  const [accounts, assets] = [new Set(payees.map(({ account }) => account)), payees.map(({ asset }) => asset)];
  const span = { from: since, to: at.block, mostRows: MAX_ROWS };
  const lists = await Promise.all(payers.map((payer) => index.transfers(payer, span, assets)));
  if (lists.some(({ reached }) => reached < at.block)) return undefined;
  const spent = zip(payers, lists).flatMap(([payer, { rows }]) => rows.filter(({ from }) => from === payer));
  const direct = spent.filter(({ to }) => accounts.has(to));
  return spent.length - direct.length <= MAX_OTHERS ? spent : direct;
}
