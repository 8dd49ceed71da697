import { type Address, checksum } from '../model/address';
import { type Authority, describeAuthority } from '../model/authority';
import type { Explanation } from '../model/errors';
import { isPresent } from '../model/utils/collections';
import type { Signing } from './draft';

export type SimplePath = { kind: 'direct' } | { kind: 'safe' | 'batch'; safe: Address };

/** How the signer makes an account act. */
export type Path =
  | SimplePath
  /** `execute` is undefined when someone else has to do that. */
  | { kind: 'timelock'; timelock: Address; propose: SimplePath; execute: SimplePath | undefined };

function simplePath(authority: Authority, { sender, safeBatch }: Signing): SimplePath | undefined {
  if (authority.kind === 'key') return authority.address === sender ? { kind: 'direct' } : undefined;
  if (authority.kind !== 'safe') return undefined;
  if (safeBatch) return { kind: 'batch', safe: authority.address };
  const alone = authority.threshold === 1 && sender !== undefined && authority.owners.includes(sender);
  return alone ? { kind: 'safe', safe: authority.address } : undefined;
}

function firstPath(authorities: Authority[], signing: Signing): SimplePath | undefined {
  const paths = authorities.map((authority) => simplePath(authority, signing)).filter(isPresent);
  return paths.find(({ kind }) => kind === 'batch') ?? paths[0];
}

export function pathTo(authority: Authority, signing: Signing): Path | undefined {
  if (authority.kind !== 'timelock') return simplePath(authority, signing);
  const propose = firstPath(authority.proposers, signing);
  return (
    propose && { kind: 'timelock', timelock: authority.address, propose, execute: executorPath(authority, signing) }
  );
}

export function executorPath(
  timelock: Extract<Authority, { kind: 'timelock' }>,
  signing: Signing,
): SimplePath | undefined {
  if (timelock.executors !== 'anyone') return firstPath(timelock.executors, signing);
  return (
    firstPath(
      timelock.proposers.filter(({ kind }) => kind === 'safe' && signing.safeBatch),
      signing,
    ) ??
    (signing.sender && { kind: 'direct' })
  );
}

/** With no signer and no batch there is nothing to hold the plan against, so a dry run shows it for whoever may act. */
export function canAct(authority: Authority, signing: Signing): boolean {
  if (authority.kind === 'contract' || authority.kind === 'proxy-admin') return false;
  return (signing.sender === undefined && !signing.safeBatch) || pathTo(authority, signing) !== undefined;
}

export function explainNoPath(
  authority: Authority,
  { sender, safeBatch }: Signing,
): Required<Pick<Explanation, 'why' | 'next'>> {
  const who = authority.kind === 'key' ? checksum(authority.address) : describeAuthority(authority);
  const why = `Only ${who} may do it${sender ? `, and the signer is ${checksum(sender)}` : ''}.`;
  const hasSafe =
    authority.kind === 'safe' ||
    (authority.kind === 'timelock' && authority.proposers.some(({ kind }) => kind === 'safe'));
  if (hasSafe) return { why, next: "Add --safe-batch <file>, and load that file in the Safe's Transaction Builder." };
  if (authority.kind === 'timelock') return { why, next: "Sign as one of the timelock's proposers." };
  if (authority.kind !== 'key')
    return {
      why,
      next: 'stuck-funds acts only through keys, Safes and timelocks. Make the call through that contract.',
    };
  return { why, next: `Sign as that account${safeBatch ? '; it is not a Safe, so --safe-batch does not apply' : ''}.` };
}
