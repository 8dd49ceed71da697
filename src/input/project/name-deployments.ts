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

const keyOf = ({ address }: Deployed): string => address.toLowerCase();

/** A record calls a proxy by its kind, as in ERC1967Proxy, or gives it no name. */
export const lacksOwnName = ({ name }: Deployed): boolean => name === '' || /proxy$/i.test(name);

function proxyName(proxy: Deployed, implementations: Deployed[]): string {
  if (!lacksOwnName(proxy)) return proxy.name;
  const inherited = implementations
    .find(({ name }) => name !== '')
    ?.name.replace(/[_-]?impl(ementation)?$/i, '');
  return inherited || proxy.name || `proxy-${keyOf(proxy).slice(2, 8)}`;
}

function implementationName({ name }: Deployed): string {
  if (/impl(ementation)?$/i.test(name)) return name;
  return `${(name || 'contract').slice(0, LONGEST_NAME - IMPLEMENTATION_SUFFIX.length)}${IMPLEMENTATION_SUFFIX}`;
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
  const proxies = deployed.flatMap((contract) => {
    const recorded = implementations.get(keyOf(contract))?.map((address) => byAddress.get(address));
    return recorded ? [{ ...contract, name: proxyName(contract, recorded.filter(isPresent)) }] : [];
  });
  const nonProxies = deployed
    .filter((contract) => !implementations.has(keyOf(contract)))
    .map((contract) =>
      behindProxies.has(keyOf(contract))
        ? { ...contract, name: implementationName(contract) }
        : contract,
    );
  // Of two with one name, the first keeps it.
  return [...proxies, ...nonProxies];
}

function configEntry(
  { name, address }: Deployed,
  taken: Set<string>,
  chainId: number,
): [string, string] {
  const cleaned = name.replace(/[^\w-]+/g, '-').slice(0, LONGEST_NAME);
  const plain =
    isKeyName(cleaned) && /^(?![0-9a-f]{32})[a-z]/i.test(cleaned) ? cleaned : 'contract';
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
