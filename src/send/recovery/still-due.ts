// Scans a plan's contract again, with the plan's own settings, and checks its payments against that
// scan.
import type { Snapshot } from '../../chain/chain';
import { minedBlocks } from '../../chain/transactions';
import type { Address, Hex } from '../../model/address';
import { type AssetId, assetKey, assetName, nativeAsset, tokenOrZero } from '../../model/asset';
import { type Claim, freeToTake, type Holding } from '../../model/holding';
import { type CheckedLot, describeFate } from '../../model/lot';
import { type Plan, type ScanSettings, sourceOf } from '../../model/plan';
import { routingOf } from '../../model/refunds/overrides';
import { isSameAmount } from '../../model/refunds/rounding';
import type { PaidLot, Payment } from '../../model/step';
import { groupBy, isPresent, min, sum, totalOf, unique } from '../../model/utils/collections';
import { totalOfLots } from '../../plan/payouts/orders';
import type { ContractScan } from '../../scan/contract-scan';
import { describeQuestions, describeSharedLoss } from '../../scan/hold-report';
import { scanContracts } from '../../scan/scan-contracts';
import { openScanCache } from '../../store/scan-cache';
import { journalsOf } from '../journals';
import { journalledRefunds } from './journalled-refunds';

export interface Undue {
  /** A clause that can follow "It was not sent, since". */
  why: string;
  /** The refund is only held, and an answer in the overrides would lift the hold. */
  isQuestion?: boolean;
}

export interface StillDueQuery extends Pick<Plan, 'payer'> {
  subject: Address;
  settings: ScanSettings;
}

/** Why some payments, made together, must no longer be. */
export type Judge = (payments: Payment[]) => Undue | undefined;

/** A payment is checked again if it takes from the plan's source, or forwards a refund. */
export function mustStillBeDue(
  { from, lots = [] }: Payment,
  plan: Pick<Plan, 'subject' | 'payer'>,
): boolean {
  return from === sourceOf(plan) || lots.some(({ purpose }) => purpose === 'refund');
}

async function locateTickets(
  at: Snapshot,
  tickets: Hex[],
  assets: AssetId[],
): Promise<{ assets: AssetId[]; blocks: number[] } | undefined> {
  const blocks = await minedBlocks(at, tickets);
  return blocks.length === tickets.length ? { assets, blocks } : undefined;
}

async function scanAgain(
  at: Snapshot,
  stateDir: string,
  query: StillDueQuery,
  payments: Payment[],
): Promise<ContractScan> {
  const { subject: address, payer, settings } = query;
  const { fromBlock, tickets, overrides, fromExits, sharesShortfall, refundWallets } = settings;
  const assets = payments.map(({ asset }) => asset);
  const refunds = payments.flatMap(({ lots = [] }) =>
    lots.filter(({ purpose }) => purpose !== 'sweep'),
  );
  const refunded = new Set(refunds.map(({ transaction }) => transaction));
  const journals = await journalsOf(at, stateDir);
  const asked = { tickets, overrides, sharesShortfall, paysFromElsewhere: payer !== undefined };
  const [scanned] = await scanContracts(at, [{ address, fromBlock }], {
    only: unique(assets.map(tokenOrZero)),
    assets,
    follow: () => assets,
    tickets: tickets?.length ? () => locateTickets(at, tickets, assets) : undefined,
    isToBePaid: ({ transaction }) => refunded.has(transaction),
    fromExits,
    withoutExits: true,
    cache: openScanCache(stateDir, at.id, at.observer.note),
    records: (holder) => ({ ...asked, ...journalledRefunds(journals, holder, refundWallets) }),
  });
  return scanned as ContractScan;
}

/** A holding, with its lots and claims by transaction. */
interface IndexedHolding {
  holding: Holding;
  lots: Map<Hex, CheckedLot[]>;
  claims: Map<Hex, Claim[]>;
}

interface PaymentCheck extends StillDueQuery {
  chainId: number;
  indexed: IndexedHolding;
  payment: Payment;
}

const covers = (available: bigint, wanted: bigint): boolean =>
  available >= wanted || isSameAmount(wanted, available);

/** The lots or claims that a paid lot stands for. An old journal's lot names no sender. */
function ofLot<T extends { sender: Address }>(
  byTransaction: Map<Hex, T[]>,
  { transaction, sender }: PaidLot,
): T[] {
  const items = byTransaction.get(transaction) ?? [];
  return sender === undefined ? items : items.filter((item) => item.sender === sender);
}

/**
 * A lot that is paid from the contract must still be there. A lot that a wallet sends on has left
 * the contract, perhaps less a token's fee, so it need only be due.
 */
function isCovered(paid: PaidLot, check: PaymentCheck): boolean {
  const { indexed, payment, settings } = check;
  const { amount = 1n, purpose, payee } = paid;
  const lots = ofLot(indexed.lots, paid);
  if (payment.from !== sourceOf(check)) {
    // If lots of 60 and 40 are sent on as 98, after a token's fee, the first's share is 58.8.
    const lotsTotal = totalOfLots(payment.lots ?? []) || payment.amount;
    const share = (amount * payment.amount) / lotsTotal;
    const stillDue = sum(lots.map(({ due }) => due));
    return covers(stillDue, min(amount, share));
  }
  if (!covers(sum(lots.map(({ left }) => left)), amount)) return false;
  const [lot] = lots;
  if (purpose !== 'refund' || !lot) return true;
  const isRouted = routingOf(settings.overrides, payment.asset, lot).parts.length > 0;
  if (!isRouted) return true;
  const payeeClaims = ofLot(indexed.claims, paid).filter(
    ({ override, sender }) => (override ?? sender) === payee,
  );
  return covers(totalOf(payeeClaims), amount);
}

function problemWith(paid: PaidLot, check: PaymentCheck): Undue | undefined {
  const { indexed, payment, chainId } = check;
  const { transaction, purpose } = paid;
  const { asset } = indexed.holding;
  const lots = ofLot(indexed.lots, paid);
  if (!isCovered(paid, check)) {
    const fate = lots.flatMap(({ fates }) => fates).at(-1);
    const what = `what ${transaction} brought is no longer all due`;
    if (!fate) return { why: what };
    const withoutFullStop = describeFate(fate, asset).slice(0, -1);
    return { why: `${what}: ${withoutFullStop}` };
  }
  if (purpose === 'sweep') return undefined;
  const held = `the refund of ${transaction} is now held`;
  const questions = unique(lots.flatMap((lot) => lot.questions));
  if (questions.length > 0) {
    return {
      why: `${held}: ${describeQuestions(questions, { asset, coin: nativeAsset(chainId) })}`,
      isQuestion: true,
    };
  }
  const loss = lots.map(({ sharedLoss }) => sharedLoss).find(isPresent);
  if (loss && payment.from === sourceOf(check)) {
    return { why: `${held}: ${describeSharedLoss(loss, asset)}` };
  }
  return undefined;
}

function indexHolding(holding: Holding): IndexedHolding {
  const transactionOf = ({ transaction }: { transaction: Hex }): Hex => transaction;
  return {
    holding,
    lots: groupBy(holding.lots, transactionOf),
    claims: groupBy(holding.claims, transactionOf),
  };
}

/** A scan, as the judge needs it. */
interface Rescan extends StillDueQuery {
  chainId: number;
  /** By `assetKey`. */
  holdings: Map<string, IndexedHolding>;
  isHistoryWhole: boolean;
}

/** `payments` are all of one asset. */
function judgeAsset(rescan: Rescan, payments: Payment[]): Undue | undefined {
  const [{ asset }] = payments as [Payment];
  const name = assetName(asset);
  const indexed = rescan.holdings.get(assetKey(asset));
  if (!indexed) return { why: `it cannot be told whose the ${name} in the contract is now` };
  const problems = payments.flatMap((payment) => {
    const check = { ...rescan, indexed, payment };
    return (payment.lots ?? []).map((lot) => problemWith(lot, check)).filter(isPresent);
  });
  const unanswerable = problems.find(({ isQuestion }) => !isQuestion);
  if (unanswerable) return unanswerable;
  if (problems.length > 0) {
    const reasons = unique(problems.map(({ why }) => why));
    return { why: reasons.join('; and '), isQuestion: true };
  }
  const free = freeToTake(indexed.holding, rescan.isHistoryWhole);
  const taken = totalOf(payments.filter(({ from }) => from === sourceOf(rescan)));
  if (taken <= free) return undefined;
  return { why: `it would now take ${name} that may be owed to users` };
}

/** One scan, by which any of these payments can then be judged. */
export async function judgeAgain(
  at: Snapshot,
  stateDir: string,
  query: StillDueQuery,
  toJudge: Payment[],
): Promise<Judge> {
  const scan = await scanAgain(at, stateDir, query, toJudge);
  const holdings = new Map<string, IndexedHolding>();
  for (const holding of [...scan.holdings, ...scan.emptied]) {
    holdings.set(assetKey(holding.asset), indexHolding(holding));
  }
  const rescan = { ...query, chainId: at.id, holdings, isHistoryWhole: scan.gaps.length === 0 };
  return (payments) => {
    const byAsset = groupBy(payments, ({ asset }) => assetKey(asset));
    return [...byAsset.values()].map((ofAsset) => judgeAsset(rescan, ofAsset)).find(isPresent);
  };
}
