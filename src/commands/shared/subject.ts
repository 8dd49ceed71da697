import type { Address, Hex } from '../../model/address';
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
  { redirects, ...focus }: Pick<ExamineOptions, 'only' | 'assets'> & { redirects?: Map<Hex, Address> },
): Promise<Findings> {
  await requireContract(at, contract);
  const settings = await examineOptions(context, at, options, { hints: sender ? [sender] : [], journals, redirects });
  const target = context.target(contract, optionalCount(options.fromBlock, '--from-block'));
  return (await examine(at, [target], { ...settings, ...focus }))[0] as Findings;
}
