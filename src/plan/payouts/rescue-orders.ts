// What a rescue is to pay, and what it leaves alone.
import type { Snapshot } from '../../chain/chain';
import type { Address } from '../../model/address';
import { assetKey, assetName, describeAmount } from '../../model/asset';
import type { Authority } from '../../model/authority';
import type { Holding } from '../../model/holding';
import type { Omission, Outcome } from '../../model/plan';
import type { PaidLot } from '../../model/step';
import { unique } from '../../model/utils/collections';
import { count } from '../../model/utils/text';
import type { ContractScan } from '../../scan/contract-scan';
import type { RecipientCheck } from '../check-recipient';
import type { DistributorOptions } from '../distributor/distribute';
import { type ExportedBatch, withoutExported } from './exported-batches';
import type { Order, Orders } from './orders';
import { type RefundOptions, type Refunds, refundOrders } from './refund';
import { releaseAdvice } from './release-advice';
import { shortfalls } from './shortfalls';

export interface RescueRequest extends DistributorOptions, RefundOptions, RecipientCheck {
  /** One recipient for everything, or each sender. */
  to: Address | 'senders';
  /** Only these holdings, by `assetKey`. */
  chosen?: Set<string> | undefined;
  /** The holdings were asked for by name, so one that cannot move is a refusal. */
  areTokensNamed?: boolean | undefined;
  includeSpam?: boolean | undefined;
  viaUpgrade?: boolean | undefined;
  enable?: boolean | undefined;
  /** How many contracts the earlier parts of the plan create. */
  earlierCreations?: number | undefined;
  /**
   * Refund through a distributor, as is done in any case where a proposal could not hold the
   * refunds.
   */
  distributor?: boolean | undefined;
  /** Pays the refunds in the contract's place. */
  payer?: Authority | undefined;
  /** What the scan was told, which the check before each step needs too. */
  refundWallets: Address[];
  sharesShortfall?: boolean | undefined;
  exported: ExportedBatch[];
  /** The journal's other plans on this contract. */
  earlier: Outcome[];
}

/**
 * The advice is never a bare --include-unclear, which would take every token's funding and rewards
 * too.
 */
function howToMoveUnclear({ asset, claims }: Holding): string {
  if (asset.token === null || claims.some(({ unclear }) => unclear)) {
    return 'If a transfer of it was a mistake, use --refund --tx <hash> --include-unclear.';
  }
  return `If the contract does not need it, use ${releaseAdvice(asset)}.`;
}

/** The parts of a holding that stay in the contract: what is owed, and what is unclear. */
function leftAlone(
  holding: Holding,
  movable: bigint,
  { includeUnclear, areTokensNamed, transactions = [] }: RescueRequest,
): Omission[] {
  const { asset, balance, owed, unclear, reason, whyUnclear = reason, claims } = holding;
  const intended = !areTokensNamed || movable > 0n;
  if (balance === null) return [{ what: assetName(asset), why: reason, intended }];
  const omissions: Omission[] = [];
  if (owed > 0n) {
    omissions.push({ what: describeAmount(owed, asset), why: 'It is owed to users.', intended });
  }
  if (unclear > 0n && !includeUnclear) {
    const isAskedFor = claims.some(
      (claim) => claim.unclear && transactions.includes(claim.transaction),
    );
    omissions.push({
      what: describeAmount(unclear, asset),
      why: `It is unclear. ${whyUnclear}`,
      next: isAskedFor ? 'If it was a mistake, add --include-unclear.' : howToMoveUnclear(holding),
      intended: intended && !isAskedFor,
    });
  }
  return omissions;
}

function sweepOrder(
  holding: Holding,
  to: Address,
  amount: bigint,
  { includeUnclear }: RescueRequest,
): Order {
  const claims = holding.claims.filter(({ unclear }) => includeUnclear || !unclear);
  const lots = claims.map(
    ({ transaction, sender, amount: left }): PaidLot => ({
      transaction,
      sender,
      amount: left,
      purpose: 'sweep',
      payee: to,
    }),
  );
  return { holding, to, amount, lots };
}

function passedOver(
  { holdings, belowMinUsd }: ContractScan,
  { includeSpam }: RescueRequest,
): Omission[] {
  const omissions: Omission[] = [];
  const spamTokens = unique(holdings.filter(({ spam }) => spam).map(({ asset }) => asset.token));
  if (!includeSpam && spamTokens.length > 0) {
    omissions.push({
      what: count(spamTokens.length, 'spam token'),
      why: 'Spam is left where it is.',
      next: 'To move one, add --token <address> --include-unclear.',
      intended: true,
    });
  }
  if (belowMinUsd.length > 0) {
    omissions.push({
      what: count(belowMinUsd.length, 'holding'),
      why: 'Each is worth less than --min-usd.',
      intended: true,
    });
  }
  return omissions;
}

export function rescueOrders(
  at: Snapshot,
  scanned: ContractScan,
  request: RescueRequest,
): Orders & Refunds {
  const { to, includeUnclear, includeSpam, chosen, areTokensNamed } = request;
  const { emptied } = scanned;
  const holdings = scanned.holdings.filter(({ spam }) => includeSpam || !spam);
  const limitOf = ({ stuck, unclear }: Holding): bigint => stuck + (includeUnclear ? unclear : 0n);
  const asked: Orders & Refunds = {
    orders: [],
    omissions: [],
    questions: [],
    warnings: [],
    limitOf,
    mayEnable: request.enable,
  };
  const chosenHoldings = [...holdings, ...emptied].filter(
    ({ asset }) => !chosen || chosen.has(assetKey(asset)),
  );
  for (const whole of chosenHoldings) {
    const { holding, omissions } = withoutExported(whole, request.exported);
    const amount = limitOf(holding);
    asked.omissions.push(...leftAlone(holding, limitOf(whole), request), ...omissions);
    if (to === 'senders') asked.omissions.push(...shortfalls(whole, request));
    if (amount === 0n) continue;
    if (holding.exit.verdict === 'disallowed' && !areTokensNamed && !request.payer) {
      asked.omissions.push({
        what: describeAmount(amount, holding.asset),
        why: "It is on the contract's disallow list.",
        intended: true,
      });
    } else if (to === 'senders') {
      const refunds = refundOrders(at, holding, request);
      asked.orders.push(...refunds.orders);
      asked.omissions.push(...refunds.omissions);
      asked.questions.push(...refunds.questions);
      asked.warnings.push(...refunds.warnings);
    } else {
      asked.orders.push(sweepOrder(holding, to, amount, request));
    }
  }
  asked.omissions.push(...passedOver(scanned, request));
  return asked;
}
