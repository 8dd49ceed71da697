import { decimalAmount } from '../model/asset';
import type { AuditReport, ContractReport } from '../model/reports/report';
import { groupBy } from '../model/utils/collections';

type Sample = [labels: Record<string, unknown>, value: string | number];

const label = (value: unknown): string =>
  String(value ?? '')
    .replace(/[\\"]/g, '\\$&')
    .replaceAll('\n', '\\n');

function gauge(name: string, help: string, samples: Sample[]): string[] {
  const lines = samples.map(([labels, value]) => {
    const pairs = Object.entries(labels).map(([key, text]) => `${key}="${label(text)}"`);
    return `stuck_funds_${name}${pairs.length > 0 ? `{${pairs}}` : ''} ${value}`;
  });
  // Two networks of the config may be one chain, and a repeated series would void the whole file.
  return [
    `# HELP stuck_funds_${name} ${help}`,
    `# TYPE stuck_funds_${name} gauge`,
    ...new Map(lines.map((line) => [line.replace(/ \S+$/, ''), line])).values(),
  ];
}

/**
 * Prometheus's text format, for the node exporter's textfile collector. `shard` keeps several
 * machines' files apart.
 */
export function metricsText(
  { networks, contracts, findings, chainId, accepted }: AuditReport,
  shard: string | undefined,
  now: number,
): string {
  const run = shard ? { shard } : {};
  const open = groupBy(
    accepted ? [] : findings,
    (finding) => `${finding.chainId} ${finding.contract}`,
  );
  const elsewhere = findings
    .filter(({ kind }) => kind === 'wrong-chain')
    .map((finding) => ({ address: finding.contract, chainId: finding.chainId }));
  const of = ({
    address,
    chainId: own = chainId,
  }: Pick<ContractReport, 'address' | 'chainId'>): object => ({
    chain_id: own,
    contract: address,
  });
  const amounts = contracts.flatMap((contract) =>
    contract.holdings.flatMap(({ token, tokenId, symbol, decimals, ...parts }) =>
      (['stuck', 'owed', 'unclear'] as const).map(
        (part): Sample => [
          { ...of(contract), token: token ?? 'native', token_id: tokenId, symbol, part },
          parts.balance === null ? 'NaN' : decimalAmount(BigInt(parts[part] ?? 0), decimals),
        ],
      ),
    ),
  );
  const where = (network: (typeof networks)[number]): Record<string, unknown> => ({
    ...run,
    network: network.name ?? network.chainId ?? 'unknown',
  });
  const lines = [
    ...gauge('audit_timestamp_seconds', 'When the audit last ran.', [
      [run, Math.floor(now / 1000)],
    ]),
    ...gauge(
      'audit_complete',
      '1 if everything on the network could be read.',
      networks.map((network) => [where(network), Number(network.complete)]),
    ),
    ...gauge(
      'audit_block',
      'The block that was audited.',
      networks.flatMap((network): Sample[] =>
        network.block === null ? [] : [[where(network), network.block]],
      ),
    ),
    ...gauge(
      'findings',
      'Findings that are not accepted.',
      [...contracts, ...elsewhere].map((contract) => [
        { ...of(contract) },
        open.get(`${contract.chainId} ${contract.address}`)?.length ?? 0,
      ]),
    ),
    ...gauge('amount', 'What a contract holds, in whole tokens.', amounts),
  ];
  return `${lines.join('\n')}\n`;
}
