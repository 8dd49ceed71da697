import type { Snapshot } from '../chain/chain';
import { type Address, ANY_SIGNER, type Hex, wordOf } from '../model/address';
import { type Authority, keyAt } from '../model/authority';
import type { Plan } from '../model/plan';
import type { CallStep, Check, CreationStep, PushStep, ReplayStep, Step } from '../model/step';

/** Who is at hand to act. */
export interface Signing {
  /** The signer; undefined when there is none, as in a dry run with no key. */
  sender?: Address | undefined;
  /** What a Safe must do is written to a file for its owners. */
  safeBatch?: boolean | undefined;
  /** What a Safe must do is proposed to the Safe Transaction Service. */
  safeService?: boolean | undefined;
  /** Every stage is written to a file, and the signer only deploys the code that they need. */
  exports?: boolean | undefined;
  /** Calls are listed even if no one at hand can make them. */
  dryRun?: boolean | undefined;
}

export const signerOf = ({ sender }: Signing): Authority => keyAt(sender ?? ANY_SIGNER);

/** The signer, as an account to try in a search for who may act. */
export const hintsOf = ({ sender }: Signing): Address[] => (sender ? [sender] : []);

export function getterIs(address: Address, data: Hex, value: bigint, otherwise: string): Check {
  return { address, read: { data }, equals: `0x${wordOf(value)}`, otherwise };
}

type Defaulted = 'value' | 'payments' | 'checks' | 'after' | 'gas';
type Draft<Kind extends Step> = Omit<Kind, Defaulted> & Partial<Pick<Kind, Defaulted>>;

export function draftStep(step: Draft<CallStep>): CallStep;
export function draftStep(step: Draft<CreationStep>): CreationStep;
export function draftStep(step: Draft<ReplayStep>): ReplayStep;
export function draftStep(step: Draft<PushStep>): PushStep;
export function draftStep(step: Draft<Step>): object {
  return { value: 0n, payments: [], checks: [], after: [], gas: 0, ...step };
}

export function draftPlan(
  at: Snapshot,
  title: string,
  subject: Address | null,
  fields: Partial<Plan> = {},
): Plan {
  return {
    title,
    chainId: at.id,
    block: at.block,
    blockHash: at.blockHash,
    subject,
    steps: [],
    guards: [],
    held: [],
    omissions: [],
    warnings: [],
    ...fields,
  };
}
