// Who controls a proxy that stuck-funds cannot upgrade.
import { authorityOf } from '../../authority/resolve-authority';
import { asAddress, asNumber, selectorOf } from '../../chain/abi';
import { getCode, type Snapshot } from '../../chain/chain';
import { codeFacts, functionsOf, isReadOnly } from '../../chain/code/bytecode';
import { codeProfileOf } from '../../chain/code/code-profile';
import { readData } from '../../chain/read';
import { readSlots } from '../../chain/simulate/state-overrides';
import { type Address, addressOfWord, checksum, isBurnAddress, wordOf } from '../../model/address';
import { describeAuthority } from '../../model/authority';
import type { ProxyInfo } from '../../model/proxy';
import { isPresent, unique } from '../../model/utils/collections';
import { STRANGER } from '../exit';
import { callSucceeds } from '../search/without-state-overrides';

const MAX_CANDIDATES = 8;
const MAX_SETTERS = 3;

/** The account that may call a setter in the proxy's own code, where a stranger may not. */
async function provenAdmin(
  at: Snapshot,
  proxy: Address,
  implementation: Address | null,
  hints: Address[],
): Promise<Address | undefined> {
  const [code, { named, stored }] = await Promise.all([
    getCode(at, proxy),
    codeProfileOf(at, proxy),
  ]);
  const setters = (await functionsOf(code)).filter(
    (fn) => !isReadOnly(fn) && fn.types === 'address',
  );
  if (setters.length === 0) return undefined;
  const slots = codeFacts(code)
    .words.slice(0, 16)
    .map((slot) => ({ address: proxy, slot }));
  const inSlots = (await readSlots(at, slots)).map(asAddress).filter(isPresent);
  const candidates = unique([...inSlots, ...named, ...hints, ...stored]).filter(
    (account) => account !== implementation && !isBurnAddress(account),
  );
  for (const { selector } of setters.slice(0, MAX_SETTERS)) {
    const call = { to: proxy, data: selector + wordOf(proxy), value: 0n };
    const callers = [STRANGER, ...candidates.slice(0, MAX_CANDIDATES)];
    const succeeds = await Promise.all(callers.map((caller) => callSucceeds(at, caller, call)));
    const admin = callers.find((_, index) => succeeds[index]);
    if (admin && admin !== STRANGER) return admin;
  }
  return undefined;
}

async function ownerOf(at: Snapshot, contract: Address): Promise<Address | undefined> {
  const [reply] = await readData(at, [{ to: contract, data: selectorOf('owner()') }]);
  return asNumber(reply) === null ? undefined : addressOfWord(reply as string);
}

/** A sentence on who controls the proxy; empty if the chain does not show that. */
export async function describeProxyAdmin(
  at: Snapshot,
  proxy: Address,
  proxyInfo: ProxyInfo,
  hints: Address[],
): Promise<string> {
  const admin = proxyInfo.admin ?? (await provenAdmin(at, proxy, proxyInfo.implementation, hints));
  const address = admin ?? (await ownerOf(at, proxyInfo.beacon ?? proxy));
  if (!address) return '';
  const role = admin ? 'admin' : 'owner';
  const authority = await authorityOf(at, address, hints);
  const controller = authority.kind === 'proxy-admin' ? authority.owner.address : address;
  if (isBurnAddress(controller)) {
    return `Its ${role} has been renounced: it is ${checksum(controller)}.`;
  }
  if (authority.kind === 'key') return `Its ${role} is ${checksum(address)}.`;
  return `Its ${role} is ${checksum(address)} (${describeAuthority(authority)}).`;
}
