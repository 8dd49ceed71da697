import { authorityFor, authorityOf } from '../../authority/resolve-authority';
import { encodeCall } from '../../chain/abi';
import type { Message } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { interfaceOf } from '../../chain/code/contract-interface';
import { resolveProxy, SLOTS } from '../../chain/code/proxy';
import { mentionsFunction } from '../../chain/code/selectors';
import {
  type ProbeCall,
  standInAddress,
  standInCreator,
  tryInOrder,
} from '../../chain/simulate/probe';
import { supportsOverrides } from '../../chain/simulate/state-overrides';
import { type Address, checksum, type Hex, isBurnAddress } from '../../model/address';
import { type Authority, hasSomeoneBehind } from '../../model/authority';
import type { Explanation } from '../../model/errors';
import type { ProxyInfo, ProxyKind } from '../../model/proxy';
import { STRANGER } from '../exit';
import { findCallers } from '../search/permitted-callers';
import { describeProxyAdmin } from './name-admin';
import { type Binding, installedRead, oneUseCode } from './one-use-code';

/** The contract that takes the upgrade call, and in which form. */
export interface UpgradePath extends Binding {
  kind: ProxyKind;
  target: Address;
  style: 'proxy-admin' | 'proxy' | 'beacon';
  /**
   * The target has a function for an upgrade with no call, as those before OpenZeppelin 5 do and
   * need.
   */
  hasPlainUpgrade: boolean;
}

export interface ProvenUpgradePath extends UpgradePath {
  /** Those who were proven able to upgrade, nearest first. Empty if anyone can. */
  callers: Authority[];
}

export type NoUpgradePath = Required<Pick<Explanation, 'why' | 'next'>>;

/** The call that installs `implementation`, and runs `data` on it in the same transaction. */
export function upgradeCall(
  { proxy, target: to, style, hasPlainUpgrade }: UpgradePath,
  implementation: Address,
  data: Hex = '0x',
): Message {
  const plain = style === 'beacon' || (data === '0x' && hasPlainUpgrade);
  const call = (signature: string, ...args: unknown[]): Message => ({
    to,
    data: encodeCall(signature, ...args),
    value: 0n,
  });
  if (style === 'proxy-admin') {
    if (plain) return call('upgrade(address,address)', proxy, implementation);
    return call('upgradeAndCall(address,address,bytes)', proxy, implementation, data);
  }
  if (plain) return call('upgradeTo(address)', implementation);
  return call('upgradeToAndCall(address,bytes)', implementation, data);
}

/** The chain of authority as a person would draw it, with the ProxyAdmin in it. */
export const shownAuthority = ({ style, target }: UpgradePath, caller: Authority): Authority =>
  style === 'proxy-admin' ? { kind: 'proxy-admin', address: target, owner: caller } : caller;

export const standInCreation = (n: number, data: Hex): ProbeCall => ({
  from: standInCreator(n),
  to: null,
  data,
  value: 0n,
});

/**
 * Whether `caller` can install other code, after the calls in `before`. It uses the stand-in
 * numbered `n`.
 */
export async function canUpgrade(
  at: Snapshot,
  upgradePath: UpgradePath,
  caller: Address,
  before: ProbeCall[] = [],
  n = 0,
): Promise<boolean> {
  const marker = standInAddress(n);
  const calls = [...before, standInCreation(n, oneUseCode(upgradePath))];
  const attempt = {
    call: { from: caller, ...upgradeCall(upgradePath, marker) },
    watches: [installedRead(upgradePath.proxy)],
  };
  const results = await tryInOrder(at, caller, [
    ...calls.map((call) => ({ call, watches: [] })),
    attempt,
  ]);
  return results.at(-1)?.after[0] === BigInt(marker);
}

const NOT_SUPPORTED: Partial<Record<ProxyKind, NoUpgradePath>> = {
  clone: {
    why: 'It is a clone: its implementation is part of its code, and can never change.',
    next: 'Deploy a new contract.',
  },
  diamond: {
    why: 'It is a diamond: it has no one implementation to replace, and no standard layout to compare.',
    next: 'Change its facets with diamondCut, using the tools that it was built with.',
  },
  safe: {
    why: 'It is a Safe, whose singleton changes only by a delegatecall from the Safe itself.',
    next: "Use the Safe's own migration.",
  },
  custom: {
    why: 'It keeps its implementation in a place of its own, with no standard way to change it.',
    next: 'Use the tools that it was built with.',
  },
  erc1822: {
    why: 'It follows the first ERC-1822, which has no way to run a call with the upgrade.',
    next: 'Call its own updateCode function.',
  },
};

/** The calls by which a proxy of its kind may be upgraded. */
export async function possibleUpgradePaths(
  at: Snapshot,
  proxy: Address,
  { kind, implementation, admin, beacon }: ProxyInfo,
): Promise<UpgradePath[]> {
  const base = { kind, proxy, previous: implementation as Address };
  if (beacon) {
    return [{ ...base, slot: null, target: beacon, style: 'beacon', hasPlainUpgrade: true }];
  }

  const slot = kind === 'zeppelinos' ? SLOTS.zeppelinImplementation : SLOTS.implementation;
  const [proxyInterface, adminInterface] = await Promise.all([
    interfaceOf(at, proxy),
    admin ? interfaceOf(at, admin) : undefined,
  ]);
  const paths: UpgradePath[] = [];
  if (admin && adminInterface?.has('upgradeAndCall(address,address,bytes)')) {
    const hasPlainUpgrade = adminInterface.has('upgrade(address,address)');
    paths.push({ ...base, slot, target: admin, style: 'proxy-admin', hasPlainUpgrade });
  }
  // From OpenZeppelin 4.9 the proxy dispatches by hand, so only its code shows the selector.
  const hasPlainUpgrade =
    proxyInterface.has('upgradeTo(address)') ||
    mentionsFunction(proxyInterface.codes[0] as Hex, 'upgradeTo(address)');
  paths.push({ ...base, slot, target: proxy, style: 'proxy', hasPlainUpgrade });
  return paths;
}

/** The account that is tried first. `admin` is the one that the proxy names. */
function likeliestUpgrader(
  { style }: UpgradePath,
  admin: Authority | undefined,
): Authority | undefined {
  if (style === 'proxy') return admin;
  if (style === 'proxy-admin' && admin?.kind === 'proxy-admin') return admin.owner;
  return undefined;
}

/** Those who can upgrade the proxy in this way, and have someone behind them. */
async function findUpgraders(
  at: Snapshot,
  upgradePath: UpgradePath,
  admin: Authority | undefined,
  hints: Address[],
): Promise<Authority[] | 'anyone'> {
  const { proxy, target } = upgradePath;
  const isOutsideCaller = (caller: Address): boolean => caller !== proxy && caller !== target;
  const canEachUpgrade = (callers: Address[]): Promise<boolean[]> =>
    Promise.all(
      callers.map((caller) => isOutsideCaller(caller) && canUpgrade(at, upgradePath, caller)),
    );
  const likeliest = likeliestUpgrader(upgradePath, admin);
  const expected = likeliest && !isBurnAddress(likeliest.address) ? [likeliest] : [];
  const firstCallers = [STRANGER, ...expected.map(({ address }) => address)];
  const [canAnyone, canExpected] = await canEachUpgrade(firstCallers);
  if (canAnyone) return 'anyone';
  const permitted = canExpected ? expected : await findCallers(at, target, hints, canEachUpgrade);
  const call = upgradeCall(upgradePath, proxy, '0x00');
  const callers = await Promise.all(
    permitted.map((caller) => authorityFor(at, caller, call, hints)),
  );
  return callers.filter((caller) => caller.kind !== 'proxy-admin' && hasSomeoneBehind(caller));
}

/** Finds, by simulation, how a proxy is upgraded and by whom; or says why it cannot be. */
export async function findUpgradePath(
  at: Snapshot,
  proxy: Address,
  hints: Address[],
): Promise<ProvenUpgradePath | NoUpgradePath> {
  const proxyInfo = await resolveProxy(at, proxy);
  if (!proxyInfo) {
    return {
      why: 'It is not a proxy of any known kind.',
      next: 'Check that this is the proxy, not its implementation.',
    };
  }
  const { kind, implementation, admin: adminAddress } = proxyInfo;
  const namingAdmin = async ({ why, next }: NoUpgradePath): Promise<NoUpgradePath> => {
    const whoControls = await describeProxyAdmin(at, proxy, proxyInfo, hints);
    return { why: `${why} ${whoControls}`.trim(), next };
  };
  const unsupported = NOT_SUPPORTED[kind];
  if (unsupported) {
    const hasNoAdmin = kind === 'clone' || kind === 'safe';
    return hasNoAdmin ? unsupported : namingAdmin(unsupported);
  }
  if (!implementation) {
    return { why: 'Its beacon names no implementation.', next: 'Check the beacon.' };
  }
  if (!(await supportsOverrides(at))) {
    return {
      why: 'The endpoint refuses state overrides, without which an upgrade cannot be simulated.',
      next: 'Use an endpoint that takes them.',
    };
  }
  const hasAdmin = adminAddress && !isBurnAddress(adminAddress);
  const admin = hasAdmin ? await authorityOf(at, adminAddress, hints) : undefined;
  if (kind === 'immutable-admin' && admin?.kind === 'contract') {
    return {
      why: `Its admin is fixed in its code, as in Aave's proxies: only the contract ${checksum(admin.address)} upgrades it, and only to a higher revision, so the old code could never be put back.`,
      next: "Upgrade it through that contract, as its protocol's governance does.",
    };
  }

  for (const upgradePath of await possibleUpgradePaths(at, proxy, proxyInfo)) {
    const upgraders = await findUpgraders(at, upgradePath, admin, hints);
    if (upgraders === 'anyone') return { ...upgradePath, callers: [] };
    if (upgraders.length > 0) return { ...upgradePath, callers: upgraders };
  }
  return namingAdmin({
    why: 'No account was found for which a standard upgrade call works.',
    next: 'If you know who can upgrade it, name them with --from. If it has a way of its own, use the tools that it was built with.',
  });
}
