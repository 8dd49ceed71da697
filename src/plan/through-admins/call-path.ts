// Which admins can be made to act by those at hand: the signer, or the owners who get a file.

import { governorOf, keepsOperations } from '../../authority/ask-admin';
import { kindOf } from '../../authority/kinds/kinds';
import { type Address, checksum, isBurnAddress } from '../../model/address';
import {
  type Authority,
  authoritiesBehind,
  authoritiesIn,
  describeAuthority,
  type Safe,
  type Timelock,
} from '../../model/authority';
import type { Explanation } from '../../model/errors';
import type { Signing } from '../draft';

/** Whether a vote of a kind that we know can make the authority act. */
function takesVotes(authority: Authority): boolean {
  if (authority.kind === 'governor') return authority.makesCalls;
  const governor = governorOf(authority);
  return governor !== undefined && governor.family !== 'other';
}

/**
 * The accounts behind an authority, less a timelock's own Governor, which acts by its vote alone.
 */
const besidesVote = (authority: Authority): Authority[] =>
  authoritiesBehind(authority).filter((account) => account !== governorOf(authority));

/** Whether we know the whole process of making an authority act, down to keys or a vote. */
export function isKnownToKeys(authority: Authority): boolean {
  if (authority.kind === 'key') return !isBurnAddress(authority.address);
  if (takesVotes(authority)) return true;
  if (authority.kind === 'proxy-admin') return false;
  if (authority.kind === 'timelock') {
    const { executors } = authority;
    if (executors !== 'anyone' && !executors.some(isKnownToKeys)) return false;
  }
  const needed = 'threshold' in authority ? authority.threshold : 1;
  return besidesVote(authority).filter(isKnownToKeys).length >= needed;
}

/** The account owns the Safe, or a Safe among its owners. */
export const signsFor = (safe: Safe, account: Address | undefined): boolean =>
  authoritiesBehind(safe).some((owner) =>
    owner.kind === 'safe' ? signsFor(owner, account) : owner.address === account,
  );

/**
 * How a Safe's calls reach it. `alone`: one owner's own call executes them. `signatures`: owners
 * pass a file on.
 */
export function safeRoute(
  safe: Safe,
  signing: Signing,
): 'batch' | 'service' | 'alone' | 'signatures' | undefined {
  const { safeBatch, safeService, sender } = signing;
  if (safeBatch) return 'batch';
  if (safeService && sender) return 'service';
  const isAtHand = (owner: Authority): boolean => reachesWithoutVote(owner, signing);
  if (safe.threshold === 1 && authoritiesBehind(safe).some(isAtHand)) return 'alone';
  return signsFor(safe, sender) ? 'signatures' : undefined;
}

/** Whether the actor's calls wait in a queue, or for other owners of a Safe. */
export const actsLater = (actor: Authority, signing: Signing): boolean =>
  keepsOperations(actor) || (actor.kind === 'safe' && safeRoute(actor, signing) !== 'alone');

/**
 * Whether the signer, or a file for a Safe's owners, can begin to make an authority act. Anyone may
 * try to propose to a vote.
 */
function reaches(authority: Authority, signing: Signing, byVote = true): boolean {
  if (authority.kind === 'key') return authority.address === signing.sender;
  if (authority.kind === 'safe') return safeRoute(authority, signing) !== undefined;
  if (authority.kind === 'proxy-admin') return false;
  if (byVote && signing.sender && takesVotes(authority)) return true;
  return besidesVote(authority).some((account) => reaches(account, signing, byVote));
}

function reachesWithoutVote(authority: Authority, signing: Signing): boolean {
  return reaches(authority, signing, false);
}

/**
 * With no signer and no file there is nothing to hold the plan against, so it is made for whoever
 * may act.
 */
export const isForAnyone = ({ sender, safeBatch }: Signing): boolean =>
  sender === undefined && !safeBatch;

export function canAct(authority: Authority, signing: Signing): boolean {
  if (signing.exports || isForAnyone(signing)) return isKnownToKeys(authority);
  return reaches(authority, signing);
}

/** The first actor for which those at hand can act. A dry run falls back on the first of all. */
export function chooseActor(actors: Authority[], signing: Signing): Authority | undefined {
  const atHand = actors.find((actor) => canAct(actor, signing));
  if (atHand) return atHand;
  return signing.dryRun ? actors[0] : undefined;
}

/** Those at hand first, then those who are quickest to ask. */
export function inOrderOfPreference(accounts: Authority[], signing: Signing): Authority[] {
  const rank = (account: Authority): number => {
    const isKey = account.kind === 'key';
    if (reachesWithoutVote(account, signing)) {
      // With --safe-batch a contract is preferred to a key. Otherwise a key is.
      const isPreferredKind = signing.safeBatch ? !isKey : isKey;
      return isPreferredKind ? 0 : 1;
    }
    if (isKey) return 2;
    return isKnownToKeys(account) ? 3 : 4;
  };
  return accounts.toSorted((a, b) => rank(a) - rank(b));
}

/**
 * The same account with one way to make it act, where two would each put a call of their own on
 * chain. The journal keeps it, so that another signer cannot begin a second way beside the first.
 */
export function withOneWay(authority: Authority, signing: Signing): Authority {
  const narrowing = {
    narrow: (account: Authority) => withOneWay(account, signing),
    prefer: (accounts: Authority[]) => inOrderOfPreference(accounts, signing),
  };
  const chosen = authority.kind === 'timelock' ? withOrWithoutVote(authority, signing) : authority;
  return kindOf(chosen).withOneWay?.(chosen, narrowing) ?? chosen;
}

/**
 * A timelock that has other proposers than its Governor goes by a vote only if none of those is at
 * hand.
 */
function withOrWithoutVote(timelock: Timelock, signing: Signing): Timelock {
  const governor = governorOf(timelock);
  const otherProposers = besidesVote(timelock);
  const isAtHand = otherProposers.some((proposer) => reachesWithoutVote(proposer, signing));
  const votes = governor && (otherProposers.length === 0 || (takesVotes(timelock) && !isAtHand));
  return { ...timelock, proposers: votes ? [governor] : otherProposers };
}

function adviceFor(authority: Authority, { safeBatch }: Signing): string {
  if (authority.kind === 'key') {
    if (!safeBatch) return 'Sign as that account.';
    return 'Sign as that account; it is not a Safe, so --safe-batch does not apply.';
  }
  if (!isKnownToKeys(authority)) {
    return 'stuck-funds does not know how to make it act. --dry-run lists the calls that it has to make.';
  }
  if (authoritiesIn(authority).some(({ kind }) => kind === 'safe')) {
    return "Sign as one of the Safe's owners, or write the calls to a file with --safe-batch or --export.";
  }
  return 'Sign as an account that stands behind it, or write the calls to a file with --export.';
}

export function explainNoPath(
  authority: Authority,
  signing: Signing,
): Required<Pick<Explanation, 'why' | 'next'>> {
  const { sender, exports } = signing;
  const who = authority.kind === 'key' ? checksum(authority.address) : describeAuthority(authority);
  const signerClause = sender && !exports ? `, and the signer is ${checksum(sender)}` : '';
  return { why: `Only ${who} may do it${signerClause}.`, next: adviceFor(authority, signing) };
}
