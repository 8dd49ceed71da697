// The ids of the sets of gaps that a webhook has got since the last complete audit.
import { join } from 'node:path';
import { z } from 'zod';
import { readStored, writeAtomically } from './files';

const VERSION = 1;
const schema = z.object({ version: z.literal(VERSION), sent: z.array(z.string()) });

const pathOf = (stateDir: string, key: string): string => join(stateDir, 'gaps', `${key}.json`);

export const readSentGaps = (stateDir: string, key: string): string[] =>
  readStored(pathOf(stateDir, key), VERSION, (json) => schema.parse(json))?.sent ?? [];

export function writeSentGaps(stateDir: string, key: string, sent: string[]): void {
  const text = JSON.stringify({ version: VERSION, sent }, null, 2);
  writeAtomically(pathOf(stateDir, key), `${text}\n`);
}
