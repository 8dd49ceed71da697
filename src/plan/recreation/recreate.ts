// The plan that puts a contract at an address which has one only on another chain.
import { getCode } from '../../chain/chain';
import { contractsAmong } from '../../chain/contracts-among';
import { type Address, checksum, isBurnAddress, ZERO } from '../../model/address';
import { chainName } from '../../model/chains';
import { createAddress } from '../../model/create-address';
import { InputError, StuckFundsError } from '../../model/errors';
import type { Plan } from '../../model/plan';
import { isCall, type Step } from '../../model/step';
import { groupDigits } from '../../model/utils/text';
import type { Chains } from '../../recreate/action';
import type { Assessment, AssessOptions } from '../../recreate/assess';
import { draftPlan, draftStep, type Signing } from '../draft';
import { vaultCreation } from '../shipped/vault';
import { simulatePlan } from '../simulate-plan';
import { stepsOf } from './action-steps';
import { factoryWarnings, noncesOnTheWay } from './on-the-way';
import { type NeededTransaction, type ScheduledTransaction, schedule } from './schedule';

export interface RecreateRequest extends Signing, AssessOptions {
  address: Address;
  acceptsOldAdmins: boolean;
}

const refusal = (address: Address, why: string, next: string | null): StuckFundsError =>
  new StuckFundsError(`${checksum(address)} was not recreated`, { why, ...(next && { next }) });

async function requireUsableAdmin({ here, home }: Chains, admin: Address): Promise<void> {
  if (isBurnAddress(admin))
    throw new InputError('--admin is a burn address', {
      next: 'Give an account that can sign, or leave it out.',
    });
  const isContractAtHome = (await contractsAmong(home, [admin])).length > 0;
  if (isContractAtHome && (await getCode(here, admin)) === '0x')
    throw new InputError(
      `--admin ${checksum(admin)} is a contract on ${chainName(home.id)}, and none here`,
      {
        next: 'Recreate it first, or give another admin.',
      },
    );
}

type VaultMaker = (key: Address, nonce: number) => Promise<Step>;

/** Every vault costs the same, so one is simulated. */
function vaultMaker({ here }: Chains, admin: Address | undefined): VaultMaker {
  let gas: number | undefined;
  return async (key, nonce) => {
    const { code, ...recorded } = await vaultCreation(here, admin ?? key);
    const makes = createAddress(key, nonce);
    const description = `put a vault at ${checksum(makes)}, with nonce ${groupDigits(nonce)}`;
    const step = draftStep({
      description,
      actor: { kind: 'key', address: key },
      to: null,
      data: code,
    });
    gas ??=
      (await simulatePlan(here, draftPlan(here, description, null, { steps: [step] }))).steps[0]
        ?.gas ?? 0;
    return {
      ...step,
      gas,
      nonce,
      makes,
      record: { kind: 'deployment', address: makes, ...recorded },
    };
  };
}

/** A key with an EIP-7702 delegate would run that code if it called itself. */
async function filler({ here }: Chains, key: Address, nonce: number): Promise<Step> {
  const actor = { kind: 'key' as const, address: key };
  const to = (await getCode(here, key)) === '0x' ? key : ZERO;
  return draftStep({
    description: `use up nonce ${groupDigits(nonce)}`,
    actor,
    to,
    data: '0x',
    nonce,
  });
}

/** A replay has its nonce already, and takes none of the signer's. */
function wantedOf(step: Step): NeededTransaction & { step: Step } {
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

/** Where several keys are needed, each sends its part in turn. */
function signersPart(
  steps: Step[],
  { sender, exports }: Signing,
): Pick<Plan, 'steps' | 'omissions'> {
  const isOthers = ({ actor, presigned }: Step): boolean =>
    actor.kind === 'key' && !presigned && actor.address !== sender;
  const end = steps.findIndex(isOthers);
  const signersSteps = steps.slice(0, Math.max(0, end));
  if (
    !sender ||
    exports ||
    !signersSteps.some(({ nonce, presigned }) => nonce !== undefined && !presigned)
  )
    return { steps, omissions: [] };
  const other = checksum((steps[end] as Step).actor.address);
  const why = `Only ${other} can send the next transaction.`;
  return {
    steps: signersSteps,
    omissions: [{ what: 'The rest', why, next: 'Run the same command with that key.' }],
  };
}

function vaultAdminWarnings({ report, isVault }: Assessment): string[] {
  const { admins, homeAdmins } = report;
  if (!isVault || homeAdmins.length === 0 || admins.some((admin) => homeAdmins.includes(admin)))
    return [];
  return [
    `The vault's admin is ${admins.join()}. At home the admin is ${homeAdmins.join(', ')}. --admin chooses another.`,
  ];
}

export async function planRecreate(
  chains: Chains,
  assessment: Assessment,
  request: RecreateRequest,
): Promise<Plan> {
  const { here, home } = chains;
  const { address, admin, acceptsOldAdmins } = request;
  const { report, actions, isVault } = assessment;
  const title = `Recreate ${checksum(address)} of ${chainName(home.id)}`;
  if (report.verdict === 'exists')
    return draftPlan(here, title, null, { warnings: report.warnings });
  if (report.verdict !== 'possible') throw refusal(address, report.why, report.next);
  if (report.risks.includes('old-admins') && !acceptsOldAdmins)
    throw refusal(
      address,
      report.warnings.join('\n'),
      'If you trust those who would have it here, add --unsafe-old-admins.',
    );
  if (admin) await requireUsableAdmin(chains, admin);

  const makeVault = vaultMaker(chains, admin);
  const [first] = actions;
  const needed = isVault
    ? [await makeVault(first?.sender as Address, first?.nonce as number)]
    : await stepsOf(here, actions, request);
  const nonces = await noncesOnTheWay(chains, needed, request);
  const scheduled = schedule(needed.map(wantedOf), nonces);
  if ('crowded' in scheduled) {
    const { makes } = needed
      .slice(needed.indexOf(scheduled.crowded.step))
      .find((step) => step.makes) as Step;
    const name = checksum(makes as Address);
    throw refusal(
      address,
      `${name} has to be made first, and the signer has no nonce to spare for that.`,
      `Run recreate for ${name} with another signer, and then this command again.`,
    );
  }
  const steps: Step[] = [];
  for (const slot of scheduled.slots)
    steps.push({ ...(await stepOf(chains, slot, makeVault)), after: steps.length > 0 ? [1] : [] });

  const vaults = steps.flatMap(({ record }) => (record ? [record.address] : []));
  if (admin && vaults.length === 0)
    throw new InputError('--admin is for a vault, and this plan has none', {
      why: 'The contract comes back with its original owners.',
      next: 'Leave out --admin.',
    });
  const warnings = [
    ...report.warnings,
    ...vaultAdminWarnings(assessment),
    ...nonces.warnings,
    ...(await factoryWarnings(chains, vaults)),
  ];
  const notes = [
    `Its admin${report.admins.length === 1 ? '' : 's'} here: ${report.admins.join(', ') || 'none was found'}.`,
  ];
  return draftPlan(here, title, null, { ...signersPart(steps, request), warnings, notes });
}
