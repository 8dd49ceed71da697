// The second veto's simulation: past users call the contract's simple functions, now and a year on.

import type { Profile } from '../../authority/profile';
import { quantity, type Snapshot } from '../../chain/chain';
import { type ContractFunction, isReadOnly } from '../../chain/code/bytecode';
import {
  changeOf,
  type ProbeResult,
  type Trial,
  tryEach,
  type Watch,
} from '../../chain/simulate/probe';
import { type BlockOverrides, supportsBlockOverrides } from '../../chain/simulate/state-overrides';
import { type Hex, wordOf } from '../../model/address';
import type { Asset } from '../../model/asset';
import { chunk, zip } from '../../model/utils/collections';
import type { ContractFacts, PastWithdrawal } from '../facts';
import { callsOf, typesOf, wordsIn } from './arguments';
import type { User } from './users';
import { namesOf } from './views';

const YEAR = { seconds: 31_536_000, blocks: 2_628_000 };
const CALLS_PER_FUNCTION = 6;
const WATCHES_PER_TRIAL = 100;

export interface UserCallContext {
  at: Snapshot;
  profile: Profile;
  contract: ContractFacts;
  /** Undefined stands for now. */
  times: (BlockOverrides | undefined)[];
}

export async function timesToTry(at: Snapshot): Promise<UserCallContext['times']> {
  const later = {
    time: quantity(at.timestamp + YEAR.seconds),
    number: quantity(at.block + YEAR.blocks),
  };
  return (await supportsBlockOverrides(at, later)) ? [undefined, later] : [undefined];
}

/**
 * The functions by which a user might withdraw. A rescue function is left out, even one that anyone
 * may call: it is a way out for mistakes, and shows no claim on them.
 */
function claimFunctions({ profile, contract }: UserCallContext): ContractFunction[] {
  const simpleWrites = profile.functions.filter((fn) => !isReadOnly(fn) && typesOf(fn).length <= 2);
  return simpleWrites.filter(({ selector }) => !contract.isRescueFunction(selector));
}

function callsBy({ address, amount }: User, fn: ContractFunction, names: string[]): Hex[] {
  const numbers = [amount || 1n, 0n, 1n].map(wordOf);
  const addresses = [...names, wordOf(address)];
  return callsOf(fn, { addresses, numbers }).slice(0, CALLS_PER_FUNCTION);
}

/** The trials that succeed, once for each time at which they do. */
async function tryAtAllTimes(
  { at, times }: UserCallContext,
  trials: Trial[],
): Promise<(Trial & { result: ProbeResult })[]> {
  const runs = await Promise.all(times.map((later) => tryEach(at, trials, { later })));
  return runs
    .flatMap((results) => zip(trials, results))
    .filter(([, result]) => result.ok)
    .map(([trial, result]) => ({ ...trial, result }));
}

const trialOf = (
  { profile }: UserCallContext,
  { address }: User,
  data: Hex,
  watches: Watch[],
): Trial => ({
  call: { from: address, to: profile.address, data, value: 0n },
  watches,
});

/**
 * For an asset that the contract uses: each call after which it has less, with what the matching
 * views then say.
 */
export async function findPayouts(
  caller: UserCallContext,
  asset: Asset,
  users: User[],
  views: { data: Hex; word: number }[],
): Promise<PastWithdrawal[]> {
  const { address: holder } = caller.profile;
  const watches: Watch[] = [
    { asset, account: holder },
    ...views.map((view) => ({ to: holder, ...view })),
  ];
  const names = namesOf(asset, caller.profile);
  const trials = users.flatMap((user) => {
    const calls = claimFunctions(caller).flatMap((fn) => callsBy(user, fn, names));
    return calls.map((data) => trialOf(caller, user, data, watches));
  });

  const payouts: PastWithdrawal[] = [];
  for (const { call, result } of await tryAtAllTimes(caller, trials)) {
    if ((changeOf(result, 0) ?? 0n) >= 0n) continue;
    const [balance = null, ...viewValues] = result.after;
    payouts.push({ selector: call.data.slice(0, 10), balance, views: viewValues });
  }
  return payouts;
}

/** A user's calls that name no asset, with the contract's balance of every asset watched. */
function trialsNamingNoAsset(
  caller: UserCallContext,
  claims: ContractFunction[],
  user: User,
  assets: Asset[],
): Trial[] {
  const calls = claims.flatMap((fn) => callsBy(user, fn, []));
  return chunk(assets, WATCHES_PER_TRIAL).flatMap((watched) => {
    const watches = watched.map((asset) => ({ asset, account: caller.profile.address }));
    return calls.map((data) => trialOf(caller, user, data, watches));
  });
}

/** A user's calls that take only addresses, one of which is the asset's, such as `claim(token)`. */
function trialsNamingAsset(
  caller: UserCallContext,
  claims: ContractFunction[],
  user: User,
  asset: Asset,
): Trial[] {
  const names = namesOf(asset, caller.profile);
  const watches = [{ asset, account: caller.profile.address }];
  const takingAddresses = claims.filter(({ types }) => /^address(,address)?$/.test(types));
  const calls = takingAddresses.flatMap((fn) => callsBy(user, fn, names));
  const namesAssetOnce = (data: Hex): boolean =>
    wordsIn(data).filter((word) => names.includes(word)).length === 1;
  return calls.filter(namesAssetOnce).map((data) => trialOf(caller, user, data, watches));
}

/**
 * For each asset that the contract has no known use for: the calls that pay some to their caller.
 * The calls that name an asset are tried for the first user only.
 */
export async function findForeignPayouts(
  caller: UserCallContext,
  assets: Asset[],
  users: User[],
): Promise<PastWithdrawal[][]> {
  const claims = claimFunctions(caller);
  const [firstUser] = users;
  const trials = users.flatMap((user) => trialsNamingNoAsset(caller, claims, user, assets));
  if (firstUser) {
    for (const asset of assets) trials.push(...trialsNamingAsset(caller, claims, firstUser, asset));
  }

  // A call may mint the caller some, or push the asset to the admin, so both sides have to change.
  // Where the contract's balance falls, the call is run again with the caller's balance watched.
  const reruns: Trial[] = [];
  for (const { call, watches, result } of await tryAtAllTimes(caller, trials)) {
    for (const [index, watch] of watches.entries()) {
      const hasFallen = (changeOf(result, index) ?? 0n) < 0n;
      if ('asset' in watch && hasFallen) {
        reruns.push({ call, watches: [{ ...watch, account: call.from }] });
      }
    }
  }

  const payouts = new Map(assets.map((asset): [Asset, PastWithdrawal[]] => [asset, []]));
  for (const { call, watches, result } of await tryAtAllTimes(caller, reruns)) {
    const [watch] = watches;
    const hasRisen = (changeOf(result, 0) ?? 0n) > 0n;
    if (!watch || !('asset' in watch) || !hasRisen) continue;
    const selector = call.data.slice(0, 10);
    payouts.get(watch.asset)?.push({ selector, balance: null, views: [] });
  }
  return [...payouts.values()];
}
