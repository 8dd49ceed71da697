import type { Snapshot } from '../chain/chain';
import { type Address, toAddress } from '../model/address';
import type { Authority } from '../model/authority';
import type { Plan, Step } from '../model/plan';

/** Who is at hand to act. */
export interface Hands {
  /** The signer; undefined when there is none, as in a dry run with no key. */
  sender?: Address | undefined;
  /** What a Safe must do is written to a file for its owners. */
  safeBatch?: boolean | undefined;
}

/** Stands for the signer in a dry run that has none. */
export const ANY_SIGNER = toAddress('0x5161e20000000000000000000000000000005afe');

export const signerOf = ({ sender }: Hands): Authority => ({ kind: 'key', address: sender ?? ANY_SIGNER });

export function draftStep(step: Pick<Step, 'description' | 'actor' | 'to' | 'data'> & Partial<Step>): Step {
  return { value: 0n, payments: [], checks: [], after: [], gas: 0, ...step };
}

export function draftPlan(at: Snapshot, title: string, subject: Address | null, rest: Partial<Plan> = {}): Plan {
  return {
    title,
    chainId: at.id,
    block: at.block,
    subject,
    steps: [],
    guards: [],
    held: [],
    omissions: [],
    warnings: [],
    ...rest,
  };
}
