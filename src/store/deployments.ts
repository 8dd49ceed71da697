import { join } from 'node:path';
import { z } from 'zod';
import { checksum, type Hex } from '../model/address';
import type { Recorded } from '../model/step';
import { readStored, writeAtomically } from './files';
import { recorded } from './journal-format';

const VERSION = 1;
const IDENTITY_KEYS = ['kind', 'address', 'transaction', 'implementation'] as const;
const ADDRESS_KEYS = ['address', 'implementation', 'previous'];

const fileSchema = z.object({
  version: z.literal(VERSION),
  records: z.array(
    recorded.extend({ transaction: z.string().nullable(), block: z.number().nullable() }),
  ),
});

export interface DeploymentRecord extends Recorded {
  transaction: Hex | null;
  block: number | null;
}

const pathOf = (stateDir: string, chainId: number): string =>
  join(stateDir, 'deployments', `${chainId}.json`);

/** What was deployed and upgraded on a chain, oldest first. */
export function readRecords(stateDir: string, chainId: number): DeploymentRecord[] {
  const file = readStored(pathOf(stateDir, chainId), VERSION, (json) => fileSchema.parse(json));
  return file?.records ?? [];
}

function withChecksums(key: string, value: unknown): unknown {
  const isAddress = ADDRESS_KEYS.includes(key) && typeof value === 'string';
  return isAddress ? checksum(value as Recorded['address']) : value;
}

/** Adding the same record again changes nothing, so a resumed plan may repeat it. */
export function addRecord(stateDir: string, chainId: number, record: DeploymentRecord): void {
  const records = readRecords(stateDir, chainId);
  const isSameRecord = (stored: DeploymentRecord): boolean =>
    IDENTITY_KEYS.every((key) => stored[key] === record[key]);
  if (records.some(isSameRecord)) return;
  const file = { version: VERSION, records: [...records, record] };
  const text = JSON.stringify(file, withChecksums, 2);
  writeAtomically(pathOf(stateDir, chainId), `${text}\n`);
}
