import { type Address, type Hex, isBurnAddress, toAddress, wordOf } from '../../model/address';
import type { ProxyInfo, ProxyKind } from '../../model/proxy';
import { isPresent, unique, zip } from '../../model/utils/collections';
import { asAddress, asNumber, asWords, coder, selectorOf } from '../abi';
import { getCode, memoize, type Snapshot } from '../chain';
import { readData } from '../read';
import { readSlots } from '../simulate/state-overrides';
import { codeFacts } from './bytecode';
import { mentionsFunction } from './selectors';

export const SLOTS = {
  implementation: '0x360894a13ba1a3210667c828492db98dca3e2076cc3735a920a3ca505d382bbc',
  admin: '0xb53127684a568b3173ae13b9f8a6016e243e63b6e8ee1178d6a717850b5d6103',
  beacon: '0xa3f0ad74e5423aebfd80d3ef4346578335a9a72aeaee59ff6cb3582b35133d50',
  zeppelinImplementation: '0x7050c9e0f4ca769c69bd3a8ef740bc37934f8e2c036e5a723fd8ee048ed3f8c3',
  zeppelinAdmin: '0x10d6a54a4754c8869d6886b5f5d7fbfa5b4522237ea5c60d11bc4e7a1ff9390b',
  erc1822: '0xc5f16f0fcc639fa48a6947836d9850f504798523bf8c9a3a87d5876cf622bcf7',
} as const;

const PROXY_GETTERS = ['facetAddresses()', 'facets()', 'implementation()', 'getImplementation()'];

/** Code this short that delegates does little else. */
const FORWARDER_BYTES = 2500;
const MAX_DEPTH = 3;

const proxy = (
  kind: ProxyKind,
  implementation: Address | null,
  details: Partial<ProxyInfo> = {},
): ProxyInfo => ({
  kind,
  implementation,
  admin: null,
  beacon: null,
  ...details,
});

/** EIP-1167 and its relatives push the target and delegate to it at once. */
function cloneTarget(code: Hex): Address | undefined {
  const match = /^0x(?:..){0,70}?(?:73(.{40})|72(.{38})|71(.{36})|70(.{34})|6f(.{32}))5af4/.exec(
    code,
  );
  const target = match?.slice(1).find(isPresent);
  return target ? toAddress(`0x${target.padStart(40, '0')}`) : undefined;
}

/** What kind of proxy an address is, if any. Asked for many at once, the reads share requests. */
export function resolveProxy(at: Snapshot, address: Address): Promise<ProxyInfo | null> {
  return memoize(at, `proxy ${address}`, async () => {
    const code = await getCode(at, address);
    if (code.startsWith('0xef0100') || !codeFacts(code).delegates) return null;
    const clone = cloneTarget(code);
    if (clone) return proxy('clone', clone);
    const reads = PROXY_GETTERS.map((getter) => ({ to: address, data: selectorOf(getter) }));
    const [standard, answers] = await Promise.all([
      bySlots(at, address, code),
      readData(at, reads),
    ]);
    return standard ?? (await byAnswers(at, address, code, answers));
  });
}

/** For a proxy with an implementation in the slot of ERC-1967. */
function erc1967Proxy(code: Hex, implementation: Address, admin: Address | null): ProxyInfo {
  if (admin) return proxy('transparent', implementation, { admin });
  const hasUpgradeFunction =
    mentionsFunction(code, 'upgradeToAndCall(address,bytes)') ||
    mentionsFunction(code, 'upgradeTo(address)');
  if (!hasUpgradeFunction) return proxy('uups', implementation);
  const adminInCode = codeFacts(code).addresses.find((candidate) => !isBurnAddress(candidate));
  if (adminInCode) return proxy('immutable-admin', implementation, { admin: adminInCode });
  return proxy('transparent', implementation);
}

async function bySlots(at: Snapshot, address: Address, code: Hex): Promise<ProxyInfo | undefined> {
  const slots = [...Object.values(SLOTS), `0x${wordOf(0)}`].map((slot) => ({ address, slot }));
  const words = await readSlots(at, slots);
  const [implementation, admin = null, beacon, zeppelin, zeppelinAdmin = null, erc1822, slotZero] =
    words.map(asAddress);
  if (implementation) return erc1967Proxy(code, implementation, admin);
  if (beacon) {
    const [reply] = await readData(at, [{ to: beacon, data: selectorOf('implementation()') }]);
    return proxy('beacon', asAddress(reply), { beacon });
  }
  if (zeppelin) return proxy('zeppelinos', zeppelin, { admin: zeppelinAdmin });
  if (erc1822) return proxy('erc1822', erc1822);
  const isSafe = code.length < 2 * 600 && mentionsFunction(code, 'masterCopy()');
  return slotZero && isSafe ? proxy('safe', slotZero) : undefined;
}

/** For a proxy with no standard slot. The last argument has the replies to `PROXY_GETTERS`. */
async function byAnswers(
  at: Snapshot,
  address: Address,
  code: Hex,
  [hasList, hasFacets, ...named]: (Hex | null)[],
): Promise<ProxyInfo | null> {
  const loupe = [
    { to: address, data: selectorOf('facetAddresses()'), size: 4096 },
    { to: address, data: selectorOf('facets()'), size: 16_000 },
  ];
  const hasLoupe = asNumber(hasList) === 32n || asNumber(hasFacets) === 32n;
  const [addresses, facets] = hasLoupe ? await readData(at, loupe) : [];
  const listed = asWords(addresses)?.map(asAddress).filter(isPresent) ?? facetsIn(facets);
  if (listed.length > 0) return proxy('diamond', null, { facets: listed });

  const isForwarder = code.length < 2 * FORWARDER_BYTES;
  const { words, addresses: inCode } = codeFacts(code);
  const likelySlots = [...words.slice(0, 16), ...[0, 1, 2, 3].map((slot) => `0x${wordOf(slot)}`)];
  const slots = isForwarder ? likelySlots.map((slot) => ({ address, slot })) : [];
  const stored = await readSlots(at, slots);
  const candidates = [...named, ...stored].map(asAddress).filter(isPresent);
  if (isForwarder) candidates.push(...inCode);
  const targets = unique(candidates).filter((candidate) => candidate !== address);
  const codes = await Promise.all(targets.map((target) => getCode(at, target)));
  const [target] = zip(targets, codes).find(([, targetCode]) => targetCode.length > 48) ?? [];
  if (!target) return null;
  // A forwarder that does not answer `implementation()` itself has that selector in order to ask a
  // beacon.
  if (isForwarder && !asAddress(named[0]) && mentionsFunction(code, 'implementation()')) {
    const [reply] = await readData(at, [{ to: target, data: selectorOf('implementation()') }]);
    if (asAddress(reply)) return proxy('beacon', asAddress(reply), { beacon: target });
  }
  return proxy('custom', target);
}

function facetsIn(reply: Hex | null | undefined): Address[] {
  if (!reply) return [];
  try {
    return coder
      .decode(['(address,bytes4[])[]'], reply)[0]
      .map(([facet]: [string]) => toAddress(facet));
  } catch {
    return [];
  }
}

/**
 * The code that answers calls to an address, by where it is kept: its own, then whatever it
 * delegates to.
 */
export async function codesBehind(at: Snapshot, address: Address): Promise<Map<Address, Hex>> {
  const [code, proxyInfo] = await Promise.all([getCode(at, address), resolveProxy(at, address)]);
  const codes = new Map([[address, code]]);
  let targets = proxyInfo?.facets ?? [proxyInfo?.implementation].filter(isPresent);
  for (let depth = 0; depth < MAX_DEPTH && targets.length > 0; depth += 1) {
    const targetCodes = await Promise.all(targets.map((target) => getCode(at, target)));
    for (const [target, targetCode] of zip(targets, targetCodes)) codes.set(target, targetCode);
    targets = targetCodes.map(cloneTarget).filter(isPresent);
  }
  return codes;
}
