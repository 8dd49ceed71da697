// Simulates the calls, and scans the contracts that they pay out of.
import { supportsOverrides } from '../chain/simulate/state-overrides';
import { type Address, toAddress } from '../model/address';
import { tokenOrZero } from '../model/asset';
import type { Holding } from '../model/holding';
import type { Lot } from '../model/lot';
import { lotId } from '../model/refunds/memo';
import { groupBy, isPresent, totalOf, unique } from '../model/utils/collections';
import type { ContractScan } from '../scan/contract-scan';
import { isDistribution } from './account-for-calls';
import { accountsNamed } from './calldata';
import type { VerifyContext } from './context';
import { type Distributor, findDistributors } from './distributors';
import { type MeasuredCalls, measure, type WatchList } from './measure';
import type { NetMovement } from './movements';
import { payoutsOf } from './payouts';
import { scanSources } from './scan-sources';
import { NotSimulated } from './simulate-calls';
import type { FinalCall } from './unwrap';
import { likelyAssets, scannedAssets } from './watched-assets';

export interface Observed extends MeasuredCalls {
  scans: ContractScan[];
  /** The assets that the first simulation watched around each call. */
  likelyAssetsOf: WatchList['assetsOf'];
  distributors: Map<Address, Distributor>;
}

/** Whether the funds leave the account that makes the call, and not a contract that it calls. */
export function isPaidByCaller(calls: FinalCall[], { call, from }: NetMovement): boolean {
  return calls[call]?.from === from;
}

/** The accounts that the holdings' ways out pay, where the caller cannot choose. */
export function fixedPayeesOf(holdings: Holding[]): Address[] {
  const routes = holdings.flatMap(({ exit }) => exit.routes);
  return routes.map(({ payee }) => payee).filter(isPresent);
}

/**
 * Returns the test for a lot that the calls may refund. The scan reads the history of such a lot's
 * payee, whatever that costs.
 */
function mayBeRefunded(context: VerifyContext): (lot: Lot) => boolean {
  const { calls, callers, memo, accepted, tree, declared } = context;
  const leaves = [...(tree?.entries() ?? [])].map(([, leaf]) => leaf);
  const recipients = leaves.map(([, , recipient]) => toAddress(recipient));
  const accounts = new Set([...callers, ...calls.flatMap(accountsNamed), ...recipients]);
  const namedLots = new Set([...memo, ...(declared?.lots ?? [])].map(({ lot }) => lot));
  const redirects = accepted.overrides.filter(({ recipient }) => recipient);
  const redirected = new Set(redirects.map(({ transaction }) => transaction));
  return ({ transaction, sender }) =>
    accounts.has(sender) ||
    redirected.has(transaction) ||
    namedLots.has(lotId(transaction, sender));
}

/** For the first simulation: every asset that a call may mean, and who may pay or get it. */
async function roughWatchList(
  { at, calls, callers, scanning }: VerifyContext,
  distributors: Set<Address>,
): Promise<WatchList> {
  const { contract, also = [] } = scanning;
  const tokenHints = also.flatMap(({ assets }) => assets.map(tokenOrZero));
  const likelyAssetsOf = await likelyAssets(at, calls, tokenHints);
  const contracts = [contract, ...also.map(({ address }) => address)].filter(isPresent);
  return {
    assetsOf: (call, place) =>
      isDistribution(call, distributors) ? [] : likelyAssetsOf(call, place),
    unnamed: [...callers, ...contracts],
  };
}

function scanPayers(context: VerifyContext, movements: NetMovement[]): Promise<ContractScan[]> {
  const { at, calls, callers, scanning, accepted } = context;
  const isForward = (movement: NetMovement): boolean => isPaidByCaller(calls, movement);
  const withdrawals = movements.filter((movement) => !isForward(movement));
  const payouts = [...withdrawals, ...payoutsOf(movements, isForward)];
  const sources = { payouts, callers, isToBePaid: mayBeRefunded(context) };
  return scanSources(at, sources, scanning, accepted);
}

/**
 * The NFTs that leave without their ids being known. If a collection's `balanceOf` falls by 3 in
 * the first simulation, and the second sees 2 ids leave, this is a movement of 1.
 */
function unidentifiedNfts(rough: NetMovement[], exact: NetMovement[]): NetMovement[] {
  const keyOf = ({ call, asset, from }: NetMovement): string => `${call} ${asset.token} ${from}`;
  const identified = groupBy(exact, keyOf);
  const unidentified: NetMovement[] = [];
  for (const [key, counted] of groupBy(rough, keyOf)) {
    const amount = totalOf(counted) - totalOf(identified.get(key));
    if (amount > 0n) unidentified.push({ ...(counted[0] as NetMovement), amount, arrives: 0n });
  }
  return unidentified;
}

/**
 * Simulates twice. The first, rough simulation finds what to scan. The scans add single NFTs and
 * fixed payees, which the second, exact one watches.
 */
export async function observe(context: VerifyContext): Promise<Observed> {
  const { at, calls } = context;
  if (!(await supportsOverrides(at))) {
    throw new NotSimulated('the endpoint refuses state overrides', {
      next: 'Use one that takes them.',
    });
  }
  at.observer.progress('Simulating');
  const distributors = await findDistributors(at, unique(calls.flatMap(accountsNamed)));
  const roughList = await roughWatchList(context, new Set(distributors.keys()));
  const rough = await measure(at, calls, roughList);

  const scans = await scanPayers(context, rough.movements);
  const holdings = scans.flatMap((scan) => [...scan.holdings, ...scan.emptied]);
  const heldAssets = holdings.map(({ asset }) => asset);
  const exact = await measure(at, calls, {
    assetsOf: scannedAssets(rough.movements, heldAssets),
    unnamed: unique([...roughList.unnamed, ...fixedPayeesOf(holdings)]),
  });
  const movements = [...exact.movements, ...unidentifiedNfts(rough.movements, exact.movements)];
  return { ...exact, movements, scans, likelyAssetsOf: roughList.assetsOf, distributors };
}
