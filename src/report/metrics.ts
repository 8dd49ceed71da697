import { decimalAmount } from '../model/asset';
import type { AuditReport, ContractReport, NetworkReport } from '../model/reports/report';
import { groupBy } from '../model/utils/collections';

type Labels = Record<string, unknown>;
type Sample = [labels: Labels, value: string | number];

const escaped = (value: unknown): string =>
  String(value ?? '')
    .replace(/[\\"]/g, '\\$&')
    .replaceAll('\n', '\\n');

function gauge(name: string, help: string, samples: Sample[]): string[] {
  const metric = `stuck_funds_${name}`;
  // Two networks of the config may be one chain, and a repeated series would void the whole file.
  const valueBySeries = new Map<string, string | number>();
  for (const [labels, value] of samples) {
    const pairs = Object.entries(labels).map(([key, text]) => `${key}="${escaped(text)}"`);
    const series = pairs.length > 0 ? `${metric}{${pairs.join(',')}}` : metric;
    valueBySeries.set(series, value);
  }
  const lines = [...valueBySeries].map(([series, value]) => `${series} ${value}`);
  return [`# HELP ${metric} ${help}`, `# TYPE ${metric} gauge`, ...lines];
}

const networkLabels = (run: Labels, { name, chainId }: NetworkReport): Labels => ({
  ...run,
  network: name ?? chainId ?? 'unknown',
});

const contractLabels = (
  report: AuditReport,
  { address, chainId = report.chainId }: Pick<ContractReport, 'address' | 'chainId'>,
): Labels => ({ chain_id: chainId, contract: address });

function findingSamples(report: AuditReport): Sample[] {
  const { contracts, findings, accepted } = report;
  const openFindings = groupBy(
    accepted ? [] : findings,
    ({ chainId, contract }) => `${chainId} ${contract}`,
  );
  // An address on the wrong chain is not among the report's contracts.
  const onWrongChain = findings
    .filter(({ kind }) => kind === 'wrong-chain')
    .map(({ contract, chainId }) => ({ address: contract, chainId }));
  return [...contracts, ...onWrongChain].map((contract) => [
    contractLabels(report, contract),
    openFindings.get(`${contract.chainId} ${contract.address}`)?.length ?? 0,
  ]);
}

function amountSamples(report: AuditReport): Sample[] {
  const samples: Sample[] = [];
  for (const contract of report.contracts) {
    for (const holding of contract.holdings) {
      const { token, tokenId, symbol, decimals, balance } = holding;
      const asset = { token: token ?? 'native', token_id: tokenId, symbol };
      for (const part of ['stuck', 'owed', 'unclear'] as const) {
        const amount =
          balance === null ? 'NaN' : decimalAmount(BigInt(holding[part] ?? 0), decimals);
        samples.push([{ ...contractLabels(report, contract), ...asset, part }, amount]);
      }
    }
  }
  return samples;
}

/**
 * Prometheus's text format, for the node exporter's textfile collector. `shard` keeps several
 * machines' files apart.
 */
export function metricsText(report: AuditReport, shard: string | undefined, now: number): string {
  const run = shard ? { shard } : {};
  const completeness: Sample[] = [];
  const blocks: Sample[] = [];
  for (const network of report.networks) {
    const labels = networkLabels(run, network);
    completeness.push([labels, Number(network.complete)]);
    if (network.block !== null) blocks.push([labels, network.block]);
  }
  const seconds = Math.floor(now / 1000);
  const lines = [
    ...gauge('audit_timestamp_seconds', 'When the audit last ran.', [[run, seconds]]),
    ...gauge('audit_complete', '1 if everything on the network could be read.', completeness),
    ...gauge('audit_block', 'The block that was audited.', blocks),
    ...gauge('findings', 'Findings that are not accepted.', findingSamples(report)),
    ...gauge('amount', 'What a contract holds, in whole tokens.', amountSamples(report)),
  ];
  return `${lines.join('\n')}\n`;
}
