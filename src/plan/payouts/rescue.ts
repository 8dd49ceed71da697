import type { Snapshot } from '../../chain/chain';
import { type Address, checksum } from '../../model/address';
import type { Holding } from '../../model/holding';
import { type Plan, REFUND_VERB, type ScanSettings } from '../../model/plan';
import { groupBy, unique } from '../../model/utils/collections';
import { type ContractScan, unreadOlderHistoryNote } from '../../scan/contract-scan';
import { checkRecipient, refuseHopeless } from '../check-recipient';
import { planDistribution, suggestDistributor } from '../distributor/distribute';
import { unclaimedRefunds } from '../distributor/unclaimed';
import { canAct } from '../through-admins/call-path';
import { whyNoProposalFits } from '../through-admins/check-proposal';
import { payViaUpgrade } from '../upgrade/via-upgrade';
import { costlyRefunds } from './costly-refunds';
import { withFeesOnPaid } from './fee';
import { withMemos } from './memos';
import { heldBy, type Order } from './orders';
import { planPaymentsFrom } from './pay-from';
import { evidenceFor, planPayments } from './payments';
import { pricesOf } from './prices';
import { type RescueRequest, rescueOrders } from './rescue-orders';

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
