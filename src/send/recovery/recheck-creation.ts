// The check before a step that names its nonce, or the address that it is to give code.
import { getCode, nonceAt, type Snapshot } from '../../chain/chain';
import { checksum } from '../../model/address';
import type { StepResult } from '../../model/plan';
import type { Step } from '../../model/step';
import { groupDigits, sentence } from '../../model/utils/text';
import { brokenCheck } from '../verify-step';
import { PLAN_AGAIN } from './already-paid';

/** A result if it has happened, or no longer can. */
export async function recheckCreation(at: Snapshot, step: Step): Promise<StepResult | undefined> {
  const { makes, nonce, actor, checks, payments } = step;
  if (makes && (await getCode(at, makes)) !== '0x') {
    const broken = await brokenCheck(at, checks);
    if (!broken) return { status: 'done', created: makes, note: 'It had already been made.' };
    return {
      status: 'failed',
      note: sentence(`someone else has made ${checksum(makes)}, and ${broken.otherwise}`),
    };
  }
  if (nonce === undefined) return undefined;
  const next = await nonceAt(at, actor.address);
  if (next === nonce) return undefined;
  if (next > nonce && !makes && payments.length === 0)
    return { status: 'done', note: 'Another transaction has used the nonce.' };
  const note = `It was not sent, since it needs nonce ${groupDigits(nonce)}, and the key's next is ${groupDigits(next)}.`;
  return { status: 'failed', note: `${note} ${PLAN_AGAIN}` };
}
