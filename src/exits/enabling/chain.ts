// The calls that are made before an exit, while they are still being tried.
import type { ProbeCall } from '../../chain/simulate/probe';
import type { Address } from '../../model/address';
import type { Switch } from '../../model/holding';
import { encodeTemplate, uses } from '../call-template';
import type { ExitSubject } from '../exit';

export type Enabler = Switch<Address>;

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
  return enablers.flatMap((enabler) => callIn(chain, enabler) ?? []);
}

/** A switch or a limit applies to everyone and to every token. */
export const isGeneral = ({ template }: Enabler): boolean =>
  !uses(template, 'to', 'token', 'coin-marker');
