import type { Address } from '../../model/address';
import type { Overrides } from '../../model/overrides';
import { requireContract } from '../../plan/lists';
import { examine } from '../../scan/examine';
import type { ExamineOptions, Findings } from '../../scan/findings';
import { type Context, optionalCount } from './context';
import { examineOptions, type ScanningOptions } from './scanning';
import type { Planning } from './write';

/** Scans the contract that a write is about to move funds from. */
export async function examineSubject(
  context: Context,
  { at, sender, journals }: Planning,
  contract: Address,
  options: ScanningOptions,
  { overrides, ...focus }: Pick<ExamineOptions, 'only' | 'assets' | 'follow'> & { overrides?: Overrides },
): Promise<Findings> {
  await requireContract(at, contract);
  const settings = await examineOptions(context, at, options, { hints: sender ? [sender] : [], journals, overrides });
  const target = context.target(contract, optionalCount(options.fromBlock, '--from-block'));
  return (await examine(at, [target], { ...settings, ...focus }))[0] as Findings;
}
