import { type Address, checksum } from '../model/address';
import { type Asset, nativeAsset, type ReportedAsset } from '../model/asset';
import type { Balance, Claim, Holding } from '../model/holding';
import type { ProxyInfo } from '../model/proxy';
import type {
  ContractReport,
  HoldingReport,
  ScanReport,
  SenderReport,
  TransferReport,
} from '../model/reports/report';
import {
  descending,
  groupBy,
  isPresent,
  totalOf,
  unique,
  uniqueBy,
} from '../model/utils/collections';
import type { BalanceScan, ContractScan } from './contract-scan';
import { exitReport } from './exit-report';
import { type Assets, questionReport, whyHeld } from './hold-report';

export const checksumOrNull = (address: Address | null): string | null =>
  address && checksum(address);

const isSplit = (holding: Balance): holding is Holding => 'exit' in holding;

function proxyReport({
  kind,
  implementation,
  admin,
  beacon,
  facets,
}: ProxyInfo): ProxyInfo<string> {
  return {
    kind,
    implementation: checksumOrNull(implementation),
    admin: checksumOrNull(admin),
    beacon: checksumOrNull(beacon),
    ...(facets && { facets: facets.map(checksum) }),
  };
}

function claimHold(claim: Claim, assets: Assets): string | null {
  return claim.override === 'skip' ? 'the overrides skip it' : whyHeld(claim, assets);
}

/** Dust beside a real transfer from the same sender does not hold the real one back. */
function senderHold(claims: Claim[], assets: Assets): string | null {
  const notDust = claims.filter(({ hold }) => !hold?.dust);
  const deciding = notDust.length > 0 ? notDust : claims;
  return deciding.map((claim) => claimHold(claim, assets)).find(isPresent) ?? null;
}

function transferReport(claim: Claim, assets: Assets): TransferReport {
  const { transaction, block, amount, unclear, override = null } = claim;
  const questions = claim.lot.questions.map((question) => questionReport(question, assets));
  return {
    transaction,
    block,
    amount: `${amount}`,
    unclear,
    hold: claimHold(claim, assets),
    override: override === 'skip' ? override : checksumOrNull(override),
    ...(questions.length > 0 && { questions }),
  };
}

function senderReports(claims: Claim[], assets: Assets): SenderReport[] {
  return [...groupBy(claims, ({ sender }) => sender)]
    .map(([sender, sendersClaims]) => ({ sender, sendersClaims, amount: totalOf(sendersClaims) }))
    .sort((a, b) => descending(a.amount, b.amount))
    .map(({ sender, sendersClaims, amount }) => ({
      address: checksum(sender),
      amount: amount.toString(),
      transactions: unique(sendersClaims.map(({ transaction }) => transaction)),
      blocks: uniqueBy(sendersClaims, ({ transaction }) => transaction).map(({ block }) => block),
      hold: senderHold(sendersClaims, assets),
      transfers: sendersClaims.map((claim) => transferReport(claim, assets)),
    }));
}

export const reportedAsset = ({
  standard,
  token,
  tokenId,
  symbol,
  decimals,
}: Asset): Pick<HoldingReport, keyof ReportedAsset> => ({
  standard,
  token: checksumOrNull(token),
  tokenId: tokenId?.toString() ?? null,
  symbol,
  decimals,
});

function whyOwed({ owed, evidence, lots }: Holding): string {
  if (evidence === 'declared') return 'The contract reports it as owed.';
  const pot = totalOf(lots.flatMap(({ fates }) => fates.filter(({ kind }) => kind === 'owed')));
  if (pot === 0n) return 'It came as deposits.';
  if (pot < owed) {
    return 'Part came as deposits, and part may be a pot that the contract pays its users from.';
  }
  return 'It may be a pot that the contract pays its users from.';
}

export function holdingReport(holding: Balance, holder: Address, chainId: number): HoldingReport {
  const balanceReport = {
    ...reportedAsset(holding.asset),
    balance: holding.balance?.toString() ?? null,
  };
  if (!isSplit(holding)) return balanceReport;
  const {
    stuck,
    owed,
    unclear,
    evidence,
    reason,
    whyUnclear = reason,
    claims,
    exit,
    usd,
    spam,
  } = holding;
  return {
    ...balanceReport,
    usd,
    spam,
    stuck: `${stuck}`,
    owed: `${owed}`,
    unclear: `${unclear}`,
    evidence,
    reason,
    ...(owed > 0n && { whyOwed: whyOwed(holding) }),
    ...(unclear > 0n && { whyUnclear }),
    senders: senderReports(claims, { asset: holding.asset, coin: nativeAsset(chainId) }),
    exit: exitReport(exit, holder),
  };
}

export function contractReport(
  scanned: BalanceScan | ContractScan,
  chainId: number,
): ContractReport {
  const { address, proxy, holdings } = scanned;
  const belowMinUsd = 'belowMinUsd' in scanned ? scanned.belowMinUsd.length : 0;
  const hasNoCode = 'profile' in scanned && scanned.profile?.wallet?.kind === 'key';
  return {
    address: checksum(address),
    proxy: proxy && proxyReport(proxy),
    holdings: holdings.map((holding) => holdingReport(holding, address, chainId)),
    ...(belowMinUsd > 0 && { belowMinUsd }),
    ...(hasNoCode && { noContract: true }),
  };
}

export function scanReport(
  at: { id: number; block: number; timestamp: number },
  scanned: (BalanceScan | ContractScan)[],
): ScanReport {
  const gaps = unique(scanned.flatMap((scan) => scan.gaps));
  return {
    schema: 1,
    chainId: at.id,
    block: at.block,
    timestamp: at.timestamp,
    complete: gaps.length === 0,
    gaps,
    contracts: scanned.map((contract) => contractReport(contract, at.id)),
  };
}
