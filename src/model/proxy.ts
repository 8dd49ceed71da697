import type { Address } from './address';

export type ProxyKind =
  | 'transparent'
  /** The ERC-1967 slot with no admin in the proxy: the implementation upgrades it. */
  | 'uups'
  | 'beacon'
  | 'zeppelinos'
  /** The ERC-1967 slot, with the admin held in the proxy's code, as Aave's have it. */
  | 'immutable-admin'
  | 'erc1822'
  | 'clone'
  | 'diamond'
  | 'safe'
  /** Forwards to an address that it keeps in a place of its own. */
  | 'custom';

export interface ProxyInfo<A = Address> {
  kind: ProxyKind;
  implementation: A | null;
  admin: A | null;
  beacon: A | null;
  facets?: A[];
}
