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
import { zip } from '../../model/utils/collections';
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
  return address ? checksum(address) : word < 2n ** 160n ? word.toString() : `0x${wordOf(word)}`;
}

async function newFunctions(at: Snapshot, { code, implementation }: Upgrade): Promise<ContractFunction[]> {
  return functionsOf(code ?? (await getCode(at, implementation)));
}

/** Runs the upgrade in `eth_call`, and looks at what it leaves. */
export async function simulateUpgrade(at: Snapshot, upgrade: Upgrade): Promise<Simulated> {
  const { upgradePath, caller, implementation, deploy, call, holdings } = upgrade;
  const { proxy } = upgradePath;
  const names = new Map([...USUAL_GETTERS.map((name): [Hex, string] => [selectorOf(name), name]), ...upgrade.names]);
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
  const [created, seen] = [results[0], results.at(-1)];
  if (!created || !seen || (deploy.length > 0 && !created.ok)) {
    return {
      problems: [{ kind: 'reverts', what: 'deploying the new code', detail: describeRevert(created?.reply) }],
      changes: [],
    };
  }

  const problems: Problem[] = [];
  const selfUpgrades = functions.some(({ selector }) =>
    ['upgradeTo(address)', 'upgradeToAndCall(address,bytes)'].map(selectorOf).includes(selector),
  );
  const hasUuid = seen.ok
    ? seen.after[0] === BigInt(SLOTS.implementation)
    : functions.some(({ selector }) => selector === selectorOf('proxiableUUID()'));
  // Before 4.5, UUPS code has no proxiableUUID, and only proxies of that time accept it.
  if (upgradePath.kind === 'uups' && (!selfUpgrades || (!seen.ok && !hasUuid))) problems.push({ kind: 'not-uups' });
  const opening = { functions, names };
  const [onItself, onProxy, again, open] = await Promise.all([
    openInitializers(at, { ...opening, target: implementation, setup: deploy }),
    seen.ok ? openInitializers(at, { ...opening, target: proxy, setup: [...deploy, call] }) : [],
    !seen.ok || canUpgradeAfter(at, upgradePath, caller, [...deploy, call]),
    seen.ok && canUpgradeAfter(at, upgradePath, STRANGER, [...deploy, call]),
  ]);
  problems.push(...onItself.map((name): Problem => ({ kind: 'open-initializer', name, on: 'implementation' })));
  if (!seen.ok)
    return {
      problems: [...problems, { kind: 'reverts', what: 'the upgrade', detail: describeRevert(seen.reply) }],
      changes: [],
    };

  problems.push(...onProxy.map((name): Problem => ({ kind: 'open-initializer', name, on: 'proxy' })));
  if (!again) problems.push({ kind: 'cannot-upgrade-again' });
  if (open) problems.push({ kind: 'anyone-can-upgrade' });
  problems.push(...roleProblems(caller, seen.before.at(-1), seen.after.at(-1)));
  for (const [index, asset] of holdings.entries()) {
    const change = (seen.after[1 + index] ?? 0n) - (seen.before[1 + index] ?? 0n);
    if (change < 0n) problems.push({ kind: 'holding-falls', detail: describeAmount(-change, asset) });
  }
  const positions = getters.map((_, index) => 1 + holdings.length + 2 * index);
  const changes = zip(getters, positions).flatMap(([selector, index]) => {
    const [before, after] = [seen.before[index], seen.after[index]];
    if (before === null || (after !== null && changeOf(seen, index + 1) === 0n)) return [];
    const getter = names.get(selector) ?? signatureFor({ selector, types: '' }) ?? selector;
    const from = shownWord(before);
    const to = shownWord(after);
    problems.push(...getterProblems(getter, before, after));
    return [from === to ? `${getter} answers differently` : `${getter}: ${from} → ${to}`];
  });
  return { problems, changes };
}
