// Checks every payout against the scan of the contract that it is for. Pure.
import { type Address, checksum } from '../model/address';
import { type Asset, assetKey, assetName, describeAmount } from '../model/asset';
import { freeToTake, type Holding } from '../model/holding';
import { isAboutAsset, type MemoEntry, NO_LOT } from '../model/refunds/memo';
import { groupBy, sum, totalOf, unique } from '../model/utils/collections';
import { waivedWarnings } from '../plan/payouts/held-refunds';
import type { ContractScan } from '../scan/contract-scan';
import {
  type AcceptedTerms,
  type Due,
  duesOf,
  isNamedBy,
  isPaidButForFee,
  type MatchedPayment,
  matchPayouts,
} from './dues';
import type { CallFinding } from './finding';
import type { NetMovement } from './movements';
import { paymentFindings } from './payment-findings';
import type { SimulatedPayment } from './payouts';

export type Scan = Pick<ContractScan, 'address' | 'holdings' | 'emptied' | 'gaps'>;

/** An entry of a memo, with the place of the call that carries it. */
export interface PlacedEntry extends MemoEntry {
  call: number;
}

export interface Paying {
  payouts: SimulatedPayment[];
  /** As the calls make them, before funds are followed through the wallets that pass them on. */
  movements: NetMovement[];
  memo: PlacedEntry[];
  /** Which lots a file says that its payments are for, where they can carry no memo. */
  declared: MemoEntry[];
  accepted: AcceptedTerms;
  coin: Asset;
  chainId: number;
  /** The scan whose refunds an account's payments may be. */
  scanFor(payer: Address): Scan | undefined;
}

export interface Judged {
  matched: MatchedPayment[];
  findings: CallFinding[];
  warnings: string[];
}

function holdingIn(scan: Scan | undefined, asset: Asset): Holding | undefined {
  return [...(scan?.holdings ?? []), ...(scan?.emptied ?? [])].find(
    (holding) => assetKey(holding.asset) === assetKey(asset),
  );
}

/** Later scans believe an admin's memo, so one that is false would cost a sender their refund. */
function isEntryTrue(
  entry: MemoEntry,
  dues: Due[],
  matched: MatchedPayment[],
  { fee }: AcceptedTerms,
): boolean {
  const named = dues.filter((due) => isNamedBy(due, entry));
  if (entry.purpose === 'fee') {
    if (entry.payee !== fee?.to) return false;
    return named.some((due) => due.charged > 0n || isPaidButForFee(due));
  }
  if (entry.distributes) return named.some(({ refunded, charged }) => refunded + charged > 0n);
  const isDueToPayee = named.some(({ payee }) => payee === entry.payee);
  return isDueToPayee && matched.some(({ to }) => to === entry.payee);
}

/**
 * Even what is put back must not be users' funds, since the call that puts it back may never be
 * made.
 */
function takesOwed(scan: Scan, holding: Holding, movements: NetMovement[]): CallFinding[] {
  const { asset, owed } = holding;
  const withdrawals = movements.filter(
    (moved) => moved.from === scan.address && assetKey(moved.asset) === assetKey(asset),
  );
  const taken = totalOf(withdrawals);
  const isHistoryWhole = scan.gaps.length === 0;
  const free = freeToTake(holding, isHistoryWhole);
  if (taken <= free) return [];
  const whose = owed > 0n && isHistoryWhole ? 'is owed to its users' : 'may be owed to its users';
  const text = `It takes ${describeAmount(taken, asset)} out of ${checksum(scan.address)}, of which ${describeAmount(taken - free, asset)} ${whose}.`;
  return [{ kind: 'takes-owed', text }];
}

function warningsOf(
  holding: Holding | undefined,
  matched: MatchedPayment[],
  coin: Asset,
): string[] {
  if (!holding) return [];
  const paidLots = matched.flatMap(({ lots }) => lots);
  const claims = paidLots.map(({ claim }) => claim);
  const unclearLots = paidLots.filter(({ claim }) => claim.unclear);
  const unclear = sum(unclearLots.map(({ amount = 0n }) => amount));
  const warnings = waivedWarnings(claims, { asset: holding.asset, coin });
  if (unclear > 0n) {
    warnings.push(
      `${describeAmount(unclear, holding.asset)} of it is unclear: it may have been sent on purpose.`,
    );
  }
  if (claims.length > 0 && holding.areOtherAssetsUnread) {
    warnings.push(
      `The endpoint does not show whether those who sent ${assetName(holding.asset)} were made whole in another asset.`,
    );
  }
  return warnings;
}

function judgeHolding(
  paying: Paying,
  payouts: SimulatedPayment[],
): Judged & { trueEntries: PlacedEntry[] } {
  const { accepted, coin, chainId } = paying;
  const [{ asset, from }] = payouts as [SimulatedPayment];
  const scan = paying.scanFor(from);
  const holding = holdingIn(scan, asset);
  const payers = new Set(
    payouts.map((payout) => payout.from).filter((payer) => payer !== scan?.address),
  );
  const dues = holding ? duesOf(holding, accepted, payers) : [];
  const memo = paying.memo.filter(isAboutAsset(asset));
  const holderEntries = memo.filter(({ holder }) => (holder ?? scan?.address) === scan?.address);
  const declared = paying.declared.filter(isAboutAsset(asset));
  const matched = matchPayouts(payouts, dues, [...holderEntries, ...declared], accepted.fee);
  const findings = matched.flatMap((payment) =>
    paymentFindings(payment, { holding, accepted, memo, coin, chainId }),
  );
  if (scan && holding) findings.push(...takesOwed(scan, holding, paying.movements));
  const isUnproven = Boolean(scan?.gaps.length);
  return {
    matched,
    findings: findings.map((finding) => ({ ...finding, isUnproven })),
    warnings: warningsOf(holding, matched, coin),
    trueEntries: holderEntries.filter((entry) => isEntryTrue(entry, dues, matched, accepted)),
  };
}

function memoFindings(memo: PlacedEntry[], trueEntries: Set<PlacedEntry>): CallFinding[] {
  const untrue = memo.filter((entry) => entry.lot !== NO_LOT && !trueEntries.has(entry));
  return [...groupBy(untrue, ({ call }) => call)].map(([call, [entry]]) => {
    const { purpose, lot, payee } = entry as PlacedEntry;
    const text = `Its memo says that ${checksum(payee)} gets the ${purpose} of transfer 0x${lot.slice(0, 16)}…, which is not due or not paid. Later scans would believe it.`;
    const next =
      purpose === 'fee' ? 'If you accept a fee, name it with --fee and --fee-to.' : undefined;
    return { kind: 'memo', call, text, next };
  });
}

export function judgePayouts(paying: Paying): Judged {
  const groups = groupBy(
    paying.payouts,
    ({ from, asset }) => `${paying.scanFor(from)?.address ?? from} ${assetKey(asset)}`,
  );
  const judged = [...groups.values()].map((payouts) => judgeHolding(paying, payouts));
  const findings = judged.flatMap((judgement) => judgement.findings);
  // A wrong payment has a wrong memo too, so memos are reported only if nothing else is.
  if (findings.length === 0) {
    const trueEntries = new Set(judged.flatMap((judgement) => judgement.trueEntries));
    findings.push(...memoFindings(paying.memo, trueEntries));
  }
  return {
    matched: judged.flatMap(({ matched }) => matched).sort((a, b) => a.call - b.call),
    findings,
    warnings: unique(judged.flatMap(({ warnings }) => warnings)),
  };
}
