import { getCode, type Snapshot } from '../../chain/chain';
import { resolveProxy } from '../../chain/code/proxy';
import { requireContract } from '../../chain/require-contract';
import { shownAuthority, upgradeCall } from '../../exits/upgrade/upgrade-path';
import type { InventoryOptions } from '../../holdings/inventory';
import { type Address, checksum, type Hex } from '../../model/address';
import type { Asset } from '../../model/asset';
import { describeAuthority } from '../../model/authority';
import { InputError, StuckFundsError } from '../../model/errors';
import type { Plan } from '../../model/plan';
import type { Step } from '../../model/step';
import { count, plainText } from '../../model/utils/text';
import { scanBalances } from '../../scan/scan-balances';
import { readRecords } from '../../store/deployments';
import { draftPlan, draftStep, type Signing } from '../draft';
import { requireOpcodes } from '../require-opcodes';
import { creationStep } from '../shipped/deploy';
import { simulatePlan } from '../simulate-plan';
import { probeCallOf } from '../simulate-steps';
import {
  type Implementation,
  type ImplementationSource,
  loadImplementation,
} from './implementation';
import { findLayout, type KnownLayout, type LayoutSources, readReference } from './layouts';
import { explainProblem, isOfStorage, isWaived, type Problem, type Waivers } from './problems';
import {
  implementationIs,
  notUpgradedSince,
  requireUpgrader,
  type Upgrader,
} from './require-upgrader';
import { type Simulated, simulateUpgrade } from './simulation';
import { compareLayouts, explainError, type Layout } from './validation';

export interface UpgradeRequest extends Signing, LayoutSources, Waivers {
  proxy: Address;
  implementation: ImplementationSource;
  /** Runs on the new code in the same transaction. */
  call?: Hex | undefined;
  reference?: string | undefined;
  /** How the proxy's holdings are looked for. */
  scanning?: InventoryOptions | undefined;
}

export interface UpgradePlan extends Plan {
  previous: Address;
  /** The way back will pass the storage check. */
  reversible?: boolean;
}

/** What is known of an upgrade before it is simulated. */
interface Upgrading {
  at: Snapshot;
  request: UpgradeRequest;
  upgradePath: Upgrader;
  newVersion: Implementation;
  oldLayout: KnownLayout | undefined;
}

interface Rehearsal extends Simulated {
  steps: Step[];
  /** The proxy's holdings that the simulation watched. */
  watched: Asset[];
  watchedAll: boolean;
}

const MAX_HOLDINGS = 200;

const hasNamespaces = (layout: Layout | undefined): boolean =>
  Object.keys(layout?.namespaces ?? {}).length > 0;

const shownName = ({ name }: Implementation): string => plainText(name, 80);

/** Undefined if the code has yet to be deployed. */
function addressOf({ code }: Implementation): Address | undefined {
  return 'address' in code ? code.address : undefined;
}

/** Only an analysis of the syntax tree, which gives `errors` too, finds the namespaces. */
function fullLayoutOf({ analysis }: Implementation): Layout | undefined {
  return analysis?.errors ? analysis.layout : undefined;
}

/** Why the code at `address` cannot be the proxy's implementation at all. */
async function unusable(
  at: Snapshot,
  proxy: Address,
  address: Address,
): Promise<Problem | undefined> {
  if (address === proxy) return { kind: 'same-code', address };
  if ((await getCode(at, address)) === '0x') return { kind: 'no-code', address };
  const resolved = await resolveProxy(at, address);
  // A clone or a custom proxy may keep its target in its code, which works from any storage. The
  // simulation judges those.
  if (!resolved || ['clone', 'custom'].includes(resolved.kind)) return undefined;
  return { kind: 'is-proxy', address };
}

async function staticProblems(upgrading: Upgrading): Promise<Problem[]> {
  const { request, upgradePath, newVersion, oldLayout } = upgrading;
  const { analysis, code } = newVersion;
  const { previous } = upgradePath;
  const problems: Problem[] = oldLayout ? [] : [{ kind: 'no-old-layout', address: previous }];
  if (oldLayout?.differs) {
    problems.push({ kind: 'reference-differs', reference: oldLayout.source, address: previous });
  }
  if (oldLayout?.partial && hasNamespaces(analysis?.layout)) {
    problems.push({ kind: 'partial-reference', reference: oldLayout.source });
  }
  // The compiler's own layout says nothing of namespaces, so it cannot vouch for code that has
  // them.
  if (!analysis || (!analysis.errors && hasNamespaces(oldLayout?.layout))) {
    return [...problems, { kind: 'no-new-layout', deployed: 'address' in code }];
  }
  if (oldLayout) {
    const allowsRenames = request.unsafeAllow?.includes('renames') === true;
    const differences = await compareLayouts(oldLayout.layout, analysis.layout, allowsRenames);
    for (const detail of differences) problems.push({ kind: 'layout', detail });
  }
  for (const error of analysis.errors ?? []) {
    problems.push({ kind: 'pattern', pattern: error.kind, detail: await explainError(error) });
  }
  return problems;
}

function refusal(proxy: Address, problems: Problem[]): StuckFundsError {
  const message = `the upgrade of ${checksum(proxy)} has ${count(problems.length, 'problem')}`;
  const lines = problems.map((problem) => `- ${plainText(explainProblem(problem), 1500)}`);
  return new StuckFundsError(message, { why: lines.join('\n'), next: 'Nothing was sent.' });
}

/** Undefined if the new code is on chain already. */
function deployStep({ request, newVersion }: Upgrading): Step | undefined {
  const { code } = newVersion;
  if (!('bytecode' in code)) return undefined;
  const record = { layout: fullLayoutOf(newVersion) };
  return creationStep(0, request, shownName(newVersion), code.bytecode, record);
}

function upgradeStep(upgrading: Upgrading, implementation: Address, after: number[]): Step {
  const { request, upgradePath, newVersion } = upgrading;
  const { proxy, call = '0x' } = request;
  const { previous, actor, style } = upgradePath;
  const target = style === 'beacon' ? `the beacon ${checksum(upgradePath.target)}` : 'the proxy';
  const name = shownName(newVersion);
  return draftStep({
    description: call === '0x' ? `upgrade ${target}` : `upgrade ${target} and run the call`,
    actor,
    ...upgradeCall(upgradePath, implementation, call),
    checks: [implementationIs(upgradePath, implementation, 'the implementation does not change')],
    requires: [notUpgradedSince(upgradePath)],
    after,
    record: { kind: 'upgrade', name, address: proxy, implementation, previous },
  });
}

/** Drafts the steps, and simulates them while watching the proxy's holdings. */
async function rehearse(upgrading: Upgrading): Promise<Rehearsal> {
  const { at, request, upgradePath, newVersion } = upgrading;
  const create = deployStep(upgrading);
  const implementation = addressOf(newVersion) ?? (create?.creates as Address);
  const upgrade = upgradeStep(upgrading, implementation, create ? [1] : []);

  const [scanned] = await scanBalances(at, [{ address: request.proxy }], request.scanning);
  const holdings = scanned?.holdings ?? [];
  const watched = holdings.slice(0, MAX_HOLDINGS).map(({ asset }) => asset);
  const watchedAll = !scanned?.gaps.length && holdings.length <= MAX_HOLDINGS;

  const code = 'deployedBytecode' in newVersion.code ? newVersion.code.deployedBytecode : undefined;
  if (code !== undefined) await requireOpcodes(at, 'the new implementation', code);
  const simulated = await simulateUpgrade(at, {
    upgradePath,
    caller: upgradePath.actor.address,
    implementation,
    code,
    deploy: create ? [probeCallOf(create)] : [],
    call: probeCallOf(upgrade),
    holdings: watched,
    names: newVersion.names,
  });
  return { ...simulated, steps: create ? [create, upgrade] : [upgrade], watched, watchedAll };
}

/** Whether the records show that the proxy has run the new code before. */
function isRollback({ at, request, newVersion }: Upgrading): boolean {
  const records = readRecords(request.stateDir, at.id);
  const address = addressOf(newVersion);
  if (!address) return false;
  return records.some((record) => record.address === request.proxy && record.previous === address);
}

/**
 * A rollback does not make the old implementation any more open than it has been all along, and
 * takes away only the getters that the upgrade brought.
 */
function isHarmlessInRollback(problem: Problem): boolean {
  if (problem.kind === 'open-initializer') return problem.on === 'implementation';
  return problem.kind === 'admin-disappears';
}

/** Whether a rollback of this upgrade would pass the storage check. */
async function isReversible(upgrading: Upgrading): Promise<boolean> {
  const { at, request, upgradePath, newVersion } = upgrading;
  // A rollback has no --reference, so it knows the old layout only if that can be found.
  const oldLayout =
    request.reference === undefined
      ? upgrading.oldLayout
      : await findLayout(at, upgradePath.previous, request);
  const newLayout = fullLayoutOf(newVersion);
  if (!oldLayout || !newLayout) return false;
  const differences = await compareLayouts(newLayout, oldLayout.layout, false);
  return differences.length === 0;
}

function notesOf(upgrading: Upgrading, { changes }: Rehearsal, problems: Problem[]): string[] {
  const { upgradePath, newVersion, oldLayout } = upgrading;
  const upgraded = upgradePath.style === 'beacon' ? 'proxy ← beacon' : 'proxy';
  const authority = describeAuthority(shownAuthority(upgradePath, upgradePath.actor));
  const notes = [
    `Authority: ${upgraded} ← ${authority}`,
    `Now runs: ${checksum(upgradePath.previous)}`,
  ];
  if (oldLayout && newVersion.analysis && !problems.some(isOfStorage)) {
    notes.push(`Storage: compatible with the layout from ${oldLayout.source}`);
  }
  notes.push('Simulated: the admin can upgrade it again, and a stranger cannot');
  if (changes.length === 0) notes.push('Getters: none changes its answer');
  else notes.push(`Getters that change: ${changes.join('; ')}`);
  return notes;
}

function warningsOf(
  { upgradePath, newVersion }: Upgrading,
  { watchedAll }: Rehearsal,
  waived: Problem[],
): string[] {
  const warnings: string[] = [];
  if (upgradePath.style === 'beacon') {
    warnings.push(
      `Every proxy on the beacon ${checksum(upgradePath.target)} changes with it. Only this one was simulated.`,
    );
  }
  if (newVersion.analysis && !newVersion.analysis.errors) {
    warnings.push(
      'The artifact has no build info, so ERC-7201 namespaces and unsafe patterns were not checked.',
    );
  }
  if (!watchedAll) {
    warnings.push('Not every holding of the proxy could be watched in the simulation.');
  }
  return [...warnings, ...waived.map((problem) => `Let through: ${explainProblem(problem)}`)];
}

/** Refuses the upgrade with all of its problems at once, or fills in the empty plan `draft`. */
async function checkUpgrade(upgrading: Upgrading, draft: UpgradePlan): Promise<UpgradePlan> {
  const { at, request, newVersion } = upgrading;
  const { proxy } = request;
  const isUnwaived = (problem: Problem): boolean => !isWaived(problem, request);

  const problems = await staticProblems(upgrading);
  const address = addressOf(newVersion);
  const unfit = address && (await unusable(at, proxy, address));
  if (unfit) throw refusal(proxy, [unfit, ...problems.filter(isUnwaived)]);

  const rehearsal = await rehearse(upgrading);
  problems.push(...rehearsal.problems);
  let standing = problems.filter(isUnwaived);
  if (isRollback(upgrading)) {
    standing = standing.filter((problem) => !isHarmlessInRollback(problem));
  }
  if (standing.length > 0) throw refusal(proxy, standing);

  const reversible = await isReversible(upgrading);
  const mayLoseHoldings = problems.some(({ kind }) => kind === 'holding-falls');
  const plan = await simulatePlan(at, {
    ...draft,
    steps: rehearsal.steps,
    guards: mayLoseHoldings ? [] : rehearsal.watched,
    notes: notesOf(upgrading, rehearsal, problems),
    warnings: warningsOf(upgrading, rehearsal, problems),
  });
  return { ...plan, previous: draft.previous, reversible };
}

/** Checks an upgrade in every way before anything is sent. */
export async function planUpgrade(at: Snapshot, request: UpgradeRequest): Promise<UpgradePlan> {
  const { proxy, call = '0x', reference } = request;
  await requireContract(at, proxy);
  const newVersion = await loadImplementation(at, request.implementation, request);
  const upgradePath = await requireUpgrader(at, proxy, request);
  const { previous } = upgradePath;
  if (upgradePath.style === 'beacon' && call !== '0x') {
    throw new InputError('a beacon cannot run --call with its upgrade', {
      why: 'It only changes an address, and makes no call to any proxy.',
      next: 'Upgrade without it, and then call each proxy; through a Safe both can go in one batch.',
    });
  }
  const title = `Upgrade ${checksum(proxy)} to ${shownName(newVersion)}`;
  const draft = { ...draftPlan(at, title, proxy), previous };
  if (addressOf(newVersion) === previous && call === '0x') {
    const omission = { what: newVersion.name, why: 'The proxy already runs it.', intended: true };
    return { ...draft, omissions: [omission] };
  }

  const oldLayout =
    reference === undefined
      ? await findLayout(at, previous, request)
      : await readReference(at, reference, previous);
  return checkUpgrade({ at, request, upgradePath, newVersion, oldLayout }, draft);
}
