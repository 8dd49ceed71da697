// Who can change a proxy's code, and so take its funds. No getter of the proxy names them.
import { pin, type Snapshot } from '../chain/chain';
import { resolveProxy } from '../chain/code/proxy';
import { nullIfRefused } from '../chain/rpc/rpc-error';
import { type Address, checksum, hasAddress } from '../model/address';
import { childrenOf } from '../model/create-address';
import type { ProxyInfo } from '../model/proxy';
import { isPresent } from '../model/utils/collections';
import type { Recipe } from './try-creation';

export interface Upgraders {
  /** The proxy's admin and its beacon, when it has just been made. */
  accounts: Address[];
  /** Set if home has other ones today. */
  warning?: string | undefined;
}

const upgradersIn = (proxy: ProxyInfo | null): Address[] =>
  [proxy?.admin, proxy?.beacon].filter(isPresent);

/**
 * The upgraders at the end of the creation's block. Without old state, one of today's is taken to
 * have been there from the start if the creation's call names it, or makes it.
 */
async function firstUpgraders(
  home: Snapshot,
  recipe: Recipe,
  today: Address[],
): Promise<Address[]> {
  const { address, call, transaction } = recipe;
  const atCreation = await pin(home, Number(transaction.blockNumber));
  const proxy = await resolveProxy(atCreation, address).catch(nullIfRefused);
  if (proxy) return upgradersIn(proxy);
  const involved = [call.from, call.to, ...childrenOf(address)];
  return today.filter((account) => hasAddress(call.data, account) || involved.includes(account));
}

export async function upgradersOf(home: Snapshot, recipe: Recipe): Promise<Upgraders> {
  const proxy = await resolveProxy(home, recipe.address);
  if (!proxy || proxy.kind === 'safe' || proxy.kind === 'clone') return { accounts: [] };
  const today = upgradersIn(proxy);
  const accounts = await firstUpgraders(home, recipe, today);
  if (accounts.join() === today.join()) return { accounts };
  const former = accounts.map(checksum).join(', ') || 'an earlier admin';
  const current = today.map(checksum).join(', ') || 'another account';
  return {
    accounts,
    warning: `Here ${former} could upgrade ${checksum(recipe.address)}. At home that is ${current}.`,
  };
}
