import { pin } from '../../chain/chain';
import { parseHash } from '../../input/address';
import type { WrittenRow } from '../../input/overrides/parse-line';
import { refusal } from '../../input/typed-text';
import type { Override, OverrideRow, Overrides } from '../../model/refunds/overrides';
import { groupDigits } from '../../model/utils/text';
import type { OverrideOptions } from '../types';
import type { Context } from './context';

/** An entry of `{ "<hash>": "skip" }` or `{ "<hash>:<sender>": "<recipient>" }`. */
function keyedRow([key, target]: [string, string]): WrittenRow {
  const [hash = '', sender = null] = key.split(':');
  const where = 'overrides';
  return {
    transaction: parseHash(hash, where),
    sender,
    recipient: target === 'skip' ? null : target,
    where,
  };
}

async function writtenRows({
  overrides = {},
  overridesFile,
}: OverrideOptions): Promise<WrittenRow[]> {
  if (overridesFile === undefined && !Array.isArray(overrides)) {
    return Object.entries(overrides).map(keyedRow);
  }
  const { parseOverrideItems, readOverrides } = await import(
    '../../input/overrides/read-overrides'
  );
  const inFile = overridesFile === undefined ? [] : readOverrides(overridesFile);
  const given = Array.isArray(overrides)
    ? parseOverrideItems(overrides)
    : Object.entries(overrides).map(keyedRow);
  // A recipient that a program gives takes the place of the file's.
  const keyOf = ({ transaction, sender }: WrittenRow): string =>
    `${transaction} ${sender?.toLowerCase()}`;
  const replaced = new Set(given.filter(({ recipient }) => recipient !== undefined).map(keyOf));
  const kept = inFile.map((row) =>
    replaced.has(keyOf(row))
      ? { ...row, recipient: undefined, amount: undefined, signature: undefined }
      : row,
  );
  return [...kept, ...given];
}

async function recipientOf(
  context: Context,
  { recipient, where }: WrittenRow,
): Promise<Override | undefined> {
  return recipient === null ? 'skip' : context.optionalAddress(recipient, where);
}

async function resolveRow(context: Context, row: WrittenRow): Promise<OverrideRow> {
  const [sender, token, recipient] = await Promise.all([
    context.optionalAddress(row.sender ?? undefined, row.where),
    context.optionalAddress(row.token, row.where),
    recipientOf(context, row),
  ]);
  return { ...row, sender, token, recipient };
}

/** An answer for blocks that do not exist yet would excuse every payment to come. */
function refuseFutureAnswers(overrides: Overrides, head: number): void {
  const future = overrides.find(({ checked = 0 }) => checked > head);
  if (!future) return;
  throw refusal(future.where, `"checked" is beyond the newest block, ${groupDigits(head)}`, {
    why: 'No one can have checked a block that does not exist yet.',
    next: 'Give the last block that you have checked. If it is right, check the network.',
  });
}

export async function loadOverrides(
  context: Context,
  options: OverrideOptions,
): Promise<Overrides> {
  const written = await writtenRows(options);
  const rows = await Promise.all(written.map((row) => resolveRow(context, row)));
  if (rows.some(({ checked }) => checked !== undefined)) {
    const head = await pin(await context.chain());
    refuseFutureAnswers(rows, head.block);
  }
  return rows;
}
