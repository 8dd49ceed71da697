import { asAddress, selectorOf } from '../../chain/abi';
import { getCode, type Snapshot } from '../../chain/chain';
import { ADMIN_GETTERS, PENDING_ADMIN_GETTERS } from '../../chain/code/admin-getters';
import { type ContractFunction, functionsOf } from '../../chain/code/bytecode';
import { gettersOf, interfaceOf } from '../../chain/code/contract-interface';
import { signatureFor } from '../../chain/code/function-names';
import { SLOTS } from '../../chain/code/proxy';
import { changeOf, type ProbeCall, tryInOrder } from '../../chain/simulate/probe';
import { describeRevert } from '../../chain/simulate/revert';
import { STRANGER } from '../../exits/exit';
import type { UpgradePath } from '../../exits/upgrade/upgrade-path';
import { type Address, checksum, type Hex, wordOf } from '../../model/address';
import { type Asset, describeAmount } from '../../model/asset';
import { adminRoleWatch, canUpgradeAfter, getterProblems, roleProblems } from './control';
import { openInitializers } from './initializers';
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

/** Runs the upgrade in `eth_call`, and looks at what it leaves. */
export async function simulateUpgrade(at: Snapshot, upgrade: Upgrade): Promise<Simulated> {
  const { upgradePath, caller, implementation, deploy, call, holdings } = upgrade;
  const { proxy } = upgradePath;
  const names = new Map([
    ...USUAL_GETTERS.map((name): [Hex, string] => [selectorOf(name), name]),
    ...upgrade.names,
  ]);
  const [old, functions] = await Promise.all([interfaceOf(at, proxy), newFunctions(at, upgrade)]);
  const getters = gettersOf(old);
  const watches = [
    { to: implementation, data: selectorOf('proxiableUUID()') },
    ...holdings.map((asset) => ({ asset, account: proxy })),
    ...getters.flatMap((data) => [
      { to: proxy, data },
      { to: proxy, data, digest: true },
    ]),
    adminRoleWatch(proxy, caller),
  ];
  const trials = [...deploy.map((create) => ({ call: create, watches: [] })), { call, watches }];
  const results = await tryInOrder(at, caller, trials);
  const created = results[0];
  const upgraded = results.at(-1);
  if (!created || !upgraded || (deploy.length > 0 && !created.ok)) {
    return {
      problems: [
        { kind: 'reverts', what: 'deploying the new code', detail: describeRevert(created?.reply) },
      ],
      changes: [],
    };
  }

  const problems: Problem[] = [];
  const selfUpgrades = functions.some(({ selector }) =>
    ['upgradeTo(address)', 'upgradeToAndCall(address,bytes)'].map(selectorOf).includes(selector),
  );
  const hasUuid = upgraded.ok
    ? upgraded.after[0] === BigInt(SLOTS.implementation)
    : functions.some(({ selector }) => selector === selectorOf('proxiableUUID()'));
  // Before 4.5, UUPS code has no proxiableUUID, and only proxies of that time accept it.
  if (upgradePath.kind === 'uups' && (!selfUpgrades || (!upgraded.ok && !hasUuid)))
    problems.push({ kind: 'not-uups' });
  const opening = { functions, names };
  const [onItself, onProxy, canUpgradeAgain, anyoneCanUpgrade] = await Promise.all([
    openInitializers(at, { ...opening, target: implementation, setup: deploy }),
    upgraded.ok
      ? openInitializers(at, { ...opening, target: proxy, setup: [...deploy, call] })
      : [],
    !upgraded.ok || canUpgradeAfter(at, upgradePath, caller, [...deploy, call]),
    upgraded.ok && canUpgradeAfter(at, upgradePath, STRANGER, [...deploy, call]),
  ]);
  problems.push(
    ...onItself.map((name): Problem => ({ kind: 'open-initializer', name, on: 'implementation' })),
  );
  if (!upgraded.ok)
    return {
      problems: [
        ...problems,
        { kind: 'reverts', what: 'the upgrade', detail: describeRevert(upgraded.reply) },
      ],
      changes: [],
    };

  problems.push(
    ...onProxy.map((name): Problem => ({ kind: 'open-initializer', name, on: 'proxy' })),
  );
  if (!canUpgradeAgain) problems.push({ kind: 'cannot-upgrade-again' });
  if (anyoneCanUpgrade) problems.push({ kind: 'anyone-can-upgrade' });
  problems.push(...roleProblems(caller, upgraded.before.at(-1), upgraded.after.at(-1)));
  for (const [index, asset] of holdings.entries()) {
    const change = (upgraded.after[1 + index] ?? 0n) - (upgraded.before[1 + index] ?? 0n);
    if (change < 0n)
      problems.push({ kind: 'holding-falls', detail: describeAmount(-change, asset) });
  }
  const changes: string[] = [];
  for (const [place, selector] of getters.entries()) {
    // Each getter is watched twice: for its first word, and then for a digest of its whole answer.
    const index = 1 + holdings.length + 2 * place;
    const before = upgraded.before[index];
    const after = upgraded.after[index];
    const isUnchanged = after !== null && changeOf(upgraded, index + 1) === 0n;
    if (before === null || isUnchanged) continue;
    const getter = names.get(selector) ?? signatureFor({ selector, types: '' }) ?? selector;
    const from = shownWord(before);
    const to = shownWord(after);
    problems.push(...getterProblems(getter, before, after));
    changes.push(from === to ? `${getter} answers differently` : `${getter}: ${from} → ${to}`);
  }
  return { problems, changes };
}
