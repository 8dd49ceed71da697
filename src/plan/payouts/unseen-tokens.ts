// A way out may take tokens along that the scan did not find: it read part of the history, or they
// arrive later.
import { transferCall } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { accountsTouched } from '../../chain/simulate/access-list';
import { changeOf, tryEach } from '../../chain/simulate/probe';
import { supportsOverrides } from '../../chain/simulate/state-overrides';
import { RECIPIENT } from '../../exits/exit';
import { readAssetBalances } from '../../holdings/balances';
import type { Address } from '../../model/address';
import { type Asset, fullAssetName, nativeAsset } from '../../model/asset';
import type { Balance } from '../../model/holding';
import type { Plan } from '../../model/plan';
import type { Step } from '../../model/step';
import { unique, uniqueBy, zip } from '../../model/utils/collections';
import type { ContractScan } from '../../scan/contract-scan';
import { callOf } from '../through-admins/bundles';

export interface Unseen {
  /**
   * Tokens that the contract holds and the scan did not find. They are to be watched like the
   * scan's own guards.
   */
  tokens: Asset[];
  /** Assets to be watched too, of which the contract holds none yet. */
  absent: Asset[];
  /**
   * The steps of which it is not known what else they reach, in a contract that can take deposits.
   */
  unchecked: Step[];
  warnings: string[];
}

export const functionKey = ({ to, data }: Step): string => to + data.slice(0, 10);

/**
 * The steps that take from `holder`, less calls to the token itself (as after an approval), which
 * move nothing else.
 */
export const callsOnHolder = (steps: Step[], holder: Address): Step[] =>
  steps.filter(({ to, payments }) =>
    payments.some(({ from, asset }) => from === holder && (to !== asset.token || to === holder)),
  );

/**
 * The candidates that only mirror an asset which the steps take: a token's second address, its
 * ledger, or a token that shows the native coin. Each falls with a plain transfer of the real
 * asset.
 */
async function findEchoes(
  at: Snapshot,
  holder: Address,
  candidates: Asset[],
  steps: Step[],
): Promise<Set<Asset>> {
  if (candidates.length === 0 || !(await supportsOverrides(at))) return new Set();
  const taken = steps.flatMap(({ payments }) => payments.filter(({ from }) => from === holder));
  const watches = candidates.map((asset) => ({ asset, account: holder }));
  const trials = uniqueBy(taken, ({ asset }) => asset.token).map(({ asset, amount }) => ({
    call: { from: holder, ...transferCall(asset, holder, RECIPIENT, amount) },
    watches,
  }));
  const results = await tryEach(at, trials);
  const hasFallen = (place: number): boolean =>
    results.some((result) => (changeOf(result, place) ?? 0n) < 0n);
  return new Set(candidates.filter((_, place) => hasFallen(place)));
}

/** The balances of those accounts that are tokens of their own, apart from the `knownAssets`. */
async function tokensAmong(
  at: Snapshot,
  holder: Address,
  accounts: Address[],
  knownAssets: Asset[],
  steps: Step[],
): Promise<Balance[]> {
  const knownTokens = new Set(knownAssets.map(({ token }) => token));
  const wanted = unique(accounts).filter((token) => !knownTokens.has(token));
  const balances = await readAssetBalances(
    at,
    wanted.map((token) => ({ holder, id: { standard: 'erc20', token, tokenId: null } })),
  );
  const tokens = balances.filter(
    ({ asset, balance }) => balance !== null && (asset.symbol !== null || asset.decimals !== null),
  );
  const held = tokens.filter(({ balance }) => balance).map(({ asset }) => asset);
  const echoes = await findEchoes(at, holder, held, steps);
  return tokens.filter(({ asset }) => !echoes.has(asset));
}

/** The tokens that the contract names or that these steps reach, if the scan did not find them. */
export async function findUnseenTokens(
  at: Snapshot,
  scanned: ContractScan,
  steps: Step[],
): Promise<Unseen> {
  const { address: holder, profile, guards, bystanders, holdings, mayLackTokens } = scanned;
  const taking = callsOnHolder(steps, holder);
  // Our own contracts guard what they owe, and a wallet's transfer moves one token.
  if (!profile || profile.releasable?.ours || profile.wallet || taking.length === 0) {
    return { tokens: [], absent: [], unchecked: [], warnings: [] };
  }
  const samples = uniqueBy(taking, functionKey);
  const touched = await Promise.all(
    samples.map((step) => accountsTouched(at, step.actor.address, callOf(step))),
  );
  const reached = touched.flatMap((accounts) => accounts ?? []);
  const knownAssets = [...guards, ...bystanders, ...holdings.map(({ asset }) => asset)];
  const candidates = [...reached, ...profile.named, ...profile.stored, ...profile.listed];
  const newTokens = await tokensAmong(at, holder, candidates, knownAssets, taking);
  const held = newTokens.filter(({ balance }) => balance).map(({ asset }) => asset);
  const absent = newTokens.filter(({ balance }) => !balance).map(({ asset }) => asset);
  const isCoinKnown = knownAssets.some(({ token }) => token === null);

  const reachedBySweeps = zip(samples, touched)
    .filter(([{ payments }]) => payments.some(({ takesAll }) => takesAll))
    .flatMap(([, accounts]) => accounts ?? []);
  const sweptIfTheyArrive = absent.filter(
    ({ token, symbol }) => symbol && token !== holder && reachedBySweeps.includes(token as Address),
  );
  const mayHoldUnseenDeposits = mayLackTokens && profile.pullsTokens;
  const untracedFunctions = samples.filter((_, place) => touched[place] === null).map(functionKey);
  return {
    tokens: held,
    absent: isCoinKnown ? absent : [...absent, nativeAsset(at.id)],
    unchecked: mayHoldUnseenDeposits
      ? taking.filter((step) => untracedFunctions.includes(functionKey(step)))
      : [],
    warnings: sweptIfTheyArrive.map(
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
  const knownAssets = [
    ...guards,
    ...steps.flatMap(({ payments }) => payments.map(({ asset }) => asset)),
  ];
  const balances = await tokensAmong(at, subject, reached ?? [], knownAssets, [step]);
  return balances.map(({ asset }) => asset);
}
