import type { Snapshot } from '../../chain/chain';
import { parseAssetAmount } from '../../input/amount';
import { type Address, checksum, shorten, ZERO } from '../../model/address';
import { assetKey, assetName, describeAmount, isNft, tokenOrZero } from '../../model/asset';
import { InputError, StuckFundsError } from '../../model/errors';
import type { Holding } from '../../model/holding';
import type { Plan } from '../../model/plan';
import type { Payment } from '../../model/step';
import { max, min, sum, totalOf, unique } from '../../model/utils/collections';
import { count } from '../../model/utils/text';
import type { ContractScan } from '../../scan/contract-scan';
import { checkRecipient, type RecipientCheck } from '../check-recipient';
import type { Signing } from '../draft';
import { explainNoExit } from './exits/explain-no-exit';
import { type ExportedBatch, explainBatch, takenBy } from './exported-batches';
import { withMemos } from './memos';
import type { Order } from './orders';
import { evidenceFor, planPayments } from './payments';

export interface ReleaseRequest extends Signing, RecipientCheck {
  /** Zero is the native coin. */
  token: Address;
  tokenId?: bigint | undefined;
  /** A decimal amount as typed, or base units. Undefined: all that is not owed. */
  amount?: string | bigint | undefined;
  to: Address;
  unsafeReleaseOwed?: boolean | undefined;
  enable?: boolean | undefined;
  exported: ExportedBatch[];
}

function chooseHoldings(
  { address, holdings }: ContractScan,
  { token, tokenId, amount }: ReleaseRequest,
): Holding[] {
  const ofToken = holdings.filter(({ asset }) => tokenOrZero(asset) === token);
  const seeHoldings = `See what it holds: stuck-funds scan ${checksum(address)}`;
  const isNftCollection = ofToken.some(({ asset }) => isNft(asset));
  if (tokenId !== undefined && ofToken.length > 0 && !isNftCollection) {
    throw new InputError('--id is for NFTs, and this asset is not one', {
      next: 'Leave out --id.',
    });
  }
  if (tokenId === undefined && isNftCollection && amount !== undefined) {
    throw new InputError('this token is an NFT, and --id is missing', {
      next: `Add --id. ${seeHoldings}`,
    });
  }
  const chosen = ofToken.filter(({ asset }) => tokenId === undefined || asset.tokenId === tokenId);
  if (chosen.length > 0) return chosen;
  const id = tokenId === undefined ? '' : ` #${tokenId}`;
  const what = token === ZERO ? 'the native coin' : `${checksum(token)}${id}`;
  throw new StuckFundsError(`${shorten(address)} holds none of ${what}`, { next: seeHoldings });
}

/**
 * The amount to release of one holding. It refuses one that is owed, disallowed or kept by an
 * exported batch.
 */
function amountOf(
  holding: Holding,
  scanned: ContractScan,
  { amount: asked, unsafeReleaseOwed, exported }: ReleaseRequest,
): bigint {
  const { asset, balance, owed, reason, exit } = holding;
  const refusal = `${assetName(asset)} cannot be released from ${shorten(scanned.address)}`;
  if (balance === null) {
    throw new StuckFundsError(refusal, {
      why: reason,
      next: 'Check the token address, and try again.',
    });
  }
  const batches = exported.filter((batch) => takenBy(batch, asset) > 0n);
  const unowed = unsafeReleaseOwed ? balance : balance - owed;
  const free = max(0n, unowed - sum(batches.map((batch) => takenBy(batch, asset))));
  const decimals = isNft(asset) ? 0 : asset.decimals;
  const amount =
    typeof asked === 'string' ? parseAssetAmount(asked, decimals, '--amount') : (asked ?? free);
  if (asked !== undefined && amount === 0n) {
    throw new InputError('--amount is zero', { next: 'Give an amount above zero, or use --all.' });
  }
  if (amount > balance) {
    throw new StuckFundsError(`${describeAmount(amount, asset)} is more than the balance`, {
      why: `${shorten(scanned.address)} holds ${describeAmount(balance, asset)}.`,
      next: 'Lower --amount, or use --all.',
    });
  }
  if (exit.verdict === 'disallowed') {
    throw new StuckFundsError(refusal, explainNoExit(holding, scanned.address, scanned.profile));
  }
  if (amount !== 0n && amount <= free) return amount;

  if (batches[0] && amount <= unowed) throw new StuckFundsError(refusal, explainBatch(batches[0]));
  const atMost = free > 0n ? `At most ${describeAmount(free, asset)} can leave. ` : '';
  throw new StuckFundsError(refusal, {
    why: `${describeAmount(owed, asset)} of it is owed to users. ${reason}`,
    next: `${atMost}If it is not owed, add --unsafe-release-owed.`,
  });
}

function warnOfAmount({ holding, amount }: Order): string[] {
  const { asset, stuck, unclear, reason, whyUnclear = reason } = holding;
  const warnings: string[] = [];
  if (amount > stuck + unclear) {
    const owed = describeAmount(amount - stuck - unclear, asset);
    warnings.push(`This takes ${owed} that is owed to users.`);
  } else if (amount > stuck) {
    const doubtful = describeAmount(amount - stuck, asset);
    warnings.push(`${doubtful} of this is not plainly stuck. ${whyUnclear}`);
  }
  if (asset.standard === 'erc20' && asset.decimals === null) {
    warnings.push(`${assetName(asset)} does not give its decimals, so amounts are in base units.`);
  }
  return warnings;
}

/** A release names no transfer, so the books can only guess whose it was. */
function warnOfDueLots({ address }: ContractScan, { holding, amount, to }: Order): string[] {
  const { asset, stuck, unclear, claims } = holding;
  const claimsOfOthers = claims.filter(({ sender, hold }) => sender !== to && !hold?.dust);
  const dueToOthers = totalOf(claimsOfOthers);
  const notDue = stuck + unclear - dueToOthers;
  const spent = min(dueToOthers, amount - notDue);
  if (spent <= 0n) return [];
  const transactions = unique(claimsOfOthers.map(({ transaction }) => transaction));
  const hash = transactions.length > 1 ? '<hash>' : transactions[0];
  const command = `stuck-funds rescue ${checksum(address)} --refund --tx ${hash} --overrides <file>`;
  const senders = count(unique(claimsOfOthers.map(({ sender }) => sender)).length, 'sender');
  return [
    `This spends ${describeAmount(spent, asset)} of what is still due to ${senders}, without saying whose it is, which may hold their refunds. If it is a refund, give its recipient in a file, and run: ${command}`,
  ];
}

/**
 * The lots that a release plainly takes: all that are due, if it takes that much, or else those of
 * exactly its amount.
 */
function lotsSpent({ holding: { claims }, amount }: Order): Payment['spends'] {
  const spent =
    amount >= totalOf(claims) ? claims : claims.filter((claim) => claim.amount === amount);
  return spent.map(({ transaction, sender, amount: left }) => ({
    transaction,
    sender,
    amount: left,
  }));
}

function asRelease(plan: Plan, orders: Order[]): Plan {
  const spent = new Map(orders.map((order) => [assetKey(order.holding.asset), lotsSpent(order)]));
  function marked(payment: Payment): Payment {
    if (payment.from !== plan.subject) return payment;
    return { ...payment, isRelease: true, spends: spent.get(assetKey(payment.asset)) };
  }
  return {
    ...plan,
    steps: plan.steps.map((step) => ({ ...step, payments: step.payments.map(marked) })),
  };
}

/** Sends one asset, in an exact amount or all that is not owed, to one recipient. */
export async function planRelease(
  at: Snapshot,
  scanned: ContractScan,
  request: ReleaseRequest,
): Promise<Plan> {
  const { to, unsafeReleaseOwed } = request;
  const orders = chooseHoldings(scanned, request).map(
    (holding): Order => ({ holding, to, amount: amountOf(holding, scanned, request) }),
  );
  const deliveries = orders.map(({ holding, amount }) => ({ asset: holding.asset, amount }));
  const warnings = [
    ...(await checkRecipient(at, to, scanned.address, deliveries, request)),
    ...orders.flatMap(warnOfAmount),
    ...orders.flatMap((order) => warnOfDueLots(scanned, order)),
  ];
  const limitOf = ({ stuck, unclear, owed }: Holding): bigint =>
    stuck + unclear + (unsafeReleaseOwed ? owed : 0n);
  const title = `Release from ${checksum(scanned.address)}`;
  const asked = { orders, omissions: [], limitOf, mayEnable: request.enable };
  const plan = await planPayments(at, scanned, title, asked, request);
  return {
    ...(await withMemos(at, asRelease(plan, orders))),
    evidence: evidenceFor(scanned, plan),
    sparesOwed: unsafeReleaseOwed ? undefined : plan.sparesOwed,
    warnings: [...warnings, ...plan.warnings],
  };
}
