// A chain is the one or two enabling calls that are made before an exit, such as `grantRole`.

import type { ProbeCall, ProbeResult, Watch } from '../../chain/simulate/probe';
import type { Address } from '../../model/address';
import type { Switch } from '../../model/holding';
import { isPresent } from '../../model/utils/collections';
import { encodeTemplate, uses } from '../call-template';
import type { Attempt, ExitSubject } from '../exit';
import { approvalReads, pullOf } from '../pull';

export type Enabler = Switch<Address>;

/** Simulates the callers as keys, which cannot be called back. */
export const AS_KEYS = { refusesCallbacks: true };

export interface EnablingSequence {
  holder: Address;
  subject: ExitSubject;
  enablers: Enabler[];
  /** The account that is given the right, and then makes the exit. */
  grantee: Address;
}

/** Undefined when a value does not fit its type. */
export function callIn(
  chain: Omit<EnablingSequence, 'enablers'>,
  { template, caller }: Enabler,
): ProbeCall | undefined {
  const { holder, subject, grantee } = chain;
  const message = encodeTemplate(template, { ...subject, holder, to: grantee });
  return message ? { from: caller, ...message } : undefined;
}

export function callsIn(chain: EnablingSequence, enablers = chain.enablers): ProbeCall[] {
  return enablers.map((enabler) => callIn(chain, enabler)).filter(isPresent);
}

/** A switch or a limit applies to everyone and to every token. */
export const isGeneral = ({ template }: Enabler): boolean =>
  !uses(template, 'to', 'token', 'coin-marker');

/** The holder's balance, and then what the grantee may pull. */
export function watchesOf({
  holder,
  subject: { asset },
  grantee,
}: Omit<EnablingSequence, 'enablers'>): Watch[] {
  return [{ asset, account: holder }, ...approvalReads(asset, holder, grantee)];
}

/** Whether an approval among `watchesOf` was given or changed. */
export const approves = ({ before, after }: ProbeResult): boolean =>
  after.some((value, place) => place > 0 && value !== before[place] && value !== 0n);

export function pullAttempt({ subject, grantee }: EnablingSequence): Attempt[] {
  const template = pullOf(subject.asset);
  return template ? [{ template, caller: grantee, trusted: true }] : [];
}
