import type { NetworkReport, ScanReport } from '../model/reports/report';

interface Scanned {
  name: string;
  report: ScanReport;
}

interface Unscanned {
  name: string;
  /** As the config has it. */
  chainId: number | null;
  gap: string;
}

export type NetworkScan = Scanned | Unscanned;

const isScanned = (scan: NetworkScan): scan is Scanned => 'report' in scan;

function networkReport(scan: NetworkScan): NetworkReport {
  const { name } = scan;
  if (!isScanned(scan)) return { name, chainId: scan.chainId, block: null, complete: false };
  const { chainId, block, timestamp, complete } = scan.report;
  return { name, chainId, block, timestamp, complete };
}

function gapsOf(scan: NetworkScan): string[] {
  const gaps = isScanned(scan) ? scan.report.gaps : [scan.gap];
  return gaps.map((gap) => `${scan.name}: ${gap}`);
}

/** One report for several networks, shaped like an audit's. */
export function joinNetworks(scans: NetworkScan[]): ScanReport {
  const scanned = scans.filter(isScanned);
  const first = scanned[0]?.report;
  const networks = scans.map(networkReport);
  const transactions = scanned.flatMap(({ name, report }) =>
    (report.transactions ?? []).map((transaction) => ({ ...transaction, network: name })),
  );
  return {
    schema: 1,
    chainId: first?.chainId ?? 0,
    block: first?.block ?? 0,
    complete: networks.every(({ complete }) => complete),
    gaps: scans.flatMap(gapsOf),
    contracts: scanned.flatMap(({ name, report }) =>
      report.contracts.map((contract) => ({ ...contract, network: name, chainId: report.chainId })),
    ),
    ...(first?.transactions && { transactions }),
    networks,
  };
}
