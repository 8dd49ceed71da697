// A scan of the config's contracts. It is handed the scan to run, so that a quick one loads nothing
// of a full one.
import { asFailure, InputError, StuckFundsError } from '../model/errors';
import type { ScanReport } from '../model/reports/report';
import { joinNetworks, type NetworkScan } from '../scan/join-networks';
import { type Context, contextOf } from './shared/context';
import { clientOf, failureAsGap, networksWithContracts, spansNetworks } from './shared/networks';
import type { Client, ConfigScanRequest, ScanRequest } from './types';

type Scan = (client: Client, addresses: string[], options: ScanRequest) => Promise<ScanReport>;

function refuseOptionsOfOneChain({
  block,
  fromBlock,
  overrides,
  overridesFile,
  home,
}: ConfigScanRequest): void {
  const isGiven = {
    "--block's number": typeof block === 'number',
    '--from-block': fromBlock !== undefined,
    '--home': home !== undefined,
    '--overrides': overrides !== undefined || overridesFile !== undefined,
  };
  const [flag] = Object.entries(isGiven).find(([, given]) => given) ?? [];
  if (flag) {
    throw new InputError(`${flag} cannot serve several networks`, {
      next: 'Choose one with --network.',
    });
  }
}

function nothingToScan({ tokens, ignore }: ConfigScanRequest): InputError {
  const where = tokens || ignore ? ' before --token and --ignore, which take several values' : '';
  return new InputError('there is nothing to scan', {
    next: `Give an address${where}, or --tx <hash>. Or list contracts under a network in the config.`,
  });
}

function networkScan({ network }: Context, outcome: ScanReport | StuckFundsError): NetworkScan {
  const name = network?.name ?? '';
  if (!(outcome instanceof StuckFundsError)) return { name, report: outcome };
  return {
    name,
    chainId: network?.chainId ?? null,
    gap: failureAsGap('It was not scanned', outcome),
  };
}

export async function scanNetworks(
  scan: Scan,
  client: Client,
  options: ConfigScanRequest,
): Promise<ScanReport> {
  const context = contextOf(client);
  const networks = networksWithContracts(context, nothingToScan(options));
  if (!spansNetworks(context)) return scan(client, context.contracts, options);
  if (networks.length > 1) refuseOptionsOfOneChain(options);

  const scans: NetworkScan[] = [];
  const refusals: InputError[] = [];
  // In turn, since each may show its progress, or ask before a long crawl.
  for (const network of networks) {
    const outcome = await scan(clientOf(network), network.contracts, options).catch(asFailure);
    if (outcome instanceof InputError) refusals.push(outcome);
    scans.push(networkScan(network, outcome));
  }
  // What every network refuses is bad input, and no gap.
  if (refusals.length === networks.length) throw refusals[0];
  return joinNetworks(scans);
}
