import { getCode, type Snapshot } from '../../chain/chain';
import { resolveProxy } from '../../chain/code/proxy';
import { requireContract } from '../../chain/require-contract';
import { shownAuthority, upgradeCall } from '../../exits/upgrade/upgrade-path';
import type { InventoryOptions } from '../../holdings/inventory';
import { type Address, checksum, type Hex } from '../../model/address';
import { describeAuthority } from '../../model/authority';
import { InputError, StuckFundsError } from '../../model/errors';
import type { Plan } from '../../model/plan';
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
import { implementationIs, notUpgradedSince, requireUpgrader } from './require-upgrader';
import { simulateUpgrade } from './simulation';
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

const MAX_HOLDINGS = 200;

const hasNamespaces = (layout: Layout | undefined): boolean =>
  Object.keys(layout?.namespaces ?? {}).length > 0;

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

async function staticProblems(
  { analysis, code }: Implementation,
  oldLayout: KnownLayout | undefined,
  previous: Address,
  { unsafeAllow }: Waivers,
): Promise<Problem[]> {
  const problems: Problem[] = oldLayout ? [] : [{ kind: 'no-old-layout', address: previous }];
  if (oldLayout?.differs)
    problems.push({ kind: 'reference-differs', reference: oldLayout.source, address: previous });
  if (oldLayout?.partial && hasNamespaces(analysis?.layout))
    problems.push({ kind: 'partial-reference', reference: oldLayout.source });
  // The compiler's own layout says nothing of namespaces, so it cannot vouch for code that has
  // them.
  if (!analysis || (!analysis.errors && hasNamespaces(oldLayout?.layout)))
    return [...problems, { kind: 'no-new-layout', deployed: 'address' in code }];
  const differences = oldLayout
    ? await compareLayouts(
        oldLayout.layout,
        analysis.layout,
        unsafeAllow?.includes('renames') === true,
      )
    : [];
  const patterns = (analysis.errors ?? []).map(
    async (error): Promise<Problem> => ({
      kind: 'pattern',
      pattern: error.kind,
      detail: await explainError(error),
    }),
  );
  return [
    ...problems,
    ...differences.map((detail): Problem => ({ kind: 'layout', detail })),
    ...(await Promise.all(patterns)),
  ];
}

function refuse(proxy: Address, problems: Problem[]): StuckFundsError {
  return new StuckFundsError(
    `the upgrade of ${checksum(proxy)} has ${count(problems.length, 'problem')}`,
    {
      why: problems.map((problem) => `- ${plainText(explainProblem(problem), 1500)}`).join('\n'),
      next: 'Nothing was sent.',
    },
  );
}

/**
 * Checks an upgrade in every way before anything is sent, and refuses it with all of its problems
 * at once.
 */
export async function planUpgrade(at: Snapshot, request: UpgradeRequest): Promise<UpgradePlan> {
  const { proxy, call = '0x', reference } = request;
  await requireContract(at, proxy);
  const newVersion = await loadImplementation(at, request.implementation, request);
  const upgradePath = await requireUpgrader(at, proxy, request);
  const { previous, actor } = upgradePath;
  if (upgradePath.style === 'beacon' && call !== '0x') {
    throw new InputError('a beacon cannot run --call with its upgrade', {
      why: 'It only changes an address, and makes no call to any proxy.',
      next: 'Upgrade without it, and then call each proxy; through a Safe both can go in one batch.',
    });
  }
  const plan = {
    ...draftPlan(at, `Upgrade ${checksum(proxy)} to ${plainText(newVersion.name, 80)}`, proxy),
    previous,
  };
  const onChain = 'address' in newVersion.code ? newVersion.code.address : undefined;
  if (onChain === previous && call === '0x')
    return {
      ...plan,
      omissions: [{ what: newVersion.name, why: 'The proxy already runs it.', intended: true }],
    };

  const oldLayout =
    reference === undefined
      ? await findLayout(at, previous, request)
      : await readReference(at, reference, previous);
  const problems = await staticProblems(newVersion, oldLayout, previous, request);
  const unfit = onChain && (await unusable(at, proxy, onChain));
  if (unfit)
    throw refuse(proxy, [unfit, ...problems.filter((problem) => !isWaived(problem, request))]);

  const layout = newVersion.analysis?.errors && newVersion.analysis.layout;
  const create =
    'bytecode' in newVersion.code
      ? creationStep(0, request, plainText(newVersion.name, 80), newVersion.code.bytecode, {
          layout,
        })
      : undefined;
  const implementation = onChain ?? (create?.creates as Address);
  const isBeacon = upgradePath.style === 'beacon';
  const target = isBeacon ? `the beacon ${checksum(upgradePath.target)}` : 'the proxy';
  const upgrade = draftStep({
    description: call === '0x' ? `upgrade ${target}` : `upgrade ${target} and run the call`,
    actor,
    ...upgradeCall(upgradePath, implementation, call),
    checks: [implementationIs(upgradePath, implementation, 'the implementation does not change')],
    requires: [notUpgradedSince(upgradePath)],
    after: create ? [1] : [],
    record: {
      kind: 'upgrade',
      name: plainText(newVersion.name, 80),
      address: proxy,
      implementation,
      previous,
    },
  });
  const [held] = await scanBalances(at, [{ address: proxy }], request.scanning);
  if ('deployedBytecode' in newVersion.code)
    await requireOpcodes(at, 'the new implementation', newVersion.code.deployedBytecode);
  const holdings = (held?.holdings ?? []).map(({ asset }) => asset);
  const simulated = await simulateUpgrade(at, {
    upgradePath,
    caller: actor.address,
    implementation,
    code: 'deployedBytecode' in newVersion.code ? newVersion.code.deployedBytecode : undefined,
    deploy: create ? [probeCallOf(create)] : [],
    call: probeCallOf(upgrade),
    holdings: holdings.slice(0, MAX_HOLDINGS),
    names: newVersion.names,
  });
  const allProblems = [...problems, ...simulated.problems];
  // A rollback does not make the old implementation any more open than it has been all along, and
  // takes away only the getters that the upgrade brought.
  const rollsBack = readRecords(request.stateDir, at.id).some(
    (record) => record.address === proxy && onChain && record.previous === onChain,
  );
  const isDueToRollback = (problem: Problem): boolean =>
    rollsBack &&
    (problem.kind === 'admin-disappears' ||
      (problem.kind === 'open-initializer' && problem.on === 'implementation'));
  const standing = allProblems.filter(
    (problem) => !isWaived(problem, request) && !isDueToRollback(problem),
  );
  if (standing.length > 0) throw refuse(proxy, standing);

  // A rollback has no --reference, so it knows the old layout only if that can be found.
  const findable = reference === undefined ? oldLayout : await findLayout(at, previous, request);
  const reversible = Boolean(
    findable && layout && (await compareLayouts(layout, findable.layout, false)).length === 0,
  );

  const notes = [
    `Authority: proxy ← ${isBeacon ? 'beacon ← ' : ''}${describeAuthority(shownAuthority(upgradePath, actor))}`,
    `Now runs: ${checksum(previous)}`,
  ];
  if (oldLayout && newVersion.analysis && !allProblems.some(isOfStorage))
    notes.push(`Storage: compatible with the layout from ${oldLayout.source}`);
  notes.push('Simulated: the admin can upgrade it again, and a stranger cannot');
  if (simulated.changes.length === 0) notes.push('Getters: none changes its answer');
  else notes.push(`Getters that change: ${simulated.changes.join('; ')}`);

  const warnings: string[] = [];
  if (isBeacon)
    warnings.push(
      `Every proxy on the beacon ${checksum(upgradePath.target)} changes with it. Only this one was simulated.`,
    );
  if (newVersion.analysis && !newVersion.analysis.errors)
    warnings.push(
      'The artifact has no build info, so ERC-7201 namespaces and unsafe patterns were not checked.',
    );
  if (held?.gaps.length || holdings.length > MAX_HOLDINGS)
    warnings.push('Not every holding of the proxy could be watched in the simulation.');
  warnings.push(...allProblems.map((problem) => `Let through: ${explainProblem(problem)}`));

  const mayLoseHoldings = allProblems.some(({ kind }) => kind === 'holding-falls');
  const guards = mayLoseHoldings ? [] : holdings.slice(0, MAX_HOLDINGS);
  const steps = create ? [create, upgrade] : [upgrade];
  const checkedPlan = await simulatePlan(at, { ...plan, steps, guards, notes, warnings });
  return { ...checkedPlan, previous, reversible };
}
