// Every call has to be part of a refund. Any other call is a finding, even if the simulation shows
// no effect of it. Pure.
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
import { type PreparationRole, type Preparing, preparationOf } from './preparations';
import type { FinalCall } from './unwrap';
import { makesEveryItem, namesNoAmount, onlyPays, startsAs } from './ways-out';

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
  /**
   * The calls that enable a way out for good. Each has a finding of its own, so the comparison of
   * before and after leaves out what they change.
   */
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

/** The scanned holding that a movement is taken from. */
function holdingOf(scans: Scan[], movement: NetMovement): Holding | undefined {
  const scan = scans.find(({ address }) => address === movement.from);
  return scan?.holdings.find(({ asset }) => assetKey(asset) === assetKey(movement.asset));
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
 * Whether the calls have the preparation's counterpart: an unpause for a pause, a withdrawal for an
 * announcement. An approval needs none here, since `changesAfter` reports one that stays.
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
  if (role === 'approve') return true;
  return movements.some(({ call, from }) => call > place && from === holder);
}

/** Undefined for a call that moves nothing, which may be a preparation. */
function roleOf(
  call: FinalCall,
  moved: NetMovement[],
  { scans, oneUse, distributors }: Accounting,
): CallRole | undefined {
  if (call.delegates) return 'other';
  if (isGuardCall(call)) return 'guard';
  if (isDistribution(call, distributors)) return 'distribution';
  if (oneUse.some(({ calls }) => calls.some((expected) => startsAs(call, expected)))) {
    const items = itemsIn(call.data);
    if (!items) return 'preparation';
    return makesEveryItem(items, moved) ? 'refund' : 'other';
  }
  const [firstMovement] = moved;
  if (!firstMovement) return undefined;
  return onlyPays(call, moved, holdingOf(scans, firstMovement)) ? 'refund' : 'other';
}

/** For a call that is no part of a refund. */
function otherCallFinding(
  call: FinalCall,
  moved: NetMovement[],
  preparation: Preparing | undefined,
): Omit<CallFinding, 'call'> {
  if (call.delegates) {
    const text = `${checksum(call.from)} runs the code of ${checksum(call.to)} as its own (a delegatecall), which can do anything with it.`;
    return { kind: 'delegatecall', text };
  }
  const argumentData = `0x${argumentWords(call.data).map(wordOf).join('')}`;
  const words = describeCall(call, unique(addressesIn(argumentData)));
  if (preparation?.role === 'announce') {
    return {
      kind: 'announcement',
      text: `${words} That announces a withdrawal, which is not among these calls.`,
    };
  }
  if (moved.length === 0) return { kind: 'other-call', text: words };
  return {
    kind: 'other-call',
    text: `${words} It pays, but it is no plain way out, and may do more than that.`,
  };
}

function describeFailure(call: FinalCall, role: CallRole, failure: string): string {
  const what =
    role === 'guard' ? 'The guard against paying twice refuses it.' : describeCall(call, []);
  return `${what} In a simulation, ${failure}.`;
}

export function accountForCalls(accounting: Accounting): Accounted {
  const { calls, scans, movements, failures } = accounting;
  const byCall = groupBy(movements, ({ call }) => call);
  const plainRoles = calls.map((call, place) => roleOf(call, byCall.get(place) ?? [], accounting));
  const preparations = calls.map((call, place) =>
    plainRoles[place] ? undefined : findPreparation(call, scans),
  );
  const accounted: Accounted = { roles: [], findings: [], warnings: [], lasting: [] };
  const { roles, findings, warnings, lasting } = accounted;
  for (const [place, call] of calls.entries()) {
    const moved = byCall.get(place) ?? [];
    const preparation = preparations[place];
    const isPreparation = preparation && isCompleted(place, preparations, movements);
    const role = plainRoles[place] ?? (isPreparation ? 'preparation' : 'other');
    roles.push(role);

    const failure = failures.get(place);
    if (failure) {
      findings.push({ kind: 'fails', call: place, text: describeFailure(call, role, failure) });
    } else if (role === 'other') {
      findings.push({ ...otherCallFinding(call, moved, preparation), call: place });
    }
    if (isPreparation && preparation.role === 'lasting') {
      lasting.push(call);
      const text = `${describeCall(call, accountsNamed(call))} The way out needs that, and it stays in effect afterwards.`;
      findings.push({ kind: 'enabling', call: place, text });
    }
    if (role === 'refund' && namesNoAmount(call, moved)) {
      const { asset, from } = moved[0] as NetMovement;
      warnings.push(
        `Call ${place + 1} takes all ${assetName(asset)} that ${checksum(from)} holds when it is executed. Verify it again just before that.`,
      );
    }
  }
  return accounted;
}
