// What a contract shows of its settings, and which changes to them an enabling call may make.

import type { Profile } from '../../authority/profile';
import { encodeCall, selectorOf } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import { ADMIN_GETTERS, PENDING_ADMIN_GETTERS } from '../../chain/code/admin-getters';
import { mayBeView } from '../../chain/code/bytecode';
import type { Watch } from '../../chain/simulate/probe';
import { type Address, type Hex, wordOf } from '../../model/address';
import { tokenOrZero } from '../../model/asset';
import { approvalReads } from '../pull';
import { getterWatches } from '../sequences/as-found';
import type { Chain } from './chain';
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
const LEAST_ADDRESS = 2n ** 120n;

export interface Setting {
  watch: Watch & { to: Address; data: Hex; digest?: boolean };
  /** `getter`: it takes no argument. `view`: it is asked about the grantee or the token. */
  kind: 'getter' | 'view' | 'approval';
}

/** The probe reads the largest number as null, and so what cannot be read. */
export interface Change extends Setting {
  before: bigint | null;
  after: bigint | null;
}

function viewsAbout({ address: to, functions }: Profile, { subject, grantee, enablers }: Chain): Setting['watch'][] {
  const account = wordOf(grantee);
  const token = wordOf(tokenOrZero(subject.asset));
  const argumentsByTypes: Record<string, string[]> = {
    address: [account, token],
    'address,address': [account + token, token + account],
  };
  const views = functions
    .filter(mayBeView)
    .flatMap(({ selector, types }) => (argumentsByTypes[types] ?? []).map((words) => ({ to, data: selector + words })));
  const roles = enablers
    .filter(({ template }) => isGrant(template))
    .map(({ template }) => ({
      to: template.via?.address ?? to,
      data: encodeCall('hasRole(bytes32,address)', template.roles[0], grantee),
    }));
  return [...roles, ...views].slice(0, MOST_VIEWS);
}

export async function settingsOf(at: Snapshot, profile: Profile, chain: Chain): Promise<Setting[]> {
  const getters = (await getterWatches(at, profile)) as Setting['watch'][];
  const approvals = approvalReads(chain.subject.asset, chain.holder, chain.grantee);
  return [
    ...getters.map((watch): Setting => ({ watch, kind: 'getter' })),
    ...viewsAbout(profile, chain).map((watch): Setting => ({ watch, kind: 'view' })),
    ...approvals.map((watch): Setting => ({ watch, kind: 'approval' })),
  ];
}

/** A time of the last change cannot be put back, and is no setting. */
export function changesBetween(
  settings: Setting[],
  { before, after }: { before: (bigint | null)[]; after: (bigint | null)[] },
  now: number,
): Change[] {
  return settings
    .map((setting, place) => ({ ...setting, before: before[place] ?? null, after: after[place] ?? null }))
    .filter((change) => change.before !== change.after && Math.abs(Number(change.after ?? 0) - now) >= 3600);
}

export const changesControl = ({ kind, watch }: Change): boolean =>
  kind === 'getter' && NEVER_CHANGED.some((getter) => selectorOf(getter) === watch.data);

/** The account that a setting named before it was given another value. */
export function replacedAccount({ kind, watch, before }: Change): bigint | undefined {
  const isAccount = before !== null && before >= LEAST_ADDRESS && before < 2n ** 160n;
  return kind !== 'approval' && !watch.digest && isAccount ? before : undefined;
}

/** Whether it only adds the grantee or the token to what the contract has: a list grows, or an empty place is filled. */
export function onlyAdds(change: Change, { grantee, subject }: Chain): boolean {
  const { kind, watch, before, after } = change;
  if (kind !== 'getter') return replacedAccount(change) === undefined;
  if (watch.digest) return after !== null;
  if (before === null || after === null) return false;
  // From nothing to one may as well be a flag that shuts the contract down.
  if (before > 0n) return after === before + 1n;
  return [grantee, subject.asset.token].some((account) => account && after === BigInt(account));
}
