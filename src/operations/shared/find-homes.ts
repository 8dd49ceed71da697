// For the addresses of a scan that have no code: whether a contract of another chain can be made
// there.
import { getCode, isKeyAccount, type Snapshot } from '../../chain/chain';
import { type Address, checksum, toAddress } from '../../model/address';
import { asFailure, InputError } from '../../model/errors';
import type { HomeReport } from '../../model/reports/home-report';
import type { ContractReport, ScanReport } from '../../model/reports/report';
import { isPresent } from '../../model/utils/collections';
import type { ScanRequest } from '../types';
import type { Context } from './context';
import { type Home, openHome, strandedOptionsOf } from './home';

/**
 * The config's other networks that have a contract at the address. One that cannot be asked gets a
 * warning.
 */
export async function homesOf(context: Context, here: Snapshot, address: Address): Promise<Home[]> {
  const otherChains = Object.values(context.config.networks).filter(
    ({ chainId }) => chainId !== here.id,
  );
  async function homeAt(name: string): Promise<Home | undefined> {
    const home = await openHome(context, here, { home: name });
    return isKeyAccount(await getCode(home.at, address)) ? undefined : home;
  }
  const asked = otherChains
    .filter(({ name }) => name !== context.network?.name)
    .map(({ name }) =>
      homeAt(name).catch((error) => {
        context.observer.warn(
          `${name} was not asked for a contract at ${checksum(address)}: ${asFailure(error).message}.`,
        );
        return undefined;
      }),
    );
  return (await Promise.all(asked)).filter(isPresent);
}

async function reportOn(
  context: Context,
  here: Snapshot,
  home: Home,
  contract: ContractReport,
): Promise<HomeReport> {
  const { assess } = await import('../../recreate/assess');
  const options = strandedOptionsOf(context);
  const held = contract.holdings.flatMap(({ standard, token, spam }) =>
    standard === 'erc20' && token && !spam ? [toAddress(token)] : [],
  );
  const tokens = [...(options.tokens ?? []), ...held];
  const { report } = await assess({ here, home: home.at }, toAddress(contract.address), {
    ...options,
    tokens,
  });
  return { ...report, network: home.network };
}

/**
 * The report of the first home from which the contract can be made; else of the first from which it
 * might be.
 */
async function bestReport(
  context: Context,
  here: Snapshot,
  homes: Home[],
  contract: ContractReport,
): Promise<HomeReport | undefined> {
  const reports: HomeReport[] = [];
  for (const home of homes) {
    const report = await reportOn(context, here, home, contract);
    if (report.verdict === 'possible') return report;
    reports.push(report);
  }
  return reports.find(({ verdict }) => verdict !== 'impossible') ?? reports[0];
}

export function requireHomeForExplorer({ home, homeExplorer }: ScanRequest): void {
  if (homeExplorer !== undefined && home === undefined)
    throw new InputError('--home-explorer needs --home', { next: 'Add --home <url|network>.' });
}

/**
 * Without --home, the config's networks are searched for a home of each address that has funds and
 * no code.
 */
export async function withHomes(
  context: Context,
  here: Snapshot,
  report: ScanReport,
  { home, homeExplorer }: ScanRequest,
): Promise<ScanReport> {
  const named =
    home === undefined ? undefined : await openHome(context, here, { home, homeExplorer });
  const contracts: ContractReport[] = [];
  for (const contract of report.contracts) {
    const isStranded = contract.noContract && contract.holdings.some(({ spam }) => !spam);
    let homes: Home[] = [];
    if (named) homes = [named];
    else if (isStranded) homes = await homesOf(context, here, toAddress(contract.address));
    const best = await bestReport(context, here, homes, contract);
    contracts.push(best ? { ...contract, home: best } : contract);
  }
  const homeGaps: string[] = [];
  for (const { address, home: homeReport } of contracts) {
    if (homeReport?.verdict !== 'unknown') continue;
    homeGaps.push([`${address}:`, homeReport.why, homeReport.next].filter(Boolean).join(' '));
  }
  return {
    ...report,
    contracts,
    gaps: [...report.gaps, ...homeGaps],
    complete: report.complete && homeGaps.length === 0,
  };
}
