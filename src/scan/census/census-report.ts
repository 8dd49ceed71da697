import { unknownExit } from '../../exits/find-exits';
import { type Address, checksum } from '../../model/address';
import type { HolderKind, Sighting } from '../../model/census';
import type { Holding } from '../../model/holding';
import type { ProxyInfo } from '../../model/proxy';
import type { CensusReport, CensusTotals, HoldersReport } from '../../model/reports/census-report';
import { partOf } from '../../model/reports/holdings';
import type { ContractReport } from '../../model/reports/report';
import { descending, sum, unique } from '../../model/utils/collections';
import { unsplit } from '../cut-short';
import { contractReport, reportedAsset, scanReport } from '../scan-report';
import type { CensusToken } from './census-token';

type Part = 'stuck' | 'owed' | 'unclear';

interface Unscanned {
  address: Address;
  proxy: ProxyInfo | null;
  balance: bigint | null;
}

function unscannedReport(
  { address, proxy }: Unscanned,
  holding: Holding,
  chainId: number,
): ContractReport {
  const report = contractReport({ address, proxy, holdings: [holding], gaps: [] }, chainId);
  // No price was asked for, and a `usd` of null would say that there is no market.
  return { ...report, holdings: report.holdings.map(({ usd: _unasked, ...unpriced }) => unpriced) };
}

/** For a contract whose logs show that all of its balance came as deposits. */
export function depositsReport(
  contract: Unscanned,
  asset: CensusToken,
  chainId: number,
): ContractReport {
  const { balance } = contract;
  const split = {
    owed: balance ?? 0n,
    unclear: 0n,
    reason: 'It came as deposits.',
    exit: unknownExit('None was sought.'),
  };
  return unscannedReport(contract, { ...unsplit({ asset, balance }), ...split }, chainId);
}

function largestFirst(contracts: ContractReport[]): ContractReport[] {
  const byPart = (a: ContractReport, b: ContractReport, part: Part): number =>
    descending(partOf(a, part), partOf(b, part));
  return contracts.toSorted(
    (a, b) =>
      byPart(a, b, 'stuck') ||
      byPart(a, b, 'unclear') ||
      byPart(a, b, 'owed') ||
      a.address.localeCompare(b.address),
  );
}

export function holdersReport(holders: [Address, Sighting][]): HoldersReport {
  return {
    count: holders.length,
    balance: `${sum(holders.map(([, { balance }]) => balance ?? 0n))}`,
  };
}

const CONTRACT_KINDS: HolderKind[] = ['unsorted', 'contract', 'releasable'];

/** The token can be stuck in this holder, as far as is known. */
export const isContract = ([, { kind }]: [Address, Sighting]): boolean =>
  CONTRACT_KINDS.includes(kind);

export interface CensusFacts {
  at: { id: number; block: number; timestamp: number };
  token: CensusToken;
  source: CensusTotals['source'];
  /** Every account that has been sighted. */
  holders: [Address, Sighting][];
  gaps: string[];
}

export function censusReport({
  at,
  token,
  source,
  holders,
  gaps: censusGaps,
}: CensusFacts): CensusReport {
  const contractHolders = holders.filter(isContract);
  const reports = contractHolders.map(
    ([address, { balance, study }]) =>
      study?.report ??
      unscannedReport({ address, proxy: null, balance }, unsplit({ asset: token, balance }), at.id),
  );
  const contracts = largestFirst(reports);
  const totalOf = (part: Part): string =>
    `${sum(contracts.map((contract) => partOf(contract, part)))}`;
  const gaps = unique([
    ...censusGaps,
    ...contractHolders.flatMap(([, { study }]) => study?.gaps ?? []),
  ]);
  const census: CensusTotals = {
    ...reportedAsset(token),
    token: checksum(token.token),
    tokenId: null,
    supply: token.supply?.toString() ?? null,
    source,
    earliestBlock: holders.reduce((earliest, [, { block }]) => Math.min(earliest, block), at.block),
    stuck: totalOf('stuck'),
    owed: totalOf('owed'),
    unclear: totalOf('unclear'),
    studied: holdersReport(contractHolders.filter(([, { study }]) => study)),
    unstudied: holdersReport(contractHolders.filter(([, { study }]) => !study)),
    wallets: holdersReport(holders.filter(([, { kind }]) => kind === 'wallet')),
    keys: holdersReport(holders.filter(([, { kind }]) => kind === 'key')),
  };
  return { ...scanReport(at, []), complete: gaps.length === 0, gaps, contracts, census };
}
