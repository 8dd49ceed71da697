// The first veto's simulation: the holder sends the amount away, and its views are read before and
// after.

import type { Profile } from '../../authority/profile';
import { encodeCall, selectorOf } from '../../chain/abi';
import { type Message, transferCall } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { shippedArtifact } from '../../chain/contracts/artifacts';
import { array, bytes, tuple } from '../../chain/fast-abi';
import { asRpcError } from '../../chain/rpc/rpc-error';
import {
  changeOf,
  nullIfTooMuch,
  type ProbeResult,
  tryInOrder,
  type Watch,
} from '../../chain/simulate/probe';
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
/**
 * A token may cap the size of a transfer, so a thousandth of the amount is tried too. A view that
 * counts the whole amount changes for a part of it as well.
 */
const SLIVERS = 1000n;

export interface TakeOut {
  asset: Asset;
  amount: bigint;
  /** The calldata of the views that must not change. */
  views: Hex[];
}

type TakeOutResult = Simulations['takeOut'];

function sendAway({ asset, amount }: TakeOut, holder: Address): Message {
  const message = transferCall(asset, holder, ELSEWHERE, amount);
  // Some early collections have no safe transfer.
  if (asset.standard === 'erc721' && !asset.dialect) {
    return {
      ...message,
      data: encodeCall('transferFrom(address,address,uint256)', holder, ELSEWHERE, asset.tokenId),
    };
  }
  return message;
}

/**
 * The result has a watch for each asset's balance, and then one for each view. Undefined if the
 * call failed, or has too many views to be tried.
 */
async function simulate(
  at: Snapshot,
  { address: holder, codes }: Profile,
  group: TakeOut[],
  views: Hex[],
): Promise<ProbeResult | undefined> {
  if (views.length > VIEWS_PER_CALL) return undefined;
  const calls = group
    .map((takeOut) => sendAway(takeOut, holder))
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
  // Where nothing can be simulated, this veto is skipped and a token may be called stuck. So an
  // endpoint's passing fault is an error, unless a smaller call can still be tried.
  const canBeSmaller = group.length > 1 || views.length > 1;
  const results = await tryInOrder(at, CALLER, [trial], { overrides }).catch((error) => {
    if (asRpcError(error).isTransient && !canBeSmaller) throw error;
    return nullIfTooMuch(error);
  });
  const result = results?.[0];
  return result?.ok ? result : undefined;
}

const hasMoved = (result: ProbeResult, watchIndex: number): boolean =>
  (changeOf(result, watchIndex) ?? 0n) < 0n;

/** Takes one asset out. Too many views for one call are watched in several. */
async function watchViews(
  at: Snapshot,
  profile: Profile,
  takeOut: TakeOut,
): Promise<TakeOutResult> {
  const { views } = takeOut;
  const result = await simulate(at, profile, [takeOut], views);
  if (result) {
    const changed = views.find((_, index) => result.before[index + 1] !== result.after[index + 1]);
    return { moves: hasMoved(result, 0), changedView: changed?.slice(0, 10) };
  }
  if (views.length <= 1) return null;

  const [first, second] = await Promise.all(
    halves(views).map((half) => watchViews(at, profile, { ...takeOut, views: half })),
  );
  if (first?.changedView) return first;
  if (second?.changedView) return second;
  // "No view changes" holds only if both halves could be simulated.
  return first && second ? second : null;
}

/** Many assets are taken out at once, and apart only if some view changes. */
async function tryGroup(
  at: Snapshot,
  profile: Profile,
  group: TakeOut[],
): Promise<TakeOutResult[]> {
  if (group.length === 1) return [await watchViews(at, profile, group[0] as TakeOut)];
  const views = unique(group.flatMap((takeOut) => takeOut.views));
  const result = await simulate(at, profile, group, views);
  if (result) {
    const hasViewChanged = result.before.some(
      (value, index) => index >= group.length && value !== result.after[index],
    );
    if (!hasViewChanged) return group.map((_, index) => ({ moves: hasMoved(result, index) }));
  }
  const byHalf = await Promise.all(halves(group).map((half) => tryGroup(at, profile, half)));
  return byHalf.flat();
}

async function tryInGroups(
  at: Snapshot,
  profile: Profile,
  takeOuts: TakeOut[],
): Promise<TakeOutResult[]> {
  const groups = chunk(takeOuts, ASSETS_PER_CALL);
  const byGroup = await Promise.all(groups.map((group) => tryGroup(at, profile, group)));
  return byGroup.flat();
}

/**
 * One result for each take-out. An amount that does not move is tried again as a sliver of itself.
 */
export async function tryTakingOut(
  at: Snapshot,
  profile: Profile,
  takeOuts: TakeOut[],
): Promise<TakeOutResult[]> {
  const results = new Map(zip(takeOuts, await tryInGroups(at, profile, takeOuts)));
  const unmoved = takeOuts.filter(
    (takeOut) => results.get(takeOut)?.moves === false && takeOut.amount > SLIVERS,
  );
  const slivers = unmoved.map((takeOut) => ({ ...takeOut, amount: takeOut.amount / SLIVERS }));
  const sliverResults = await tryInGroups(at, profile, slivers);
  for (const [takeOut, result] of zip(unmoved, sliverResults)) results.set(takeOut, result);
  return takeOuts.map((takeOut) => results.get(takeOut) ?? null);
}
