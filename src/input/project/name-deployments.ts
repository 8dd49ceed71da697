// The names that a project's contracts get in a config.
import { coinSymbol } from '../../model/chains';
import { knownTokensCalled } from '../../model/tokens/known-tokens';
import { isPresent } from '../../model/utils/collections';
import { readNamedAddress } from '../config/normalise';
import { isKeyName } from '../config/schema';
import type { Deployed } from './deployment-files';

/** What the chain says of the contracts. Addresses are in lower case. */
export interface ProxyFacts {
  /** For each proxy, the code that it is known to have run, the oldest first. */
  implementations: Map<string, string[]>;
  /** Contracts whose code is made to stand behind a UUPS proxy. */
  proxiable: Set<string>;
}

const LONGEST_NAME = 28;
const IMPLEMENTATION_SUFFIX = '-impl';
/** The end of `VaultImpl` or `Vault_Implementation`. */
const IMPLEMENTATION_ENDING = /[_-]?impl(ementation)?$/i;
/** Begins with a letter, and not with 32 hex digits, which could be taken for an address. */
const STARTS_AS_A_WORD = /^(?![0-9a-f]{32})[a-z]/i;

const keyOf = ({ address }: Deployed): string => address.toLowerCase();

/** A record calls a proxy by its kind, as in ERC1967Proxy, or gives it no name. */
export const lacksOwnName = ({ name }: Deployed): boolean => name === '' || /proxy$/i.test(name);

function proxyName(proxy: Deployed, implementations: Deployed[]): string {
  if (!lacksOwnName(proxy)) return proxy.name;
  const named = implementations.find(({ name }) => name !== '');
  const inherited = named?.name.replace(IMPLEMENTATION_ENDING, '');
  return inherited || proxy.name || `proxy-${keyOf(proxy).slice(2, 8)}`;
}

function implementationName({ name }: Deployed): string {
  if (IMPLEMENTATION_ENDING.test(name)) return name;
  const stem = (name || 'contract').slice(0, LONGEST_NAME - IMPLEMENTATION_SUFFIX.length);
  return stem + IMPLEMENTATION_SUFFIX;
}

/**
 * Funds are sent to the proxy, so it gets the contract's name: Vault behind ERC1967Proxy becomes
 * Vault-impl behind Vault.
 */
function withProxiesNamed(
  deployed: Deployed[],
  { implementations, proxiable }: ProxyFacts,
): Deployed[] {
  const byAddress = new Map(deployed.map((contract) => [keyOf(contract), contract]));
  const behindProxies = new Set([...proxiable, ...[...implementations.values()].flat()]);
  const proxies: Deployed[] = [];
  const nonProxies: Deployed[] = [];
  for (const contract of deployed) {
    const codeAddresses = implementations.get(keyOf(contract));
    if (codeAddresses) {
      const recorded = codeAddresses.map((address) => byAddress.get(address)).filter(isPresent);
      proxies.push({ ...contract, name: proxyName(contract, recorded) });
    } else if (behindProxies.has(keyOf(contract))) {
      nonProxies.push({ ...contract, name: implementationName(contract) });
    } else {
      nonProxies.push(contract);
    }
  }
  // Of two contracts with one name, the first keeps it, so proxies go first.
  return [...proxies, ...nonProxies];
}

function configEntry(
  { name, address }: Deployed,
  taken: Set<string>,
  chainId: number,
): [string, string] {
  const cleaned = name.replace(/[^\w-]+/g, '-').slice(0, LONGEST_NAME);
  const plain = isKeyName(cleaned) && STARTS_AS_A_WORD.test(cleaned) ? cleaned : 'contract';
  // A name in the config would hide the known token, or the coin, that has it as its symbol.
  const namesakes = knownTokensCalled(chainId, plain).filter(
    (token) => token !== address.toLowerCase(),
  );
  const isCoin = ['eth', 'native', coinSymbol(chainId).toLowerCase()].includes(plain.toLowerCase());
  const base = namesakes.length > 0 || isCoin ? `our-${plain}` : plain;
  let free = base;
  for (let n = 2; taken.has(free.toLowerCase()); n += 1) free = `${base}-${n}`;
  taken.add(free.toLowerCase());
  return [free, readNamedAddress(free, address, undefined, chainId)];
}

/** Each contract with a name that a config takes. */
export function nameDeployments(
  deployed: Deployed[],
  facts: ProxyFacts,
  chainId: number,
): [string, string][] {
  const taken = new Set<string>();
  return withProxiesNamed(deployed, facts).map((contract) => configEntry(contract, taken, chainId));
}
