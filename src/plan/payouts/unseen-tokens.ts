// A way out may take tokens along that the scan did not find: it read part of the history, or they arrive later.
import { transferCall } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { accountsTouched } from '../../chain/simulate/access-list';
import { changeOf, tryEach } from '../../chain/simulate/probe';
import { supportsOverrides } from '../../chain/simulate/state-overrides';
import { RECIPIENT } from '../../exits/exit';
import { readWanted } from '../../holdings/balances';
import type { Address } from '../../model/address';
import { type Asset, fullAssetName, nativeAsset } from '../../model/asset';
import type { Balance } from '../../model/holding';
import type { Plan, Step } from '../../model/plan';
import { unique, uniqueBy, zip } from '../../model/utils/collections';
import type { ContractScan } from '../../scan/contract-scan';
import { callOf } from '../through-admins/bundles';

export interface Unseen {
  /** To be watched like the scan's own guards. */
  tokens: Asset[];
  /** The same, of which the contract holds none yet. */
  absent: Asset[];
  /** The steps of which it is not known what else they reach, in a contract that can take deposits. */
  unchecked: Step[];
  warnings: string[];
}

export const UNCHECKED =
  'Only part of the history was read, and it could not be seen which other tokens the call reaches.';

export const functionOf = ({ to, data }: Step): string => to + data.slice(0, 10);

/** A call to the token itself, as after an approval, moves nothing else. */
export const callsOnHolder = (steps: Step[], holder: Address): Step[] =>
  steps.filter(({ to, payments }) =>
    payments.some(({ from, asset }) => from === holder && (to !== asset.token || to === holder)),
  );

/** A token's second address, its ledger and a token that shows the native coin all fall with a plain transfer of the real one. */
async function findEchoes(at: Snapshot, holder: Address, candidates: Asset[], steps: Step[]): Promise<Set<Asset>> {
  if (candidates.length === 0 || !(await supportsOverrides(at))) return new Set();
  const taken = steps.flatMap(({ payments }) => payments.filter(({ from }) => from === holder));
  const watches = candidates.map((asset) => ({ asset, account: holder }));
  const trials = uniqueBy(taken, ({ asset }) => asset.token).map(({ asset, amount }) => ({
    call: { from: holder, ...transferCall(asset, holder, RECIPIENT, amount) },
    watches,
  }));
  const seen = await tryEach(at, trials);
  return new Set(candidates.filter((_, place) => seen.some((result) => (changeOf(result, place) ?? 0n) < 0n)));
}

/** The balances of those accounts that are tokens of their own, apart from the `known` ones. */
async function tokensAmong(
  at: Snapshot,
  holder: Address,
  accounts: Address[],
  known: Asset[],
  steps: Step[],
): Promise<Balance[]> {
  const tokens = new Set(known.map(({ token }) => token));
  const wanted = unique(accounts).filter((token) => !tokens.has(token));
  const balances = await readWanted(
    at,
    wanted.map((token) => ({ holder, id: { standard: 'erc20', token, tokenId: null } })),
  );
  const found = balances.filter(
    ({ asset, balance }) => balance !== null && (asset.symbol !== null || asset.decimals !== null),
  );
  const echoes = await findEchoes(
    at,
    holder,
    found.flatMap(({ asset, balance }) => (balance ? [asset] : [])),
    steps,
  );
  return found.filter(({ asset }) => !echoes.has(asset));
}

/** The tokens that the contract names or that these steps reach, if the scan did not find them. */
export async function findUnseenTokens(at: Snapshot, scanned: ContractScan, steps: Step[]): Promise<Unseen> {
  const { address: holder, profile, guards, bystanders, holdings, mayLackTokens } = scanned;
  const taking = callsOnHolder(steps, holder);
  // Our own contracts guard what they owe, and a wallet's transfer moves one token.
  if (!profile || profile.releasable?.ours || profile.wallet || taking.length === 0)
    return { tokens: [], absent: [], unchecked: [], warnings: [] };
  const samples = uniqueBy(taking, functionOf);
  const touched = await Promise.all(samples.map((step) => accountsTouched(at, step.actor.address, callOf(step))));
  const reached = touched.flatMap((accounts) => accounts ?? []);
  const known = [...guards, ...bystanders, ...holdings.map(({ asset }) => asset)];
  const found = await tokensAmong(
    at,
    holder,
    [...reached, ...profile.named, ...profile.stored, ...profile.listed],
    known,
    taking,
  );
  const absent = found.flatMap(({ asset, balance }) => (balance ? [] : [asset]));
  const swept = zip(samples, touched).flatMap(([{ payments }, accounts]) =>
    payments.some(({ takesAll }) => takesAll) ? (accounts ?? []) : [],
  );
  const unknown = samples
    .filter((_, place) => mayLackTokens && profile.pullsTokens && touched[place] === null)
    .map(functionOf);
  return {
    tokens: found.flatMap(({ asset, balance }) => (balance ? [asset] : [])),
    absent: [...absent, ...(known.some(({ token }) => token === null) ? [] : [nativeAsset(at.id)])],
    unchecked: taking.filter((step) => unknown.includes(functionOf(step))),
    warnings: absent
      .filter(({ token, symbol }) => symbol && token !== holder && swept.includes(token as Address))
      .map(
        (asset) =>
          `The way out also reaches ${fullAssetName(asset)}. Do not have it executed if the contract has got some meanwhile.`,
      ),
  };
}

/** The tokens that this step reaches now, of which its plan knows nothing. */
export async function findNewTokens(
  at: Snapshot,
  { subject, guards, steps }: Pick<Plan, 'guards' | 'steps'> & { subject: Address },
  step: Step,
): Promise<Asset[]> {
  const reached = await accountsTouched(at, step.actor.address, callOf(step));
  const known = [...guards, ...steps.flatMap(({ payments }) => payments.map(({ asset }) => asset))];
  return (await tokensAmong(at, subject, reached ?? [], known, [step])).map(({ asset }) => asset);
}
