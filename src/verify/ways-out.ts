// Whether a call that pays can do anything else. Pure.
import { selectorOf } from '../chain/abi';
import type { Message } from '../chain/assets';
import { COIN_MARKERS, encodeRoute } from '../exits/call-template';
import { assetKey } from '../model/asset';
import type { Holding } from '../model/holding';
import { isSameAmount } from '../model/refunds/rounding';
import { groupBy, isPresent, sum, totalOf } from '../model/utils/collections';
import {
  amountAsked,
  argumentWords,
  type Item,
  itemsIn,
  RELEASE_BATCH,
  wordsAtAnyDepth,
} from './calldata';
import type { NetMovement } from './movements';
import type { FinalCall } from './unwrap';

const TRANSFERS = [
  'transfer(address,uint256)',
  'transferFrom(address,address,uint256)',
  'safeTransferFrom(address,address,uint256)',
  'safeTransferFrom(address,address,uint256,bytes)',
  'safeTransferFrom(address,address,uint256,uint256,bytes)',
  'safeBatchTransferFrom(address,address,uint256[],uint256[],bytes)',
  'transferPunk(address,uint256)',
];

const EVERYTHING = 2n ** 256n - 1n;
/** Offsets, lengths and the numbers of an enum are below this. */
const SMALL = 2n ** 16n;

/** Whether `call` is the expected one, but for any bytes after its arguments, such as a memo. */
export function startsAs(call: Message, expected: Message | null): boolean {
  return (
    expected !== null &&
    call.to === expected.to &&
    call.value === expected.value &&
    call.data.startsWith(expected.data)
  );
}

function isPlainTransfer(call: FinalCall, { asset, from, to }: NetMovement): boolean {
  if (asset.token === null) return from === call.from && to === call.to && call.data === '0x';
  return (
    call.to === asset.token &&
    call.value === 0n &&
    TRANSFERS.some((signature) => call.data.startsWith(selectorOf(signature)))
  );
}

/**
 * A list skips a transfer that fails. That transfer may work by the time the list is executed, so
 * none may be skipped.
 */
export function makesEveryItem(items: Item[], movements: NetMovement[]): boolean {
  const byAsset = [...groupBy(movements, ({ asset }) => assetKey(asset)).values()];
  const isMade = (item: Item): boolean =>
    movements.some(({ asset, to }) => to === item.to && amountAsked(item, asset) > 0n);
  const isWhole = (ofAsset: NetMovement[]): boolean => {
    const asked = sum(items.map((item) => amountAsked(item, (ofAsset[0] as NetMovement).asset)));
    const rounding = asked >= SMALL ? 2n * BigInt(items.length) : 0n;
    return asked <= totalOf(ofAsset) + rounding;
  };
  return items.every(isMade) && byAsset.every(isWhole);
}

/**
 * Whether the call's arguments hold only the assets, accounts and amounts that are seen to move.
 */
function namesOnlyItsPayments(call: FinalCall, movements: NetMovement[]): boolean {
  const accounts = movements.flatMap(({ asset, from, to }) => [
    from,
    to,
    ...(asset.token ? [asset.token] : Object.values(COIN_MARKERS)),
  ]);
  const ids = movements.map(({ asset }) => asset.tokenId).filter(isPresent);
  const nonAmounts = new Set([...accounts.map(BigInt), ...ids, EVERYTHING]);
  const amounts = argumentWords(call.data).filter((word) => word >= SMALL && !nonAmounts.has(word));
  const asked = sum(amounts);
  return asked <= totalOf(movements) || isSameAmount(asked, totalOf(movements));
}

/**
 * What the call may have asked for, if `amount` left. With a token's fee on top, a call for 100 may
 * take 102.
 */
function amountsAsked({ data }: FinalCall, amount: bigint): bigint[] {
  const near = (word: bigint): boolean =>
    (word <= amount && 2n * word > amount) || isSameAmount(word, amount);
  return [amount, ...wordsAtAnyDepth(data).filter(near)];
}

/** Whether the call is one of the ways out that the scan has found for the holding. */
function isProvenRoute(
  call: FinalCall,
  movements: NetMovement[],
  holding: Holding | undefined,
): boolean {
  if (movements.length !== 1 || !holding) return false;
  const [{ asset, from: holder, to, amount: moved }] = movements as [NetMovement];
  const routes = holding.exit.routes.filter(({ prepared }) => prepared?.kind !== 'approve');
  const amounts = amountsAsked(call, moved);
  return routes.some((route) =>
    amounts.some((amount) => startsAs(call, encodeRoute(route, { asset, holder, to, amount }))),
  );
}

/** `holding` is what the first of `movements` is taken from, if that was scanned. */
export function onlyPays(
  call: FinalCall,
  movements: NetMovement[],
  holding: Holding | undefined,
): boolean {
  const [first] = movements;
  if (!first || movements.some(({ from }) => from !== first.from)) return false;
  if (movements.every((movement) => isPlainTransfer(call, movement))) return true;
  if (isProvenRoute(call, movements, holding)) return true;
  if (call.to !== first.from || call.value > 0n) return false;
  const items = call.data.startsWith(selectorOf(RELEASE_BATCH)) ? itemsIn(call.data) : undefined;
  return items ? makesEveryItem(items, movements) : namesOnlyItsPayments(call, movements);
}

/** The call takes whatever is there when it is made. */
export function namesNoAmount(call: FinalCall, movements: NetMovement[]): boolean {
  if (movements.length !== 1) return false;
  const [{ asset, amount }] = movements as [NetMovement];
  if (asset.tokenId !== null || call.value > 0n || itemsIn(call.data)) return false;
  // `amount` itself is always listed, so a list of one means that no argument is near it.
  return amountsAsked(call, amount).length === 1;
}
