import { asAddress, selectorOf } from '../../chain/abi';
import { getCode, type Snapshot } from '../../chain/chain';
import { ADMIN_GETTERS, PENDING_ADMIN_GETTERS } from '../../chain/code/admin-getters';
import { type ContractFunction, functionsOf } from '../../chain/code/bytecode';
import { gettersOf, interfaceOf } from '../../chain/code/contract-interface';
import { signatureFor } from '../../chain/code/function-names';
import {
  changeOf,
  type ProbeCall,
  type ProbeResult,
  tryInOrder,
  type Watch,
} from '../../chain/simulate/probe';
import { describeRevert } from '../../chain/simulate/revert';
import { STRANGER } from '../../exits/exit';
import type { UpgradePath } from '../../exits/upgrade/upgrade-path';
import { type Address, checksum, type Hex, wordOf } from '../../model/address';
import { type Asset, describeAmount } from '../../model/asset';
import { adminRoleWatch, canUpgradeAfter, getterProblems, roleProblems } from './control';
import { type InitializerTarget, openInitializers } from './initializers';
import type { Problem } from './problems';

export interface Upgrade {
  upgradePath: UpgradePath;
  caller: Address;
  implementation: Address;
  /** The new code as it will be deployed. */
  code: Hex | undefined;
  /** Deploys it, unless it is on chain already. */
  deploy: ProbeCall[];
  call: ProbeCall;
  holdings: Asset[];
  names: Map<Hex, string>;
}

export interface Simulated {
  problems: Problem[];
  /** For each argument-free getter whose answer changes: its name, and from what to what. */
  changes: string[];
}

const USUAL_GETTERS = [
  ...ADMIN_GETTERS,
  'name()',
  'symbol()',
  'decimals()',
  'totalSupply()',
  'paused()',
  'version()',
  ...PENDING_ADMIN_GETTERS,
];

function shownWord(word: bigint | null | undefined): string {
  if (word === null || word === undefined) return 'no answer';
  const address = word > 2n ** 120n ? asAddress(`0x${wordOf(word)}`) : null;
  if (address) return checksum(address);
  return word < 2n ** 160n ? word.toString() : `0x${wordOf(word)}`;
}

async function newFunctions(
  at: Snapshot,
  { code, implementation }: Upgrade,
): Promise<ContractFunction[]> {
  return functionsOf(code ?? (await getCode(at, implementation)));
}

/**
 * What is read before and after the upgrade: `proxiableUUID()`, each holding, each getter, and
 * whether the caller has the admin role. A getter is watched twice: for its first word, and then
 * for a digest of its whole answer.
 */
function watchesOf(upgrade: Upgrade, getters: Hex[]): Watch[] {
  const { upgradePath, caller, implementation, holdings } = upgrade;
  const { proxy } = upgradePath;
  return [
    { to: implementation, data: selectorOf('proxiableUUID()') },
    ...holdings.map((asset) => ({ asset, account: proxy })),
    ...getters.flatMap((data) => [
      { to: proxy, data },
      { to: proxy, data, digest: true },
    ]),
    adminRoleWatch(proxy, caller),
  ];
}

/**
 * Before OpenZeppelin 4.5, UUPS code has no proxiableUUID, and only proxies of that time accept it.
 * So that function is asked for only if the upgrade failed.
 */
function supportsUups(functions: ContractFunction[], isAccepted: boolean): boolean {
  const has = (signature: string): boolean =>
    functions.some(({ selector }) => selector === selectorOf(signature));
  if (!has('upgradeTo(address)') && !has('upgradeToAndCall(address,bytes)')) return false;
  return isAccepted || has('proxiableUUID()');
}

/**
 * Who could initialise the new code, or upgrade the proxy again. If the upgrade failed, only the
 * implementation itself can be tried.
 */
async function accessProblems(
  at: Snapshot,
  { upgradePath, caller, implementation, deploy, call }: Upgrade,
  newCode: Pick<InitializerTarget, 'functions' | 'names'>,
  isAccepted: boolean,
): Promise<Problem[]> {
  async function initializerProblems(
    on: 'implementation' | 'proxy',
    target: Address,
    setup: ProbeCall[],
  ): Promise<Problem[]> {
    const names = await openInitializers(at, { ...newCode, target, setup });
    return names.map((name) => ({ kind: 'open-initializer', name, on }));
  }
  if (!isAccepted) return initializerProblems('implementation', implementation, deploy);

  const upgrading = [...deploy, call];
  const [onItself, onProxy, canUpgradeAgain, anyoneCanUpgrade] = await Promise.all([
    initializerProblems('implementation', implementation, deploy),
    initializerProblems('proxy', upgradePath.proxy, upgrading),
    canUpgradeAfter(at, upgradePath, caller, upgrading),
    canUpgradeAfter(at, upgradePath, STRANGER, upgrading),
  ]);
  const problems = [...onItself, ...onProxy];
  if (!canUpgradeAgain) problems.push({ kind: 'cannot-upgrade-again' });
  if (anyoneCanUpgrade) problems.push({ kind: 'anyone-can-upgrade' });
  return problems;
}

/** `upgraded` has its readings in the order of `watchesOf`. */
function compareReadings(
  { caller, holdings }: Upgrade,
  getters: Hex[],
  names: Map<Hex, string>,
  upgraded: ProbeResult,
): Simulated {
  const problems = roleProblems(caller, upgraded.before.at(-1), upgraded.after.at(-1));
  for (const [place, asset] of holdings.entries()) {
    const loss = (upgraded.before[1 + place] ?? 0n) - (upgraded.after[1 + place] ?? 0n);
    if (loss > 0n) problems.push({ kind: 'holding-falls', detail: describeAmount(loss, asset) });
  }
  const changes: string[] = [];
  for (const [place, selector] of getters.entries()) {
    const wordIndex = 1 + holdings.length + 2 * place;
    const digestIndex = wordIndex + 1;
    const before = upgraded.before[wordIndex];
    const after = upgraded.after[wordIndex];
    const isUnchanged = after !== null && changeOf(upgraded, digestIndex) === 0n;
    if (before === null || isUnchanged) continue;
    const getter = names.get(selector) ?? signatureFor({ selector, types: '' }) ?? selector;
    const from = shownWord(before);
    const to = shownWord(after);
    problems.push(...getterProblems(getter, before, after));
    changes.push(from === to ? `${getter} answers differently` : `${getter}: ${from} → ${to}`);
  }
  return { problems, changes };
}

function revertProblem(what: string, result: ProbeResult | undefined): Problem {
  return { kind: 'reverts', what, detail: describeRevert(result?.reply) };
}

/** Runs the upgrade in `eth_call`, and looks at what it leaves. */
export async function simulateUpgrade(at: Snapshot, upgrade: Upgrade): Promise<Simulated> {
  const { upgradePath, caller, deploy, call } = upgrade;
  const names = new Map([
    ...USUAL_GETTERS.map((name): [Hex, string] => [selectorOf(name), name]),
    ...upgrade.names,
  ]);
  const [oldInterface, functions] = await Promise.all([
    interfaceOf(at, upgradePath.proxy),
    newFunctions(at, upgrade),
  ]);
  const getters = gettersOf(oldInterface);
  const results = await tryInOrder(at, caller, [
    ...deploy.map((create) => ({ call: create, watches: [] })),
    { call, watches: watchesOf(upgrade, getters) },
  ]);
  const created = results[0];
  const upgraded = results.at(-1);
  if (!created || !upgraded || (deploy.length > 0 && !created.ok)) {
    return { problems: [revertProblem('deploying the new code', created)], changes: [] };
  }

  const problems: Problem[] = [];
  if (upgradePath.kind === 'uups' && !supportsUups(functions, upgraded.ok)) {
    problems.push({ kind: 'not-uups' });
  }
  problems.push(...(await accessProblems(at, upgrade, { functions, names }, upgraded.ok)));
  if (!upgraded.ok) {
    return { problems: [...problems, revertProblem('the upgrade', upgraded)], changes: [] };
  }
  const compared = compareReadings(upgrade, getters, names, upgraded);
  return { problems: [...problems, ...compared.problems], changes: compared.changes };
}
