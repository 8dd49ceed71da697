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
  /** The steps of which it is not known what else they reach, in a contract that can take deposits. */
  unchecked: Step[];
}

export const UNCHECKED =
  'Only part of the history was read, and it could not be seen which other tokens the call reaches.';

const functionOf = ({ to, data }: Step): string => to + data.slice(0, 10);

/** The tokens that the contract holds and that it names or that these steps reach, if the scan did not find them. */
export async function findUnseenTokens(at: Snapshot, scanned: ContractScan, steps: Step[]): Promise<Unseen> {
  const { address: holder, profile, guards, bystanders, holdings, mayLackTokens } = scanned;
  // A call to the token itself, as after an approval, moves nothing else.
  const taking = steps.filter(({ to, payments }) =>
    payments.some(({ from, asset }) => from === holder && (to !== asset.token || to === holder)),
  );
  // Our own contracts guard what they owe, and a wallet's transfer moves one token.
  if (!mayLackTokens || !profile || profile.releasable?.ours || profile.wallet || taking.length === 0)
    return { tokens: [], unchecked: [] };
  const samples = uniqueBy(taking, functionOf);
  const touched = await Promise.all(samples.map((step) => accountsTouched(at, step.actor.address, callOf(step))));
  const seen = new Set([...guards, ...bystanders, ...holdings.map(({ asset }) => asset)].map(({ token }) => token));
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
  // A token's ledger in another contract, and its second address, fall along with it.
  const isEcho = (asset: Asset, balance: bigint): boolean =>
    (asset.symbol === null && asset.decimals === null) ||
    holdings.some((held) => held.balance === balance && held.asset.symbol === asset.symbol);
  const unknown = samples.filter((_, place) => profile.pullsTokens && touched[place] === null).map(functionOf);
  return {
    tokens: balances.flatMap(({ asset, balance }) => (balance && !isEcho(asset, balance) ? [asset] : [])),
    unchecked: taking.filter((step) => unknown.includes(functionOf(step))),
  };
}
