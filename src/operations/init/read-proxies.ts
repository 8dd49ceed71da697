import { type Chain, getCode, pin, type Snapshot } from '../../chain/chain';
import { resolveProxy } from '../../chain/code/proxy';
import { mentionsFunction } from '../../chain/code/selectors';
import type { Deployed } from '../../input/project/deployment-files';
import type { ProxyFacts } from '../../input/project/name-deployments';
import { toAddress } from '../../model/address';
import { StuckFundsError } from '../../model/errors';
import type { ProxyKind } from '../../model/proxy';
import { isPresent } from '../../model/utils/collections';

/** Their constructors take the implementation first. */
const MADE_WITH_IMPLEMENTATION: ProxyKind[] = ['uups', 'transparent', 'zeppelinos'];

async function addFacts(
  at: Snapshot,
  { address, firstArgument }: Deployed,
  facts: ProxyFacts,
): Promise<void> {
  const contract = toAddress(address);
  const proxy = await resolveProxy(at, contract);
  if (!proxy) {
    const code = await getCode(at, contract);
    if (mentionsFunction(code, 'proxiableUUID()')) facts.proxiable.add(contract);
    return;
  }
  const original = MADE_WITH_IMPLEMENTATION.includes(proxy.kind)
    ? firstArgument?.toLowerCase()
    : undefined;
  facts.implementations.set(contract, [original, proxy.implementation].filter(isPresent));
}

/**
 * Which of a project's contracts are proxies, and of what. Undefined if the chain cannot be read.
 */
export async function readProxies(
  chain: Chain,
  deployed: Deployed[],
): Promise<ProxyFacts | undefined> {
  const facts: ProxyFacts = { implementations: new Map(), proxiable: new Set() };
  try {
    const at = await pin(chain, 'opening');
    await Promise.all(deployed.map((contract) => addFacts(at, contract, facts)));
    return facts;
  } catch (error) {
    if (error instanceof StuckFundsError) return undefined;
    throw error;
  }
}
