import type { Snapshot } from '../../chain/chain';
import { type Address, checksum } from '../../model/address';
import { assetKey, assetName, describeAmount } from '../../model/asset';
import type { Authority } from '../../model/authority';
import type { Holding } from '../../model/holding';
import type { Omission, Outcome, Plan, ScanSettings } from '../../model/plan';
import { REFUND_VERB } from '../../model/plan';
import type { PaidLot } from '../../model/step';
import { groupBy, unique } from '../../model/utils/collections';
import { count } from '../../model/utils/text';
import { type ContractScan, unreadOlderHistoryNote } from '../../scan/contract-scan';
import { checkRecipient, type RecipientCheck, refuseHopeless } from '../check-recipient';
import {
  type DistributorOptions,
  planDistribution,
  suggestDistributor,
} from '../distributor/distribute';
import { unclaimedRefunds } from '../distributor/unclaimed';
import { canAct } from '../through-admins/call-path';
import { whyNoProposalFits } from '../through-admins/check-proposal';
import { payViaUpgrade } from '../upgrade/via-upgrade';
import { costlyRefunds } from './costly-refunds';
import { type ExportedBatch, withoutExported } from './exported-batches';
import { withFeesOnPaid } from './fee';
import { withMemos } from './memos';
import { heldBy, type Order, type Orders } from './orders';
import { planPaymentsFrom } from './pay-from';
import { evidenceFor, planPayments } from './payments';
import { pricesOf } from './prices';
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

/** Senders have been vetted by the scan; any other recipient was typed by someone. */
async function checkRecipients(
  at: Snapshot,
  scanned: ContractScan,
  orders: Order[],
  request: RescueRequest,
): Promise<string[]> {
  const typedRecipients = new Set([
    request.to,
    request.fee?.to,
    ...(request.overrides ?? []).map(({ recipient }) => recipient),
  ]);
  const toCheck = orders.filter(({ to }) => typedRecipients.has(to));
  const checks = [...groupBy(toCheck, ({ to }) => to)].map(([to, recipientOrders]) => {
    const deliveries = recipientOrders.map(({ holding, amount }) => ({
      asset: holding.asset,
      amount,
    }));
    return checkRecipient(at, to, scanned.address, deliveries, request);
  });
  return (await Promise.all(checks)).flat();
}

/** An upgrade is the last resort, and never a way round the disallow list. */
function needsUpgrade({ exit }: Holding, { proxy }: ContractScan, request: RescueRequest): boolean {
  if (proxy === null || exit.verdict === 'disallowed') return false;
  const allowed = exit.routes.filter(
    ({ prepared }) => request.enable || prepared?.kind !== 'enable',
  );
  const hasUsableRoute = allowed.some(
    ({ caller, onward }) => onward !== null && (!caller || canAct(caller, request)),
  );
  return !hasUsableRoute;
}

/**
 * Pays each order with a call of its own, or funds a distributor if that is asked for or no
 * proposal holds the calls.
 */
async function planDirectOrDistributed(
  at: Snapshot,
  request: RescueRequest,
  orders: Order[],
  pay: (orders: Order[]) => Promise<Plan>,
): Promise<Plan> {
  if (request.distributor) return planDistribution(at, request, orders, pay);
  const direct = await pay(orders);
  if (request.to !== 'senders') return withMemos(at, direct);

  const whyTooLarge = whyNoProposalFits(direct, request);
  if (whyTooLarge) {
    const distributed = await planDistribution(at, request, orders, pay);
    if (distributed.distributor) {
      distributed.notes?.unshift(`${whyTooLarge} So the refunds go through a distributor.`);
    }
    return distributed;
  }
  const plan = await withMemos(at, direct);
  plan.warnings.push(...suggestDistributor(plan, orders));
  return plan;
}

const holdingsOf = (orders: Order[]): Holding[] => unique(orders.map(({ holding }) => holding));

/** Adds to `plan` the steps that fill these orders through an upgrade of the proxy. */
async function addUpgradeSteps(
  at: Snapshot,
  plan: Plan,
  proxy: Address,
  orders: Order[],
  request: RescueRequest,
): Promise<void> {
  const guarded = { subject: proxy, guards: plan.guards };
  const paid = await withFeesOnPaid(orders, (toPay) => payViaUpgrade(at, guarded, toPay, request));
  const { steps } = await withMemos(at, { ...plan, steps: paid.steps });
  plan.steps.push(...steps);
  plan.held.push(...heldBy(holdingsOf(orders)));
  plan.omissions.push(...paid.omissions);
  plan.warnings.push(...paid.warnings);
}

/** What the check before each step needs, to scan the contract again as this plan did. */
function scanSettingsOf(scanned: ContractScan, request: RescueRequest): ScanSettings {
  const { overrides = [] } = request;
  return {
    fromBlock: scanned.fromBlock,
    fromExits: scanned.fromExits,
    tickets: request.transactions,
    overrides: overrides.map(({ where: _where, liftsNoQuestion: _lifts, ...row }) => row),
    refundWallets: request.refundWallets,
    sharesShortfall: request.sharesShortfall,
    includesUnclear: request.includeUnclear,
  };
}

/**
 * Moves all that is stuck, to one recipient or back to its senders. It never moves what is owed.
 */
export async function planFromScan(
  at: Snapshot,
  scanned: ContractScan,
  request: RescueRequest,
): Promise<Plan> {
  const { address, holdings } = scanned;
  const { to, payer } = request;
  const assets = holdings.map(({ asset }) => asset);
  if (to !== 'senders') refuseHopeless(to, address, assets);
  const asked = rescueOrders(at, scanned, request);
  const warnings = [
    ...unreadOlderHistoryNote(scanned),
    ...unique(asked.warnings),
    ...(await checkRecipients(at, scanned, asked.orders, request)),
  ];
  const verb = to === 'senders' ? REFUND_VERB : 'Rescue';
  const title = `${verb} from ${checksum(address)}`;
  const isUpgraded = ({ holding }: Order): boolean =>
    request.viaUpgrade === true && needsUpgrade(holding, scanned, request);
  const upgradeOrders = asked.orders.filter(isUpgraded);
  const exitOrders = asked.orders.filter((order) => !isUpgraded(order));
  if (to === 'senders') {
    asked.omissions.push(...(await unclaimedRefunds(at, scanned, request.earlier)));
  }

  function pay(orders: Order[]): Promise<Plan> {
    const toPay = { ...asked, orders };
    if (payer) return planPaymentsFrom({ at, payer, signing: request }, scanned, title, toPay);
    return planPayments(at, scanned, title, toPay, request);
  }
  const plan = await planDirectOrDistributed(at, request, exitOrders, pay);
  plan.warnings.unshift(...warnings);
  if (upgradeOrders.length > 0) await addUpgradeSteps(at, plan, address, upgradeOrders, request);
  plan.warnings.push(...(await costlyRefunds(at, holdings, plan.steps)));
  return {
    ...plan,
    evidence: evidenceFor(scanned, plan),
    prices: pricesOf(holdingsOf(asked.orders)),
    questions: asked.questions,
    sparesOwed: scanSettingsOf(scanned, request),
  };
}
