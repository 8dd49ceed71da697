// The plan that puts a contract at an address which has one only on another chain.
import { getCode, type Snapshot } from '../../chain/chain';
import { contractsAmong } from '../../chain/contracts-among';
import { type Address, checksum, isBurnAddress, ZERO } from '../../model/address';
import { keyAt } from '../../model/authority';
import { chainName } from '../../model/chains';
import { createAddress } from '../../model/create-address';
import { InputError, StuckFundsError } from '../../model/errors';
import type { Plan } from '../../model/plan';
import { isCall, type Step } from '../../model/step';
import { isPresent } from '../../model/utils/collections';
import { groupDigits } from '../../model/utils/text';
import type { Action, Chains } from '../../recreate/action';
import type { Assessment, AssessOptions } from '../../recreate/assess';
import { draftPlan, draftStep, type Signing } from '../draft';
import { vaultCreation } from '../shipped/vault';
import { simulatePlan } from '../simulate-plan';
import { stepsOf } from './action-steps';
import { factoryWarnings, noncesOnTheWay } from './on-the-way';
import {
  type NeededTransaction,
  type Nonces,
  type ScheduledTransaction,
  schedule,
} from './schedule';

export interface RecreateRequest extends Signing, AssessOptions {
  address: Address;
  acceptsOldAdmins: boolean;
}

function refusal(address: Address, why: string, next: string | null): StuckFundsError {
  const explanation = next ? { why, next } : { why };
  return new StuckFundsError(`${checksum(address)} was not recreated`, explanation);
}

function requirePossible({ report }: Assessment, request: RecreateRequest): void {
  const { address, acceptsOldAdmins } = request;
  if (report.verdict !== 'possible') throw refusal(address, report.why, report.next);
  if (report.risks.includes('old-admins') && !acceptsOldAdmins) {
    throw refusal(
      address,
      report.warnings.join('\n'),
      'If you trust those who would have it here, add --unsafe-old-admins.',
    );
  }
}

async function requireUsableAdmin({ here, home }: Chains, admin: Address): Promise<void> {
  if (isBurnAddress(admin)) {
    throw new InputError('--admin is a burn address', {
      next: 'Give an account that can sign, or leave it out.',
    });
  }
  const isContractAtHome = (await contractsAmong(home, [admin])).length > 0;
  if (isContractAtHome && (await getCode(here, admin)) === '0x') {
    throw new InputError(
      `--admin ${checksum(admin)} is a contract on ${chainName(home.id)}, and none here`,
      { next: 'Recreate it first, or give another admin.' },
    );
  }
}

type VaultMaker = (key: Address, nonce: number) => Promise<Step>;

async function simulatedGas(here: Snapshot, step: Step): Promise<number> {
  const plan = draftPlan(here, step.description, null, { steps: [step] });
  const { steps } = await simulatePlan(here, plan);
  return steps[0]?.gas ?? 0;
}

/** Every vault costs the same gas, so only the first is simulated. */
function vaultMaker({ here }: Chains, admin: Address | undefined): VaultMaker {
  let gas: number | undefined;
  return async (key, nonce) => {
    const { code, ...recorded } = await vaultCreation(here, admin ?? key);
    const makes = createAddress(key, nonce);
    const description = `put a vault at ${checksum(makes)}, with nonce ${groupDigits(nonce)}`;
    const step = draftStep({
      description,
      actor: keyAt(key),
      to: null,
      data: code,
    });
    gas ??= await simulatedGas(here, step);
    return {
      ...step,
      gas,
      nonce,
      makes,
      record: { kind: 'deployment', address: makes, ...recorded },
    };
  };
}

/**
 * An empty transaction from the key to itself. A key with an EIP-7702 delegate would run that code,
 * so it calls the zero address instead.
 */
async function filler({ here }: Chains, key: Address, nonce: number): Promise<Step> {
  const to = (await getCode(here, key)) === '0x' ? key : ZERO;
  return draftStep({
    description: `use up nonce ${groupDigits(nonce)}`,
    actor: keyAt(key),
    to,
    data: '0x',
    nonce,
  });
}

/** A replay has its nonce already, and takes none of the signer's. */
function asNeeded(step: Step): NeededTransaction & { step: Step } {
  const { actor, presigned, nonce } = step;
  return {
    step,
    key: actor.kind === 'key' ? actor.address : null,
    nonce: presigned ? undefined : nonce,
  };
}

async function stepOf(
  chains: Chains,
  slot: ScheduledTransaction<{ step: Step }>,
  makeVault: VaultMaker,
): Promise<Step> {
  if (slot.kind === 'vault') return makeVault(slot.key, slot.nonce);
  if (slot.kind !== 'wanted') return filler(chains, slot.key, slot.nonce);
  const { step } = slot.item;
  return isCall(step) ? { ...step, nonce: slot.nonce } : step;
}

/** The steps that the assessment calls for, without those that only use up nonces. */
async function neededSteps(
  { here }: Chains,
  { actions, isVault }: Assessment,
  request: RecreateRequest,
  makeVault: VaultMaker,
): Promise<Step[]> {
  if (!isVault) return stepsOf(here, actions, request);
  const { sender, nonce } = actions[0] as Action;
  return [await makeVault(sender as Address, nonce as number)];
}

/** The needed steps, among the vaults and fillers that bring each key to its nonces. */
function scheduleSteps(
  address: Address,
  needed: Step[],
  nonces: Nonces,
): ScheduledTransaction<{ step: Step }>[] {
  const scheduled = schedule(needed.map(asNeeded), nonces);
  if ('slots' in scheduled) return scheduled.slots;
  // The crowded step may make nothing itself, and only pay for a replay that does.
  const fromCrowded = needed.slice(needed.indexOf(scheduled.crowded.step));
  const creation = fromCrowded.find(({ makes }) => makes) as Step;
  const name = checksum(creation.makes as Address);
  throw refusal(
    address,
    `${name} has to be made first, and the signer has no nonce to spare for that.`,
    `Run recreate for ${name} with another signer, and then this command again.`,
  );
}

/**
 * Where several keys are needed, each sends its part in turn. So the plan is cut before the first
 * step of another key, if the signer has a step at a fixed nonce before that.
 */
function signersPart(
  steps: Step[],
  { sender, exports }: Signing,
): Pick<Plan, 'steps' | 'omissions'> {
  const wholePlan = { steps, omissions: [] };
  if (!sender || exports) return wholePlan;
  const stepOfOtherKey = steps.find(
    ({ actor, presigned }) => actor.kind === 'key' && !presigned && actor.address !== sender,
  );
  if (!stepOfOtherKey) return wholePlan;
  const signersSteps = steps.slice(0, steps.indexOf(stepOfOtherKey));
  const hasFixedNonce = signersSteps.some(
    ({ nonce, presigned }) => nonce !== undefined && !presigned,
  );
  if (!hasFixedNonce) return wholePlan;
  const why = `Only ${checksum(stepOfOtherKey.actor.address)} can send the next transaction.`;
  return {
    steps: signersSteps,
    omissions: [{ what: 'The rest', why, next: 'Run the same command with that key.' }],
  };
}

function vaultAdminWarnings({ report, isVault }: Assessment): string[] {
  const { admins, homeAdmins } = report;
  if (!isVault || homeAdmins.length === 0) return [];
  if (admins.some((admin) => homeAdmins.includes(admin))) return [];
  return [
    `The vault's admin is ${admins.join()}. At home the admin is ${homeAdmins.join(', ')}. --admin chooses another.`,
  ];
}

function adminsNote(admins: string[]): string {
  const noun = admins.length === 1 ? 'admin' : 'admins';
  const names = admins.join(', ') || 'none was found';
  return `Its ${noun} here: ${names}.`;
}

export async function planRecreate(
  chains: Chains,
  assessment: Assessment,
  request: RecreateRequest,
): Promise<Plan> {
  const { here, home } = chains;
  const { address, admin } = request;
  const { report } = assessment;
  const title = `Recreate ${checksum(address)} of ${chainName(home.id)}`;
  if (report.verdict === 'exists') {
    return draftPlan(here, title, null, { warnings: report.warnings });
  }
  requirePossible(assessment, request);
  if (admin) await requireUsableAdmin(chains, admin);

  const makeVault = vaultMaker(chains, admin);
  const needed = await neededSteps(chains, assessment, request, makeVault);
  const nonces = await noncesOnTheWay(chains, needed, request);
  const steps: Step[] = [];
  for (const slot of scheduleSteps(address, needed, nonces)) {
    const step = await stepOf(chains, slot, makeVault);
    const isFirst = steps.length === 0;
    steps.push({ ...step, after: isFirst ? [] : [1] });
  }

  const vaults = steps.map(({ record }) => record?.address).filter(isPresent);
  if (admin && vaults.length === 0) {
    throw new InputError('--admin is for a vault, and this plan has none', {
      why: 'The contract comes back with its original owners.',
      next: 'Leave out --admin.',
    });
  }
  const warnings = [
    ...report.warnings,
    ...vaultAdminWarnings(assessment),
    ...nonces.warnings,
    ...(await factoryWarnings(chains, vaults)),
  ];
  const notes = [adminsNote(report.admins)];
  return draftPlan(here, title, null, { ...signersPart(steps, request), warnings, notes });
}
