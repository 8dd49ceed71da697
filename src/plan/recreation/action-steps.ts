// A step for each action, and the gas money of the keys whose transactions are replayed.
import { Transaction } from 'ethers';
import { authorityOf } from '../../authority/resolve-authority';
import { asNumber } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import { readData } from '../../chain/read';
import { type Address, checksum } from '../../model/address';
import { nativeAsset } from '../../model/asset';
import type { Authority } from '../../model/authority';
import type { Step } from '../../model/plan';
import { sum } from '../../model/utils/collections';
import type { RehearsedAction } from '../../recreate/action';
import { draftStep, type Signing, signerOf } from '../draft';

function descriptionOf({ purpose, makes, signed, nonce }: RehearsedAction): string {
  const how = signed ? ', by its transaction from the home chain' : '';
  if (!makes) return `replay the transaction with nonce ${nonce}`;
  const role = {
    target: '',
    needed: ', which it needs',
    admin: ', which is an admin',
    earlier: ', which comes earlier in the count',
  };
  return `make ${checksum(makes)}${role[purpose]}${how}`;
}

async function fundingStep(at: Snapshot, replays: RehearsedAction[], signing: Signing): Promise<Step[]> {
  const [{ sender, signed }] = replays as [RehearsedAction];
  const to = sender as Address;
  const costs = replays.map((replay) => Transaction.from(replay.signed));
  const [held] = await readData(at, [{ coinOf: to }]);
  const amount = sum(costs.map(({ gasLimit, gasPrice }) => gasLimit * (gasPrice ?? 0n))) - (asNumber(held) ?? 0n);
  if (amount <= 0n) return [];
  const actor = signerOf(signing);
  const payments = [{ asset: nativeAsset(at.id), from: actor.address, to, amount, arrives: amount }];
  const description = 'pay for the gas of the replays, which does not come back';
  return [draftStep({ description, actor, to, data: '0x', value: amount, payments, enables: signed })];
}

function stepOf(action: RehearsedAction, actor: Authority): Step {
  const { signed, to, data, nonce, makes, gas, checks } = action;
  const common = { description: descriptionOf(action), actor, data, nonce, gas, checks, makes: makes ?? undefined };
  if (signed) return draftStep({ ...common, to, presigned: signed });
  if (to === null) return draftStep({ ...common, to: null });
  return draftStep({ ...common, to });
}

export async function stepsOf(at: Snapshot, actions: RehearsedAction[], signing: Signing): Promise<Step[]> {
  const steps: Step[] = [];
  for (const action of actions) {
    const { sender } = action;
    const replays = actions.filter((replay) => replay.signed && replay.sender === sender);
    if (action === replays[0]) steps.push(...(await fundingStep(at, replays, signing)));
    const actor = sender ? await authorityOf(at, sender, signing.sender ? [signing.sender] : []) : signerOf(signing);
    steps.push(stepOf(action, actor));
  }
  return steps;
}
