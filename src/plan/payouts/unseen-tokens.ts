// A scan of part of the history does not find every token in the contract, and a way out may take those along.
import type { Snapshot } from '../../chain/chain';
import { accountsTouched } from '../../chain/simulate/access-list';
import { readWanted } from '../../holdings/balances';
import type { Asset } from '../../model/asset';
import type { Step } from '../../model/plan';
import { unique, uniqueBy } from '../../model/utils/collections';
import type { ContractScan } from '../../scan/contract-scan';
import { callOf } from '../admins/bundles';

export interface Unseen {
  /** To be watched like the scan's own guards. */
  tokens: Asset[];
  warnings: string[];
}

const UNCHECKED =
  'Only part of the history was read, and the endpoint does not show which tokens these calls reach. One that the scan did not find could leave with them.';

/** The tokens that the contract holds and that it names or that these steps reach, if the scan did not find them. */
export async function findUnseenTokens(at: Snapshot, scanned: ContractScan, steps: Step[]): Promise<Unseen> {
  const { address: holder, profile, guards, holdings, mayLackTokens } = scanned;
  const taking = steps.filter(({ payments }) => payments.some(({ from }) => from === holder));
  // Our own contracts guard what they owe, and a wallet's transfer moves one token.
  if (!mayLackTokens || !profile || profile.releasable?.ours || profile.wallet || taking.length === 0)
    return { tokens: [], warnings: [] };
  const samples = uniqueBy(taking, ({ to, data }) => to + data.slice(0, 10));
  const touched = await Promise.all(samples.map((step) => accountsTouched(at, step.actor.address, callOf(step))));
  const seen = new Set([...guards, ...holdings.map(({ asset }) => asset)].map(({ token }) => token));
  const candidates = unique([
    ...touched.flatMap((accounts) => accounts ?? []),
    ...profile.named,
    ...profile.stored,
    ...profile.listed,
  ]);
  const wanted = candidates.filter((token) => !seen.has(token));
  const balances = await readWanted(
    at,
    wanted.map((token) => ({ holder, id: { standard: 'erc20', token, tokenId: null } })),
  );
  // A token's second address, or its storage contract, shows the same balance and falls with it.
  const tokens = balances.flatMap(({ asset, balance }) =>
    balance && !holdings.some((held) => held.balance === balance && isEchoOf(held.asset, asset)) ? [asset] : [],
  );
  return { tokens, warnings: touched.includes(null) && profile.pullsTokens ? [UNCHECKED] : [] };
}

const isEchoOf = (real: Asset, echo: Asset): boolean => echo.symbol === null || echo.symbol === real.symbol;
