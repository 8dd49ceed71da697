import { pin } from '../chain/chain';
import { unique } from '../model/collections';
import type { ScanReport } from '../model/report';
import { examine, glance } from '../scan/examine';
import { scanReport } from '../scan/report';
import { addressOf, chainOf, examineOptions } from './handles';
import type { Connection, ScanOptions } from './types';

/** What `stuck-funds scan --json` prints. Check `complete` before taking an empty report for a clean one. */
export async function scan(
  connection: Connection,
  addresses: string | string[],
  options: ScanOptions & { block?: number; quick?: boolean } = {},
): Promise<ScanReport> {
  const targets = unique([addresses].flat().map((text) => addressOf(text, 'the address'))).map((address) => ({
    address,
    fromBlock: options.fromBlock,
  }));
  const at = await pin(chainOf(connection), options.block);
  return scanReport(
    at,
    await (options.quick ? glance : examine)(at, targets, await examineOptions(connection, options)),
  );
}
