// Every call has to be part of a refund. Any other is a finding, even if nothing is seen to come of
// it. Pure.
import { isGuardCall } from '../chain/contracts/refund-guard';
import { type Address, addressesIn, checksum, wordOf } from '../model/address';
import { assetKey, assetName } from '../model/asset';
import type { Holding } from '../model/holding';
import { DISTRIBUTOR_PAYOUTS } from '../model/refunds/refund-list';
import type { CallRole } from '../model/reports/verify-report';
import { groupBy, isPresent, unique } from '../model/utils/collections';
import { accountsNamed, argumentWords, itemsIn } from './calldata';
import { describeCall } from './describe-call';
import type { CallFinding } from './finding';
import type { Scan } from './judge-payouts';
import type { MeasuredCalls } from './measure';
import type { NetMovement } from './movements';
import type { OneUse } from './one-use';
import type { FinalCall } from './unwrap';
import {
  begins,
  makesEveryItem,
  namesNoAmount,
  onlyPays,
  type PreparationRole,
  type Preparing,
  preparationOf,
} from './ways-out';

export interface Accounting extends Pick<MeasuredCalls, 'movements' | 'failures'> {
  calls: FinalCall[];
  scans: Scan[];
  oneUse: OneUse[];
  distributors: Set<Address>;
}

export interface Accounted {
  roles: CallRole[];
  findings: CallFinding[];
  warnings: string[];
  /** The calls that enable a way out for good. What they change is reported once, as theirs. */
  lasting: FinalCall[];
}

/** Anyone may have a distributor pay its list, so the call gives its caller no power. */
export function isDistribution(
  { to, value, data, delegates }: FinalCall,
  distributors: Set<Address>,
): boolean {
  return (
    distributors.has(to) &&
    value === 0n &&
    !delegates &&
    DISTRIBUTOR_PAYOUTS.includes(data.slice(0, 10))
  );
}

function holdingOf(scans: Scan[], movement: NetMovement | undefined): Holding | undefined {
  const holdings = scans.find(({ address }) => address === movement?.from)?.holdings ?? [];
  return holdings.find(({ asset }) => movement && assetKey(asset) === assetKey(movement.asset));
}

function findPreparation(call: FinalCall, scans: Scan[]): Preparing | undefined {
  for (const { address: holder, holdings } of scans) {
    const preparation = holdings
      .map((holding) => preparationOf(call, holder, holding))
      .find(isPresent);
    if (preparation) return preparation;
  }
  return undefined;
}

/**
 * Whether the calls have the preparation's counterpart. An approval that stays is found by
 * comparing before and after.
 */
function isCompleted(
  place: number,
  preparations: (Preparing | undefined)[],
  movements: NetMovement[],
): boolean {
  const { role, holder, enabling } = preparations[place] as Preparing;
  const has = (candidates: typeof preparations, wanted: PreparationRole): boolean =>
    candidates.some(
      (candidate) =>
        candidate?.role === wanted &&
        candidate.holder === holder &&
        candidate.enabling === enabling,
    );
  if (role === 'pause') return has(preparations.slice(place), 'unpause');
  if (role === 'unpause') return has(preparations.slice(0, place), 'pause');
  if (role === 'enable') return has(preparations.slice(place), 'disable');
  if (role === 'disable') return has(preparations.slice(0, place), 'enable');
  return role === 'approve' || movements.some(({ call, from }) => call > place && from === holder);
}

function roleOf(
  call: FinalCall,
  moved: NetMovement[],
  { scans, oneUse, distributors }: Accounting,
): CallRole | undefined {
  if (call.delegates) return 'other';
  if (isGuardCall(call)) return 'guard';
  if (isDistribution(call, distributors)) return 'distribution';
  if (oneUse.some(({ calls }) => calls.some((expected) => begins(call, expected)))) {
    const items = itemsIn(call.data);
    if (!items) return 'preparation';
    return makesEveryItem(items, moved) ? 'refund' : 'other';
  }
  if (moved.length === 0) return undefined;
  return onlyPays(call, moved, holdingOf(scans, moved[0])) ? 'refund' : 'other';
}

function findingFor(
  call: FinalCall,
  moved: NetMovement[],
  preparation: Preparing | undefined,
): Omit<CallFinding, 'call'> {
  if (call.delegates) {
    const text = `${checksum(call.from)} runs the code of ${checksum(call.to)} as its own (a delegatecall), which can do anything with it.`;
    return { kind: 'delegatecall', text };
  }
  const words = describeCall(
    call,
    unique(addressesIn(`0x${argumentWords(call.data).map(wordOf).join('')}`)),
  );
  if (preparation?.role === 'announce')
    return {
      kind: 'announcement',
      text: `${words} That announces a withdrawal, which is not among these calls.`,
    };
  if (moved.length === 0) return { kind: 'other-call', text: words };
  return {
    kind: 'other-call',
    text: `${words} It pays, but it is no plain way out, and may do more than that.`,
  };
}

export function accountForCalls(accounting: Accounting): Accounted {
  const { calls, scans, movements, failures } = accounting;
  const byCall = groupBy(movements, ({ call }) => call);
  const plainRoles = calls.map((call, place) => roleOf(call, byCall.get(place) ?? [], accounting));
  const preparations = calls.map((call, place) =>
    plainRoles[place] ? undefined : findPreparation(call, scans),
  );
  const accounted: Accounted = { roles: [], findings: [], warnings: [], lasting: [] };
  for (const [place, call] of calls.entries()) {
    const moved = byCall.get(place) ?? [];
    const isPreparation = preparations[place] && isCompleted(place, preparations, movements);
    const role = plainRoles[place] ?? (isPreparation ? 'preparation' : 'other');
    const failure = failures.get(place);
    accounted.roles.push(role);
    if (failure) {
      const what =
        role === 'guard' ? 'The guard against paying twice refuses it.' : describeCall(call, []);
      accounted.findings.push({
        kind: 'fails',
        call: place,
        text: `${what} In a simulation, ${failure}.`,
      });
    } else if (role === 'other')
      accounted.findings.push({ ...findingFor(call, moved, preparations[place]), call: place });
    if (isPreparation && preparations[place]?.role === 'lasting') {
      accounted.lasting.push(call);
      const text = `${describeCall(call, accountsNamed(call))} The way out needs that, and it stays in effect afterwards.`;
      accounted.findings.push({ kind: 'enabling', call: place, text });
    }
    if (role !== 'refund' || !namesNoAmount(call, moved)) continue;
    const { asset, from } = moved[0] as NetMovement;
    accounted.warnings.push(
      `Call ${place + 1} takes all ${assetName(asset)} that ${checksum(from)} holds when it is executed. Verify it again just before that.`,
    );
  }
  return accounted;
}
