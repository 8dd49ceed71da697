import type { ScanReport } from '../model/reports/report';
import { scan } from './scan';
import { scanNetworks } from './scan-networks';
import type { Client, ConfigScanRequest } from './types';

/**
 * What `stuck-funds scan --json` prints with no address: the config's contracts, on the client's
 * network if it was given one, and else on them all. A network that cannot be read is then a gap,
 * and stops no other.
 */
export function scanConfig(client: Client, options: ConfigScanRequest = {}): Promise<ScanReport> {
  return scanNetworks(scan, client, options);
}
