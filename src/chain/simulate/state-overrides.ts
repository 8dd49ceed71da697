import { type Address, type Hex, toAddress, wordOf } from '../../model/address';
import { chunk, unique } from '../../model/utils/collections';
import { memoize, type Snapshot } from '../chain';
import { readData, type StateOverrides } from '../read';
import { coalesce } from '../rpc/coalesce';
import { asRpcError, nullIfRefused } from '../rpc/rpc-error';

const SPARE = toAddress('0x5afe00000000000000000000000000000000c0de');
/** Returns the word 42. */
const ANSWERING_CODE = '0x602a60005260206000f3';
/** Returns the block's time. */
const CLOCK_CODE = '0x4260005260206000f3';
/** Returns the storage slot that the calldata names. */
const SLOT_READING_CODE = '0x6000355460005260206000f3';

/**
 * Null if the call is refused. After a temporary fault it is tried again. A fault that stays is
 * noted, since it hides what the endpoint can do.
 */
async function tryFeature(
  at: Snapshot,
  params: unknown[],
  impatient: boolean,
): Promise<Hex | null> {
  try {
    return await at.rpc.call<Hex>('eth_call', params, { impatient });
  } catch (caught) {
    const { isTransient, isOutage, said } = asRpcError(caught);
    if (isTransient && !isOutage && impatient) return tryFeature(at, params, false);
    if (isTransient) at.limits.simulationFault = said;
    return nullIfRefused(caught);
  }
}

/** Some endpoints refuse state overrides and some silently drop them, so only an answer counts. */
export function supportsOverrides(at: Snapshot): Promise<boolean> {
  return memoize(at, 'overrides', async () => {
    if (at.lacks.has('overrides')) return false;
    if (at.limits.hasOverrides) return true;
    const params = [{ to: SPARE, data: '0x' }, at.tag, { [SPARE]: { code: ANSWERING_CODE } }];
    const works = (await tryFeature(at, params, false)) === `0x${wordOf(42)}`;
    if (works) at.limits.hasOverrides = true;
    else at.lacks.add('overrides');
    return works;
  });
}

export interface BlockOverrides {
  time: Hex;
  number: Hex;
}

/** Whether `eth_call` can be made at another time. */
export function supportsBlockOverrides(at: Snapshot, later: BlockOverrides): Promise<boolean> {
  return memoize(at, 'block overrides', async () => {
    const params = [{ to: SPARE, data: '0x' }, at.tag, { [SPARE]: { code: CLOCK_CODE } }, later];
    const reply = await tryFeature(at, params, true);
    return reply === `0x${wordOf(BigInt(later.time))}`;
  });
}

export interface Slot {
  address: Address;
  slot: Hex;
}

const FEW_SLOTS = 24;
const SLOTS_PER_CALL = 600;

export const readSlots = (at: Snapshot, slots: Slot[]): Promise<Hex[]> =>
  coalesce(at, 'slots', slots, (gathered) => readTogether(at, gathered));

/** Many slots come from one call that overrides each contract's code and keeps its storage. */
async function readTogether(at: Snapshot, slots: Slot[]): Promise<Hex[]> {
  const areFew = slots.length <= (at.prefersFewCalls ? 1 : FEW_SLOTS);
  if (areFew || !(await supportsOverrides(at))) {
    const read = ({ address, slot }: Slot): Promise<Hex> =>
      at.rpc.call('eth_getStorageAt', [address, slot, at.tag]);
    const words = await Promise.all(slots.map(read));
    return words.map((word) => `0x${word.slice(2).padStart(64, '0')}`);
  }
  const loads = chunk(slots, SLOTS_PER_CALL).map((load) => {
    const addresses = unique(load.map(({ address }) => address));
    const overrides: StateOverrides = Object.fromEntries(
      addresses.map((address) => [address, { code: SLOT_READING_CODE }]),
    );
    const reads = load.map(({ address, slot }) => ({ to: address, data: slot }));
    return readData(at, reads, overrides);
  });
  return (await Promise.all(loads)).flat().map((word) => word ?? `0x${wordOf(0)}`);
}
