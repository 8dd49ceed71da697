// Whether a call that pays can do anything else. Pure.
import { selectorOf } from '../chain/abi';
import type { Message } from '../chain/assets';
import { COIN_MARKERS, encodeRoute, encodeTemplate } from '../exits/call-template';
import type { Address, Hex } from '../model/address';
import { assetKey } from '../model/asset';
import type { EnablingCall, Holding, Route, Template } from '../model/holding';
import { isSameAmount } from '../model/refunds/rounding';
import { groupBy, isPresent, sum, totalOf } from '../model/utils/collections';
import {
  accountsNamed,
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

/** The same call, but for any bytes after its arguments. */
export function begins(call: Message, expected: Message | null): boolean {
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
 * Its arguments hold the assets, the accounts and the amounts that are seen to move, and nothing
 * else.
 */
function namesOnlyItsPayments(call: FinalCall, movements: NetMovement[]): boolean {
  const accounts = movements.flatMap(({ asset, from, to }) => [
    from,
    to,
    ...(asset.token ? [asset.token] : Object.values(COIN_MARKERS)),
  ]);
  const ids = movements.flatMap(({ asset }) => asset.tokenId ?? []);
  const nonAmounts = new Set([...accounts.map(BigInt), ...ids, EVERYTHING]);
  const asked = sum(
    argumentWords(call.data).filter((word) => word >= SMALL && !nonAmounts.has(word)),
  );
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

function isProvenRoute(
  call: FinalCall,
  [movement, another]: NetMovement[],
  holding: Holding | undefined,
): boolean {
  if (!movement || another) return false;
  const { asset, from: holder, to } = movement;
  return (holding?.exit.routes ?? []).some(
    (route) =>
      route.prepared?.kind !== 'approve' &&
      amountsAsked(call, movement.amount).some((amount) =>
        begins(call, encodeRoute(route, { asset, holder, to, amount })),
      ),
  );
}

/** `holding` is what the first of its movements is taken from, where that was scanned. */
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
  const [movement, another] = movements;
  if (
    !movement ||
    another ||
    movement.asset.tokenId !== null ||
    call.value > 0n ||
    itemsIn(call.data)
  )
    return false;
  return amountsAsked(call, movement.amount).length === 1;
}

/** `enable` has to be undone by a later `disable`. A `lasting` call cannot be. */
export type PreparationRole =
  'pause' | 'unpause' | 'approve' | 'announce' | 'enable' | 'disable' | 'lasting';

export interface Preparing {
  role: PreparationRole;
  holder: Address;
  /** Tells which `enable` a `disable` undoes. */
  enabling?: Hex | undefined;
}

/** What a call that moves nothing does for one of a holding's ways out. */
export function preparationOf(
  call: FinalCall,
  holder: Address,
  { asset, exit }: Holding,
): Preparing | undefined {
  const amounts = [0n, ...wordsAtAnyDepth(call.data)];
  /** The call's data without any bytes after its arguments, if it is this template's. */
  function dataOf(
    template: Template | undefined,
    recipients: Address[],
    numbers = amounts,
  ): Hex | undefined {
    if (!template || !call.data.startsWith(template.via?.outer?.selector ?? template.selector))
      return undefined;
    const messages = recipients.flatMap((to) =>
      numbers.map((amount) => encodeTemplate(template, { asset, holder, to, amount })),
    );
    return messages.find((message) => begins(call, message))?.data;
  }
  function inEnabling(calls: EnablingCall<unknown>[], to: Address): Preparing | undefined {
    for (const { template, undo, stays } of calls) {
      const enabling = encodeTemplate(template, { asset, holder, to, amount: 0n })?.data;
      if (dataOf(undo, [to])) return { role: 'disable', holder, enabling };
      if (!dataOf(template, [to])) continue;
      if (undo) return { role: 'enable', holder, enabling };
      return { role: stays ? 'lasting' : 'approve', holder };
    }
    return undefined;
  }
  function inRoute({ prepared, template, caller }: Route): Preparing | undefined {
    switch (prepared?.kind) {
      case 'pause':
        if (dataOf(prepared.pause.template, [holder], [0n])) return { role: 'pause', holder };
        if (dataOf(prepared.unpause.template, [holder], [0n])) return { role: 'unpause', holder };
        return undefined;
      case 'announce':
        if (dataOf(prepared.announce, [call.from, ...accountsNamed(call)]))
          return { role: 'announce', holder };
        return undefined;
      case 'approve': {
        const data =
          dataOf(template as Template, [call.from]) ?? dataOf(prepared.revoke, [call.from]);
        return data ? { role: 'approve', holder } : undefined;
      }
      case 'enable':
        return inEnabling(prepared.calls, caller?.address ?? call.from);
      default:
        return undefined;
    }
  }
  return exit.routes.map(inRoute).find(isPresent);
}
