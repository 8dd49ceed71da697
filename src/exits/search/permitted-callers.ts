import { profileOf } from '../../authority/profile';
import { authorityOf } from '../../authority/resolve-authority';
import type { Message } from '../../chain/assets';
import type { Chain, Snapshot } from '../../chain/chain';
import { explorerAdvice } from '../../chain/explorer-advice';
import { type Address, checksum } from '../../model/address';
import type { Authority } from '../../model/authority';
import { StuckFundsError } from '../../model/errors';
import { zip } from '../../model/utils/collections';
import { sentence } from '../../model/utils/text';
import { CandidateCallers } from './candidate-callers';
import { callSucceeds } from './without-state-overrides';

export class UnfinishedExitSearch extends StuckFundsError {
  constructor(
    chain: Chain,
    contract: Address,
    readonly reasons: Set<string>,
  ) {
    super(`it cannot be told who controls ${checksum(contract)}`, {
      why: sentence([...reasons].join('; ')),
      next: `Name the admin with --from, or ${explorerAdvice(chain)}.`,
    });
  }
}

/**
 * The accounts around a contract for which `passes` holds, from the nearest wave of candidates that
 * has any.
 */
export async function findCallers(
  at: Snapshot,
  contract: Address,
  hints: Address[],
  passes: (callers: Address[]) => Promise<boolean[]>,
): Promise<Authority[]> {
  const permittedAmong = async (callers: Address[]): Promise<Authority[]> => {
    if (callers.length === 0) return [];
    const permitted = zip(callers, await passes(callers)).filter(([, ok]) => ok);
    return Promise.all(permitted.map(([caller]) => authorityOf(at, caller, hints)));
  };
  const hinted = await permittedAmong(hints);
  if (hinted.length > 0) return hinted;
  const profile = await profileOf(at, contract, hints);
  const candidates = new CandidateCallers(at, {
    profile,
    mentions: new Map(),
    lacksRoles: true,
    hints,
    bystanders: new Set(),
  });
  for await (const wave of candidates.waves()) {
    const permitted = await permittedAmong(wave.map(({ address }) => address));
    if (permitted.length > 0) return permitted;
  }
  if (candidates.unsearched.size > 0) {
    throw new UnfinishedExitSearch(at, contract, candidates.unsearched);
  }
  return [];
}

/** Who can make this call without a revert. */
export function findPermitted(
  at: Snapshot,
  contract: Address,
  message: Message,
  hints: Address[],
): Promise<Authority[]> {
  return findCallers(at, contract, hints, (callers) =>
    Promise.all(callers.map((caller) => callSucceeds(at, caller, message))),
  );
}
