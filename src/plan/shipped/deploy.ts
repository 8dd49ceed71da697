import { coder, encodeCall } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import { type Artifact, shippedArtifact } from '../../chain/contracts/artifacts';
import { standInAddress } from '../../chain/simulate/probe';
import { type Address, checksum, type Hex, isBurnAddress, toAddress } from '../../model/address';
import { readableAmount } from '../../model/asset';
import { InputError } from '../../model/errors';
import type { Plan } from '../../model/plan';
import type { Recorded, Step } from '../../model/step';
import { count, plainText } from '../../model/utils/text';
import { warnIfUnused } from '../check-recipient';
import { draftPlan, draftStep, type Signing, signerOf } from '../draft';
import { requireOpcodes } from '../require-opcodes';
import { simulatePlan } from '../simulate-plan';
import { tokenLabel } from './disallow-list';
import { registrySteps } from './erc1820';
import { argumentsOf, type Shipped } from './shipped-contracts';
import { VAULT, vaultArtifact } from './vault';

export interface DeployRequest extends Signing {
  contract: Shipped;
  /** One value for each of the contract's arguments. */
  arguments: unknown[];
  admin?: Address | undefined;
  disallow?: Address[] | undefined;
  immutable?: boolean | undefined;
}

/** The plan's nth creation. Later steps use `creates` for its address. */
export function creationStep(
  n: number,
  signing: Signing,
  name: string,
  code: Hex,
  record?: Partial<Recorded>,
): Step & { creates: Address } {
  const creates = standInAddress(n);
  const actor = signerOf(signing);
  const step = draftStep({ description: `deploy ${name}`, actor, to: null, data: code });
  if (record) step.record = { kind: 'deployment', name, address: creates, ...record };
  return { ...step, creates };
}

const shownValue = (value: unknown): string =>
  plainText(String(value), 200).replace(/\b0x[0-9a-f]{40}\b/g, (address) =>
    checksum(toAddress(address)),
  );

interface Supply {
  words: string;
  warning: string | undefined;
}

/** A supply is given in base units, and 1000000 is easily meant as a million tokens. */
function supplyOf(given: Map<string, unknown>): Supply | undefined {
  if (!given.has('supply')) return undefined;
  const units = BigInt(given.get('supply') as bigint);
  const decimals = Number(given.get('decimals') ?? 18);
  const oneToken = 10n ** BigInt(decimals);
  const noun = units === oneToken ? 'token' : 'tokens';
  const words = `${readableAmount(units, decimals)} ${noun} (${units} base units)`;
  if (units >= oneToken) return { words, warning: undefined };

  const meant = decimals === 18 ? `${units}ether` : units * oneToken;
  const advice = units > 0n ? ` For ${count(Number(units), 'token')}, write ${meant}.` : '';
  return {
    words,
    warning: `The supply is less than one token, since it is given in base units.${advice}`,
  };
}

const adminOf = (request: DeployRequest): Address => request.admin ?? signerOf(request).address;

const hasAdmin = ({ parameters }: Shipped): boolean =>
  parameters.some(({ name }) => name === 'admin');

function checkAdminFlags(request: DeployRequest): void {
  const { contract, disallow = [], immutable } = request;
  const admin = adminOf(request);
  if (isBurnAddress(admin)) {
    throw new InputError(`${checksum(admin)} cannot be the admin`, {
      why: 'No one holds a key to it.',
      next: 'Give a wallet or a Safe.',
    });
  }
  if (!hasAdmin(contract) && (request.admin || disallow.length > 0 || immutable)) {
    throw new InputError(`${contract.name} has no admin and no disallow list`, {
      next: 'Leave out --admin, --disallow and --immutable.',
    });
  }
}

/** A value for each of the contract's parameters: one of the `given` arguments, or else a flag. */
function valuesOf(request: DeployRequest, given: Map<string, unknown>): unknown[] {
  const fromFlags: Record<string, unknown> = {
    admin: adminOf(request),
    disallowedTokens: request.disallow ?? [],
    mutableList: !request.immutable,
  };
  return request.contract.parameters.map(({ name }) => given.get(name) ?? fromFlags[name]);
}

/** The implementation, and then a proxy whose constructor initialises it. */
function stepsBehindProxy(request: DeployRequest, artifact: Artifact, values: unknown[]): Step[] {
  const { name, parameters } = request.contract;
  const { bytecode, layout } = artifact;
  const logic = creationStep(0, request, `${name}'s implementation`, bytecode, { layout });
  const types = parameters.map(({ type }) => type);
  const initialize = encodeCall(`initialize(${types})`, ...values);
  const encoded = coder.encode(['address', 'bytes'], [logic.creates, initialize]);
  const code = shippedArtifact('ERC1967Proxy').bytecode + encoded.slice(2);
  const record = { arguments: values.map(String), implementation: logic.creates };
  return [logic, { ...creationStep(1, request, name, code, record), after: [1] }];
}

function plainCreation(request: DeployRequest, { bytecode }: Artifact, values: unknown[]): Step {
  const { name, parameters } = request.contract;
  const types = parameters.map(({ type }) => type);
  const code = bytecode + coder.encode(types, values).slice(2);
  return creationStep(0, request, name, code, { arguments: values.map(String) });
}

function titleOf(
  request: DeployRequest,
  given: Map<string, unknown>,
  supply: Supply | undefined,
): string {
  const shown = [...given].map(([name, value]) => {
    if (name === 'supply' && supply) return `a supply of ${supply.words}`;
    return `${name} ${shownValue(value) || 'none'}`;
  });
  if (hasAdmin(request.contract)) {
    const admin = request.admin ?? request.sender;
    shown.push(admin ? `admin ${checksum(admin)}` : 'admin the signer');
  }
  return `Deploy ${request.contract.name} with ${shown.join(', ')}`;
}

export async function planDeploy(at: Snapshot, request: DeployRequest): Promise<Plan> {
  const { contract, admin, disallow = [], immutable } = request;
  checkAdminFlags(request);
  const given = new Map(
    argumentsOf(contract).map((parameter, index) => [parameter.name, request.arguments[index]]),
  );
  const values = valuesOf(request, given);
  const artifact =
    contract.name === VAULT ? await vaultArtifact(at) : shippedArtifact(contract.name);
  await requireOpcodes(at, contract.name, artifact.deployedBytecode);

  const { steps, warnings } = contract.needsErc1820
    ? await registrySteps(at, request)
    : { steps: [], warnings: [] };
  if (contract.upgradeable) {
    steps.push(...stepsBehindProxy(request, artifact, values));
  } else {
    const afterRegistry = steps.length > 0 ? [1] : [];
    steps.push({ ...plainCreation(request, artifact, values), after: afterRegistry });
  }

  const supply = supplyOf(given);
  if (admin) warnings.push(...(await warnIfUnused(at, admin)));
  if (supply?.warning) warnings.push(supply.warning);
  const listed = disallow.map(tokenLabel).join(', ') || 'nothing';
  if (immutable) {
    warnings.push(`The disallow list is locked from birth, for ever. On it: ${listed}.`);
  } else if (disallow.length > 0) {
    const creation = steps.at(-1) as Step;
    creation.description += `, disallowing ${listed}`;
  }
  const plan = draftPlan(at, titleOf(request, given, supply), null, { steps, warnings });
  return simulatePlan(at, plan, 'Check the arguments.');
}
