// A file for `verify`: a batch for the Transaction Builder, an export, or a file to sign. Only its
// calls are read.

import { z } from 'zod';
import type { Address } from '../model/address';
import { InputError } from '../model/errors';
import { arrayOf } from '../model/utils/array-schema';
import { groupDigits } from '../model/utils/text';
import { address, type BuilderCall, builderCall, builderSchema, bytes, wei } from './builder-file';
import { parseJson, propertyOf } from './json-file';
import { MIB, readTextFile } from './text-file';

const MAX_CALLS = 10_000;
const MAX_FILE_BYTES = 64 * MIB;
const IN_PARTS = 'Have it made in parts, or with --distributor.';
const NEXT =
  "Give a file for the Safe's Transaction Builder, a file to sign, or one from --export.";
/** A key that is safe to print: `chainId`, `0`. */
const PLAIN_KEY = /^\w{1,40}$/;

const stageCall = z.object({
  from: address.nullable(),
  to: address.nullable(),
  value: wei,
  data: bytes,
});
const safeTransaction = z.object({
  safe: address,
  nonce: z.int().nonnegative(),
  to: address,
  value: wei,
  data: bytes,
  operation: z.literal([0, 1]),
});

const exportSchema = z.object({
  chainId: z.int(),
  block: z.int().nonnegative(),
  stages: arrayOf(
    z.object({ notBefore: z.int().nonnegative().nullish(), calls: arrayOf(stageCall) }),
  ).default([]),
  safeTransactions: arrayOf(safeTransaction).default([]),
});

export type ExportedCalls = z.output<typeof exportSchema>;

export type CallsFile =
  | { kind: 'batch'; chainId: number; safe: Address | undefined; calls: BuilderCall[] }
  | ({ kind: 'export' } & ExportedCalls);

function parseWith<Schema extends z.ZodType>(
  schema: Schema,
  json: unknown,
  path: string,
): z.output<Schema> {
  const { data, error } = schema.safeParse(json);
  if (!error) return data;
  const keys = error.issues[0]?.path.filter((key) => PLAIN_KEY.test(String(key)));
  throw new InputError(`${path} is damaged`, {
    why: `Its "${keys?.join('.')}" is missing or malformed.`,
    next: 'Ask whoever made it for a new one.',
  });
}

function checkCallCount(calls: number, path: string): void {
  if (calls === 0) throw new InputError(`${path} has no calls`, { next: NEXT });
  if (calls <= MAX_CALLS) return;
  throw new InputError(`${path} has ${groupDigits(calls)} calls`, {
    why: `The limit is ${groupDigits(MAX_CALLS)}.`,
    next: IN_PARTS,
  });
}

async function readBatch(json: unknown, path: string): Promise<CallsFile> {
  const { chainId, meta, transactions } = parseWith(builderSchema, json, path);
  checkCallCount(transactions.length, path);
  const calls: BuilderCall[] = [];
  let digits = 0;
  for (const written of transactions) {
    const call = await builderCall(written, `${path}, transaction ${calls.length + 1}`);
    calls.push(call);
    // Calldata can outgrow the file, since a value of one digit is encoded as 64.
    digits += call.data.length;
    if (digits > MAX_FILE_BYTES) {
      throw new InputError(`${path} has too much calldata`, {
        why: 'The limit is 32 MiB.',
        next: IN_PARTS,
      });
    }
  }
  return { kind: 'batch', chainId, safe: meta?.createdFromSafeAddress || undefined, calls };
}

export async function readCallsFile(path: string, latestSchema: number): Promise<CallsFile> {
  const json = parseJson(readTextFile(path, 'the file to verify', MAX_FILE_BYTES), path);
  const isBatch = propertyOf(json, 'transactions') !== undefined;
  const isExport =
    propertyOf(json, 'stages') !== undefined || propertyOf(json, 'safeTransactions') !== undefined;
  // The Builder would run one half of such a file, and `sign` the other.
  if (isBatch && isExport) {
    throw new InputError(`${path} is both a batch and an export`, {
      next: 'Ask whoever made it for a new one.',
    });
  }
  if (isBatch) return readBatch(json, path);
  if (!isExport) throw new InputError(`${path} has no calls`, { next: NEXT });
  if (Number(propertyOf(json, 'schema')) > latestSchema) {
    throw new InputError(`${path} was written by a later stuck-funds`, {
      next: 'Upgrade stuck-funds.',
    });
  }
  const exported = parseWith(exportSchema, json, path);
  const stageCalls = exported.stages.flatMap(({ calls }) => calls);
  checkCallCount(stageCalls.length + exported.safeTransactions.length, path);
  return { kind: 'export', ...exported };
}
