import { type Address, checksum, shorten } from './address';
import { describeSeconds } from './utils/text';

/** An account, with whoever stands behind it. */
export type Authority =
  | { kind: 'key'; address: Address }
  | { kind: 'safe'; address: Address; threshold: number; owners: Address[] }
  | {
      kind: 'timelock';
      address: Address;
      delay: number;
      proposers: Authority[];
      executors: Authority[] | 'anyone';
      /** Its logs could not all be read. */
      mayHaveOthers?: boolean;
    }
  | { kind: 'proxy-admin'; address: Address; owner: Authority }
  | { kind: 'contract'; address: Address };

/** For example `ProxyAdmin 0x… ← timelock 0x… (2 days) ← Safe 0x… (3 of 5)`. */
export function describeAuthority(authority: Authority): string {
  const address = shorten(authority.address);
  switch (authority.kind) {
    case 'key':
      return address;
    case 'safe':
      return `Safe ${address} (${authority.threshold} of ${authority.owners.length})`;
    case 'timelock': {
      const proposers = authority.proposers.map(describeAuthority).join(' or ') || 'unknown proposers';
      return `timelock ${address} (${describeSeconds(authority.delay)}) ← ${proposers}`;
    }
    case 'proxy-admin':
      return `ProxyAdmin ${address} ← ${describeAuthority(authority.owner)}`;
    case 'contract':
      return `contract ${address}`;
  }
}

/** The account itself and every account behind it. */
export function accountsOf(authority: Authority): Address[] {
  switch (authority.kind) {
    case 'safe':
      return [authority.address, ...authority.owners];
    case 'timelock':
      return [authority.address, ...authority.proposers.flatMap(accountsOf)];
    case 'proxy-admin':
      return [authority.address, ...accountsOf(authority.owner)];
    default:
      return [authority.address];
  }
}

/** What could not be read of who stands behind an account. */
export function authorityGaps(authority: Authority): string[] {
  if (authority.kind === 'proxy-admin') return authorityGaps(authority.owner);
  if (authority.kind !== 'timelock') return [];
  const own = `Timelock ${checksum(authority.address)} may have more proposers: not all its role changes could be read. Add --explorer.`;
  return [...(authority.mayHaveOthers ? [own] : []), ...authority.proposers.flatMap(authorityGaps)];
}
