// The second veto's simulation: past users call the contract's simple functions, now and a year on.

import type { Profile } from '../../authority/profile';
import { quantity, type Snapshot } from '../../chain/chain';
import { type ContractFunction, isReadOnly } from '../../chain/code/bytecode';
import { changeOf, type ProbeResult, type Trial, tryEach, type Watch } from '../../chain/simulate/probe';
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

export interface Caller {
  at: Snapshot;
  profile: Profile;
  contract: ContractFacts;
  /** Undefined stands for now. */
  times: (BlockOverrides | undefined)[];
}

export async function timesToTry(at: Snapshot): Promise<Caller['times']> {
  const later = { time: quantity(at.timestamp + YEAR.seconds), number: quantity(at.block + YEAR.blocks) };
  return (await supportsBlockOverrides(at, later)) ? [undefined, later] : [undefined];
}

/** A rescue that is open to all is a way out for mistakes, not a user's claim. */
const claimsOf = ({ profile, contract }: Caller): ContractFunction[] =>
  profile.functions.filter(
    (found) => !isReadOnly(found) && typesOf(found).length <= 2 && !contract.isRescueFunction(found.selector),
  );

function callsBy({ address, amount }: User, found: ContractFunction, names: string[]): Hex[] {
  const numbers = [amount || 1n, 0n, 1n].map(wordOf);
  return callsOf(found, { addresses: [...names, wordOf(address)], numbers }).slice(0, CALLS_PER_FUNCTION);
}

async function tryAtAllTimes({ at, times }: Caller, simulations: Trial[]): Promise<[Trial, ProbeResult][]> {
  const runs = await Promise.all(times.map((later) => tryEach(at, simulations, { later })));
  return runs.flatMap((seen) => zip(simulations, seen)).filter(([, { ok }]) => ok);
}

const trialOf = ({ profile }: Caller, { address }: User, data: Hex, watches: Watch[]): Trial => ({
  call: { from: address, to: profile.address, data, value: 0n },
  watches,
});

/** For an asset that the contract uses: each call after which it has less, with what the matching views then say. */
export async function findPayouts(
  caller: Caller,
  asset: Asset,
  users: User[],
  views: { data: Hex; word: number }[],
): Promise<PastWithdrawal[]> {
  const { address: holder } = caller.profile;
  const watches: Watch[] = [{ asset, account: holder }, ...views.map((view) => ({ to: holder, ...view }))];
  const names = namesOf(asset, caller.profile);
  const simulations = users.flatMap((user) =>
    claimsOf(caller).flatMap((found) =>
      callsBy(user, found, names).map((data) => trialOf(caller, user, data, watches)),
    ),
  );
  return (await tryAtAllTimes(caller, simulations)).flatMap(([{ call }, seen]) => {
    const [balance = null, ...words] = seen.after;
    return (changeOf(seen, 0) ?? 0n) < 0n ? [{ selector: call.data.slice(0, 10), balance, views: words }] : [];
  });
}

/** For assets that it has no known use for: each call that pays one to its caller. Calls that name the asset are one user's. */
export async function findForeignPayouts(caller: Caller, assets: Asset[], users: User[]): Promise<PastWithdrawal[][]> {
  const claims = claimsOf(caller);
  const general = users.flatMap((user) => {
    const calls = claims.flatMap((found) => callsBy(user, found, []));
    return chunk(assets, WATCHES_PER_TRIAL).flatMap((some) => {
      const watches = some.map((asset) => ({ asset, account: caller.profile.address }));
      return calls.map((data) => trialOf(caller, user, data, watches));
    });
  });
  const named = users.slice(0, 1).flatMap((user) =>
    assets.flatMap((asset) => {
      const [names, watches] = [namesOf(asset, caller.profile), [{ asset, account: caller.profile.address }]];
      const calls = claims
        .filter(({ types }) => /^address(,address)?$/.test(types))
        .flatMap((found) => callsBy(user, found, names));
      const isNamed = (data: Hex): boolean => wordsIn(data).filter((word) => names.includes(word)).length === 1;
      return calls.filter(isNamed).map((data) => trialOf(caller, user, data, watches));
    }),
  );

  // A call may also mint the caller some, or push the asset to the admin, so both sides have to change.
  const falls = (await tryAtAllTimes(caller, [...general, ...named])).flatMap(([{ call, watches }, seen]) =>
    watches.flatMap((watch, index) =>
      'asset' in watch && (changeOf(seen, index) ?? 0n) < 0n
        ? [{ call, watches: [{ ...watch, account: call.from }] }]
        : [],
    ),
  );
  const payouts = new Map(assets.map((asset): [Asset, PastWithdrawal[]] => [asset, []]));
  for (const [
    {
      call,
      watches: [watch],
    },
    seen,
  ] of await tryAtAllTimes(caller, falls)) {
    if (watch && 'asset' in watch && (changeOf(seen, 0) ?? 0n) > 0n)
      payouts.get(watch.asset)?.push({ selector: call.data.slice(0, 10), balance: null, views: [] });
  }
  return [...payouts.values()];
}
