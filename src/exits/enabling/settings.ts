// What a contract shows of its settings, and which changes to them an enabling call may make.

import type { Profile } from '../../authority/profile';
import { encodeCall, selectorOf } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import { ADMIN_GETTERS, PENDING_ADMIN_GETTERS } from '../../chain/code/admin-getters';
import { mayBeView } from '../../chain/code/bytecode';
import { slotsTouched } from '../../chain/simulate/access-list';
import type { ProbeOptions, Watch } from '../../chain/simulate/probe';
import { slotRead, withStorageReader } from '../../chain/simulate/storage-reader';
import { type Address, addressOfWord, type Hex, wordOf } from '../../model/address';
import { tokenOrZero } from '../../model/asset';
import { unique } from '../../model/utils/collections';
import { approvalReads } from '../pull';
import { getterWatches, isRecentTime } from '../sequences/as-found';
import { AS_KEYS, callsIn, type EnablingSequence } from './chain';
import { isGrant } from './enabling-templates';

const MOST_VIEWS = 60;
/** An exit may need one of these to be named, where no one is. */
const ASSIGNABLE = ['rescuer()', 'controller()'];
const NEVER_CHANGED = [
  ...ADMIN_GETTERS.filter((getter) => !ASSIGNABLE.includes(getter)),
  ...PENDING_ADMIN_GETTERS,
  'implementation()',
  'paused()',
  'totalSupply()',
];
/** An address that shares its word has 0 to 12 bytes to its right. In bits. */
const BYTE_SHIFTS = Array.from({ length: 13 }, (_, bytes) => 8n * BigInt(bytes));
/** A smaller value is taken for a number. */
const LEAST_ADDRESS = 2n ** 120n;

export interface Setting {
  watch: Watch & { to: Address; data: Hex; digest?: boolean };
  /**
   * `getter`: it takes no argument. `view`: it is asked about the grantee or the token. `slot`: a
   * word of storage.
   */
  kind: 'getter' | 'view' | 'slot' | 'approval';
}

/**
 * Null stands both for what cannot be read and for the largest number, which the probe does not
 * tell apart.
 */
export interface SettingChange extends Setting {
  before: bigint | null;
  after: bigint | null;
}

function viewsAbout(
  { address: to, functions }: Profile,
  { subject, grantee, enablers }: EnablingSequence,
): Setting['watch'][] {
  const account = wordOf(grantee);
  const token = wordOf(tokenOrZero(subject.asset));
  const argumentsByTypes: Record<string, string[]> = {
    address: [account, token],
    'address,address': [account + token, token + account],
  };
  const views = functions
    .filter(mayBeView)
    .flatMap(({ selector, types }) =>
      (argumentsByTypes[types] ?? []).map((words) => ({ to, data: selector + words })),
    );
  const roles = enablers
    .filter(({ template }) => isGrant(template) && template.types[0] === 'bytes32')
    .map(({ template }) => ({
      to: template.via?.address ?? to,
      data: encodeCall('hasRole(bytes32,address)', template.roles[0], grantee),
    }));
  return [...roles, ...views].slice(0, MOST_VIEWS);
}

/**
 * A second call may be refused until the first is made, and then shows no slots. Null if the first
 * shows none.
 */
async function slotsOf(at: Snapshot, chain: EnablingSequence): Promise<Hex[] | null> {
  const touched = await Promise.all(
    callsIn(chain).map((call) =>
      slotsTouched(at, call.from, { ...call, to: call.to as Address }, chain.holder),
    ),
  );
  return touched[0] ? unique(touched.flatMap((slots) => slots ?? [])) : null;
}

export interface Settings {
  settings: Setting[];
  /** What a simulation needs in order to read them. */
  options: ProbeOptions;
  /**
   * The slots that the calls touch are among the settings. If not, what no getter shows may be
   * overwritten unseen.
   */
  hasStorage: boolean;
}

export async function settingsOf(
  at: Snapshot,
  profile: Profile,
  chain: EnablingSequence,
): Promise<Settings> {
  const slots = await slotsOf(at, chain);
  const getters = (await getterWatches(at, profile)) as Setting['watch'][];
  const approvals = approvalReads(chain.subject.asset, chain.holder, chain.grantee);
  const settings = [
    ...getters.map((watch): Setting => ({ watch, kind: 'getter' })),
    ...viewsAbout(profile, chain).map((watch): Setting => ({ watch, kind: 'view' })),
    ...approvals.map((watch): Setting => ({ watch, kind: 'approval' })),
    ...(slots ?? []).map(
      (slot): Setting => ({ watch: slotRead(chain.holder, slot), kind: 'slot' }),
    ),
  ];
  const options = { ...AS_KEYS, overrides: await withStorageReader(at, chain.holder) };
  return { settings, options, hasStorage: slots !== null };
}

/**
 * A value within an hour of `now` is taken for the time of the last change, which cannot be put
 * back, and is left out.
 */
export function changesBetween(
  settings: Setting[],
  { before, after }: { before: (bigint | null)[]; after: (bigint | null)[] },
  now: number,
): SettingChange[] {
  return settings
    .map((setting, place) => ({
      ...setting,
      before: before[place] ?? null,
      after: after[place] ?? null,
    }))
    .filter((change) => change.before !== change.after && !isRecentTime(change.after, now));
}

export const changesControl = ({ kind, watch }: SettingChange): boolean =>
  kind === 'getter' && NEVER_CHANGED.some((getter) => selectorOf(getter) === watch.data);

export interface Replacement {
  account: Address;
  by: Address;
}

/**
 * The account whose place the grantee or the token has taken. In storage it may share its word with
 * other values.
 */
export function replacementIn(
  { kind, watch, before, after }: SettingChange,
  chain: EnablingSequence,
): Replacement | undefined {
  if (kind === 'approval' || watch.digest || before === null || after === null) return undefined;
  const addressAt = (word: bigint, shift: bigint): Address =>
    addressOfWord(wordOf((word >> shift) % 2n ** 160n));
  const isGiven = (shift: bigint): boolean =>
    [chain.grantee, chain.subject.asset.token].includes(addressAt(after, shift));
  const shiftOfGiven = BYTE_SHIFTS.find(isGiven);
  if (kind === 'slot' && shiftOfGiven === undefined) return undefined;
  if (kind !== 'slot' && before >= 2n ** 160n) return undefined;
  const shift = shiftOfGiven ?? 0n;
  const account = addressAt(before, shift);
  const by = addressAt(after, shift);
  if (BigInt(account) < LEAST_ADDRESS || account === by) return undefined;
  return { account, by };
}

/**
 * Whether a change only adds the grantee or the token to what the contract has: a list grows, or an
 * empty place is filled.
 */
export function onlyAdds(
  { kind, watch, before, after }: SettingChange,
  { grantee, subject }: EnablingSequence,
): boolean {
  if (kind === 'approval') return true;
  if (watch.digest) return after !== null;
  if (before === null) return false;
  if (kind !== 'getter') {
    // Null is the largest number, which has every bit.
    const keepsEveryBit = after === null || (before & ~after) === 0n;
    return keepsEveryBit || after === before + 1n;
  }
  if (after === null) return false;
  // From nothing to one may as well be a flag that shuts the contract down.
  if (before > 0n) return after === before + 1n;
  return [grantee, subject.asset.token].some((account) => account && after === BigInt(account));
}
