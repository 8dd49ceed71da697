// A step for each action, and the gas money of the keys whose transactions are replayed.

import { authorityOf } from '../../authority/resolve-authority';
import type { Snapshot } from '../../chain/chain';
import { checksum } from '../../model/address';
import type { Authority } from '../../model/authority';
import type { Step } from '../../model/step';
import type { RehearsedAction } from '../../recreate/action';
import { draftStep, hintsOf, type Signing, signerOf } from '../draft';
import { fundReplays } from '../fund-replays';

const PURPOSE_CLAUSES: Record<RehearsedAction['purpose'], string> = {
  target: '',
  needed: ', which it needs',
  admin: ', which is an admin',
  earlier: ', which comes earlier in the count',
};

function descriptionOf({ purpose, makes, signed, nonce }: RehearsedAction): string {
  if (!makes) return `replay the transaction with nonce ${nonce}`;
  const how = signed ? ', by its transaction from the home chain' : '';
  return `make ${checksum(makes)}${PURPOSE_CLAUSES[purpose]}${how}`;
}

function stepOf(action: RehearsedAction, actor: Authority): Step {
  const { signed, to, data, nonce, makes, gas, checks } = action;
  const common = {
    description: descriptionOf(action),
    actor,
    data,
    nonce,
    gas,
    checks,
    makes: makes ?? undefined,
  };
  if (signed) return draftStep({ ...common, to, presigned: signed });
  if (to === null) return draftStep({ ...common, to: null });
  return draftStep({ ...common, to });
}

export async function stepsOf(
  at: Snapshot,
  actions: RehearsedAction[],
  signing: Signing,
): Promise<Step[]> {
  const signers = hintsOf(signing);
  const steps: Step[] = [];
  for (const action of actions) {
    const { sender } = action;
    const replays = actions.filter((replay) => replay.signed && replay.sender === sender);
    const isFirstReplayOfKey = action === replays[0];
    if (sender && isFirstReplayOfKey) {
      const signed = replays.flatMap((replay) => replay.signed ?? []);
      const description = 'pay for the gas of the replays, which does not come back';
      const funding = await fundReplays(at, { sender, signed, description }, signing);
      if (funding) steps.push(funding);
    }
    const actor = sender ? await authorityOf(at, sender, signers) : signerOf(signing);
    steps.push(stepOf(action, actor));
  }
  return steps;
}
