import { type Address, checksum, isBurnAddress, shorten } from './address';
import { count, describeSeconds } from './utils/text';

interface Owned {
  address: Address;
  threshold: number;
  owners: Address[];
}

export interface Safe extends Owned {
  kind: 'safe';
  /** Those of its owners that are not keys. */
  contractOwners?: Authority[] | undefined;
}

/** Gnosis' MultiSigWallet, from before Safe. */
export interface Multisig extends Owned {
  kind: 'multisig';
  /** In 0x's variant, the seconds between the last confirmation and a separate execution. */
  delay?: number | undefined;
}

/** OpenZeppelin's TimelockController. */
export interface Timelock {
  kind: 'timelock';
  address: Address;
  delay: number;
  proposers: Authority[];
  executors: Authority[] | 'anyone';
  /** Its logs could not all be read. */
  mayHaveOthers?: boolean | undefined;
}

export interface CompoundTimelock {
  kind: 'compound-timelock';
  address: Address;
  delay: number;
  /** For how many seconds a call that is ready can be executed. */
  grace: number;
  admin: Authority;
  /** Aave's executor, whose functions take one more argument. */
  isAave?: boolean | undefined;
}

export interface Governor {
  kind: 'governor';
  address: Address;
  /** `bravo` includes GovernorAlpha. `other` takes proposals in a form of its own. */
  family: 'openzeppelin' | 'bravo' | 'other';
  /** The timelock that makes a proposal's calls. Without one, the Governor does. */
  timelock: Address | null;
  /** The timelock's, in seconds. */
  delay: number;
  /** From a proposal to the end of its vote. */
  voting: { length: number; unit: 'block' | 'second' };
  maxActions: number | null;
  /** The Governor can make a call itself, as well as through its timelock. */
  makesCalls: boolean;
}

export interface AccessManager {
  kind: 'access-manager';
  address: Address;
  /** Its admins, or once a call is known, those who may make that call. `delay` is in seconds. */
  members: { account: Authority; delay: number }[];
  mayHaveOthers?: boolean | undefined;
}

export interface DsProxy {
  kind: 'ds-proxy';
  address: Address;
  owner: Authority;
}

export interface ProxyAdmin {
  kind: 'proxy-admin';
  address: Address;
  owner: Authority;
}

/** An account that may make an admin's call, and who stands behind it. */
export type Authority =
  | { kind: 'key'; address: Address }
  | Safe
  | Multisig
  | Timelock
  | CompoundTimelock
  | Governor
  | AccessManager
  | DsProxy
  | ProxyAdmin
  | { kind: 'contract'; address: Address };

export const keyAt = (address: Address): Authority => ({ kind: 'key', address });

/** The accounts one step behind an authority: its owners, proposers, members or admin. */
export function authoritiesBehind(authority: Authority): Authority[] {
  switch (authority.kind) {
    case 'safe':
      return authority.owners.map(
        (owner) =>
          authority.contractOwners?.find(({ address }) => address === owner) ?? keyAt(owner),
      );
    case 'multisig':
      return authority.owners.map(keyAt);
    case 'timelock':
      return authority.proposers;
    case 'compound-timelock':
      return [authority.admin];
    case 'access-manager':
      return authority.members.map(({ account }) => account);
    case 'ds-proxy':
    case 'proxy-admin':
      return [authority.owner];
    case 'key':
    case 'contract':
    case 'governor':
      return [];
  }
}

/** The account itself and every account behind it. */
export const authoritiesIn = (authority: Authority): Authority[] => [
  authority,
  ...authoritiesBehind(authority).flatMap(authoritiesIn),
];

export const accountsOf = (authority: Authority): Address[] =>
  authoritiesIn(authority).map(({ address }) => address);

const mayHaveOthers = (authority: Authority): boolean =>
  'mayHaveOthers' in authority && authority.mayHaveOthers === true;

const hasExecutor = ({ executors }: Timelock): boolean =>
  executors === 'anyone' || executors.some(hasSomeoneBehind);

/** False if control is seen to end in no one: a burn address, or a role with no member. */
export function hasSomeoneBehind(authority: Authority): boolean {
  if (authority.kind === 'key') return !isBurnAddress(authority.address);
  if (authority.kind === 'governor' || authority.kind === 'contract') return true;
  if (mayHaveOthers(authority)) return true;
  if (authority.kind === 'timelock' && !hasExecutor(authority)) return false;
  const needed = 'threshold' in authority ? authority.threshold : 1;
  return authoritiesBehind(authority).filter(hasSomeoneBehind).length >= needed;
}

export const KIND_NAMES: Record<Authority['kind'], string> = {
  key: '',
  safe: 'Safe',
  multisig: 'multisig',
  timelock: 'timelock',
  'compound-timelock': 'timelock',
  governor: 'Governor',
  'access-manager': 'AccessManager',
  'ds-proxy': 'DSProxy',
  'proxy-admin': 'ProxyAdmin',
  contract: 'contract',
};

export function describeVoting({ length, unit }: Governor['voting']): string {
  const duration = unit === 'second' ? describeSeconds(length) : count(length, 'block');
  return `a vote of ${duration}`;
}

function termsOf(authority: Authority): string[] {
  if (authority.kind === 'governor') return [describeVoting(authority.voting)];
  const terms: string[] = [];
  if ('threshold' in authority) terms.push(`${authority.threshold} of ${authority.owners.length}`);
  if ('delay' in authority && authority.delay !== undefined) {
    terms.push(describeSeconds(authority.delay));
  }
  return terms;
}

function describeMember({ account, delay }: AccessManager['members'][number]): string {
  const name = describeAuthority(account);
  return delay > 0 ? `${name} (after ${describeSeconds(delay)})` : name;
}

/** Who stands behind an authority, in words. Undefined where there is no more to say. */
function describeBehind(authority: Authority): string | undefined {
  const either = (accounts: string[]): string => {
    if (accounts.length > 0) return accounts.join(' or ');
    return mayHaveOthers(authority) ? 'unknown accounts' : 'no one';
  };
  switch (authority.kind) {
    case 'safe':
      if (!authority.contractOwners) return undefined;
      return authoritiesBehind(authority).map(describeAuthority).join(', ');
    case 'access-manager':
      return either(authority.members.map(describeMember));
    case 'multisig':
    case 'governor':
    case 'contract':
      return undefined;
    default:
      return either(authoritiesBehind(authority).map(describeAuthority));
  }
}

/** For example `ProxyAdmin 0x… ← timelock 0x… (2 days) ← Safe 0x… (3 of 5)`. */
export function describeAuthority(authority: Authority): string {
  if (authority.kind === 'key') {
    return isBurnAddress(authority.address) ? 'no one' : shorten(authority.address);
  }
  const terms = termsOf(authority);
  const controllers = describeBehind(authority);
  let text = `${KIND_NAMES[authority.kind]} ${shorten(authority.address)}`;
  if (terms.length > 0) text += ` (${terms.join(', ')})`;
  if (controllers) text += ` ← ${controllers}`;
  return text;
}

/** For example `Safe 0x3C44CdDdB6a900fa2b585dd299e03d12FA4293BC`. */
export const authorityName = ({ kind, address }: Authority): string =>
  `${KIND_NAMES[kind]} ${checksum(address)}`.trim();

/** What could not be read of who stands behind an account. */
export function authorityGaps(authority: Authority): string[] {
  const partlyRead = authoritiesIn(authority).filter(mayHaveOthers);
  return partlyRead.map(({ kind, address }) => {
    const name = kind === 'timelock' ? 'Timelock' : 'AccessManager';
    const members = kind === 'timelock' ? 'proposers' : 'members';
    return `${name} ${checksum(address)} may have more ${members}: not all its role changes could be read. Use an endpoint or an explorer that lists them.`;
  });
}
