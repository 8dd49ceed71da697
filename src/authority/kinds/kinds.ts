import type { Authority } from '../../model/authority';
import { accessManager } from './access-manager';
import type { AuthorityKind } from './authority-kind';
import { compoundTimelock } from './compound-timelock';
import { dsProxy } from './ds-proxy';
import { governor } from './governor';
import { multisig } from './multisig';
import { proxyAdmin } from './proxy-admin';
import { safe } from './safe';
import { timelock } from './timelock';

type Named<Kind> = Extract<Authority, { kind: Kind }>;

/** In the order in which a contract is tried. */
export const KINDS: {
  [Kind in Exclude<Authority['kind'], 'key' | 'contract'>]: AuthorityKind<Named<Kind>>;
} = {
  safe,
  multisig,
  timelock,
  'compound-timelock': compoundTimelock,
  governor,
  'access-manager': accessManager,
  'ds-proxy': dsProxy,
  'proxy-admin': proxyAdmin,
};

/** Empty for a key, and for a contract of no known kind. */
export function kindOf({ kind }: Authority): Partial<AuthorityKind> {
  return kind === 'key' || kind === 'contract' ? {} : (KINDS[kind] as AuthorityKind);
}
