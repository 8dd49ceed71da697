// The first veto's simulation: the holder sends the amount away, and its views are read before and after.

import type { Profile } from '../../authority/profile';
import { encodeCall, selectorOf } from '../../chain/abi';
import { type Message, transferCall } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { shippedArtifact } from '../../chain/contracts/artifacts';
import { array, bytes, tuple } from '../../chain/fast-abi';
import { asRpcError } from '../../chain/rpc/rpc-error';
import { changeOf, nullIfTooMuch, type ProbeResult, tryInOrder, type Watch } from '../../chain/simulate/probe';
import { type Address, type Hex, toAddress, wordOf } from '../../model/address';
import type { Asset } from '../../model/asset';
import { chunk, halves, unique, zip } from '../../model/utils/collections';
import type { Simulations } from '../facts';

/** Where HolderProbe finds the holder's own code. */
const ORIGINAL = toAddress('0x5afe00000000000000000000000000000000c0b1');
const CALLER = toAddress('0x5afe00000000000000000000000000000000ca11');
const ELSEWHERE = toAddress('0x5afe00000000000000000000000000000000e15e');
const GAS_PER_TRANSFER = 1_500_000;
const ASSETS_PER_CALL = 100;
const VIEWS_PER_CALL = 400;
/** A token may cap a transfer, and a view that counts the whole amount counts a part of it too. */
const SLIVERS = 1000n;

export interface TakeOut {
  asset: Asset;
  amount: bigint;
  /** The calldata of the views that must not change. */
  views: Hex[];
}

type Result = Simulations['takeOut'];

function sendAway({ asset, amount }: TakeOut, holder: Address): Message {
  const message = transferCall(asset, holder, ELSEWHERE, amount);
  // Some early collections have no safe transfer.
  return asset.standard === 'erc721' && !asset.dialect
    ? { ...message, data: encodeCall('transferFrom(address,address,uint256)', holder, ELSEWHERE, asset.tokenId) }
    : message;
}

async function simulate(
  at: Snapshot,
  { address: holder, codes }: Profile,
  group: TakeOut[],
  views: Hex[],
): Promise<ProbeResult | undefined> {
  const calls = group
    .map((each) => sendAway(each, holder))
    .map(({ to, value, data }) => tuple(wordOf(to), wordOf(value), bytes(data)));
  const data =
    selectorOf('probeCallAsHolder((address,uint256,bytes)[],uint256)') +
    tuple(array(calls), wordOf(GAS_PER_TRANSFER)).hex;
  const watches: Watch[] = [
    ...group.map(({ asset }) => ({ asset, account: holder })),
    ...views.map((view) => ({ to: holder, data: view, digest: true })),
  ];
  const overrides = {
    [holder]: { code: shippedArtifact('HolderProbe').deployedBytecode },
    [ORIGINAL]: { code: codes[0] as Hex },
  };
  const trial = { call: { from: CALLER, to: holder, data, value: 0n }, watches };
  // Without this veto a token may be called stuck, so a passing fault must not stand for "it cannot be simulated".
  const canBeSmaller = group.length > 1 || views.length > 1;
  const orNull = (error: unknown): null | Promise<never> =>
    asRpcError(error).isPassing && !canBeSmaller ? Promise.reject(error) : nullIfTooMuch(error);
  const [seen] = (await tryInOrder(at, CALLER, [trial], { overrides }).catch(orNull)) ?? [];
  return seen?.ok ? seen : undefined;
}

/** Too many views for one call are watched in several. */
async function watchViews(at: Snapshot, profile: Profile, only: TakeOut): Promise<Result> {
  const seen = only.views.length > VIEWS_PER_CALL ? undefined : await simulate(at, profile, [only], only.views);
  if (seen) {
    const changed = only.views.find((_, index) => seen.before[index + 1] !== seen.after[index + 1]);
    return { moves: (changeOf(seen, 0) ?? 0n) < 0n, changedView: changed?.slice(0, 10) };
  }
  if (only.views.length <= 1) return null;
  const [first, second] = await Promise.all(
    halves(only.views).map((views) => watchViews(at, profile, { ...only, views })),
  );
  return first?.changedView ? first : second?.changedView ? second : ((first && second) ?? null);
}

/** Many assets are taken out at once, and apart only if some view changes. */
async function tryGroup(at: Snapshot, profile: Profile, group: TakeOut[]): Promise<Result[]> {
  const [only] = group;
  if (only && group.length === 1) return [await watchViews(at, profile, only)];
  const views = unique(group.flatMap((each) => each.views));
  const seen = views.length > VIEWS_PER_CALL ? undefined : await simulate(at, profile, group, views);
  if (seen?.before.every((value, index) => index < group.length || value === seen.after[index]))
    return group.map((_, index) => ({ moves: (changeOf(seen, index) ?? 0n) < 0n }));
  return (await Promise.all(halves(group).map((half) => tryGroup(at, profile, half)))).flat();
}

export async function tryTakingOut(at: Snapshot, profile: Profile, all: TakeOut[]): Promise<Result[]> {
  const tryAll = async (some: TakeOut[]): Promise<Result[]> =>
    (await Promise.all(chunk(some, ASSETS_PER_CALL).map((group) => tryGroup(at, profile, group)))).flat();
  const results = new Map(zip(all, await tryAll(all)));
  const unmoved = all.filter((each) => results.get(each)?.moves === false && each.amount > SLIVERS);
  const again = await tryAll(unmoved.map((each) => ({ ...each, amount: each.amount / SLIVERS })));
  for (const [each, result] of zip(unmoved, again)) results.set(each, result);
  return all.map((each) => results.get(each) ?? null);
}
