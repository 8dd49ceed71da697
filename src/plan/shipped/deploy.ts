import { coder, encodeCall } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import { shippedArtifact } from '../../chain/contracts/artifacts';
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
  const recorded = record && {
    record: { kind: 'deployment' as const, name, address: creates, ...record },
  };
  return {
    ...draftStep({
      description: `deploy ${name}`,
      actor: signerOf(signing),
      to: null,
      data: code,
      ...recorded,
    }),
    creates,
  };
}

const shownValue = (value: unknown): string =>
  plainText(String(value), 200).replace(/\b0x[0-9a-f]{40}\b/g, (address) =>
    checksum(toAddress(address)),
  );

/** A supply is given in base units, and 1000000 is easily meant as a million tokens. */
function supplyOf(
  given: Map<string, unknown>,
): { words: string; warning: string | undefined } | undefined {
  if (!given.has('supply')) return undefined;
  const units = BigInt(given.get('supply') as bigint);
  const decimals = Number(given.get('decimals') ?? 18);
  const oneToken = 10n ** BigInt(decimals);
  const words = `${readableAmount(units, decimals)} ${units === oneToken ? 'token' : 'tokens'} (${units} base units)`;
  if (units >= oneToken) return { words, warning: undefined };

  const meant = decimals === 18 ? `${units}ether` : units * oneToken;
  const advice = units > 0n ? ` For ${count(Number(units), 'token')}, write ${meant}.` : '';
  return {
    words,
    warning: `The supply is less than one token, since it is given in base units.${advice}`,
  };
}

export async function planDeploy(at: Snapshot, request: DeployRequest): Promise<Plan> {
  const { contract, disallow = [], immutable = false } = request;
  const { name, parameters } = contract;
  const admin = request.admin ?? signerOf(request).address;
  if (isBurnAddress(admin)) {
    throw new InputError(`${checksum(admin)} cannot be the admin`, {
      why: 'No one holds a key to it.',
      next: 'Give a wallet or a Safe.',
    });
  }
  const hasAdmin = parameters.some((parameter) => parameter.name === 'admin');
  if (!hasAdmin && (request.admin || disallow.length > 0 || immutable)) {
    throw new InputError(`${name} has no admin and no disallow list`, {
      next: 'Leave out --admin, --disallow and --immutable.',
    });
  }
  const given = new Map(
    argumentsOf(contract).map((parameter, index) => [parameter.name, request.arguments[index]]),
  );
  const fromFlags: Record<string, unknown> = {
    admin,
    disallowedTokens: disallow,
    mutableList: !immutable,
  };
  const values = parameters.map(
    (parameter) => given.get(parameter.name) ?? fromFlags[parameter.name],
  );
  const types = parameters.map(({ type }) => type);
  const record = { arguments: values.map(String) };
  const { bytecode, deployedBytecode, layout } =
    name === VAULT ? await vaultArtifact(at) : shippedArtifact(name);
  await requireOpcodes(at, name, deployedBytecode);

  const registry = contract.needsErc1820
    ? await registrySteps(at, request)
    : { steps: [], warnings: [] };
  const { steps } = registry;
  if (contract.upgradeable) {
    const logic = creationStep(0, request, `${name}'s implementation`, bytecode, { layout });
    const constructed = coder.encode(
      ['address', 'bytes'],
      [logic.creates, encodeCall(`initialize(${types})`, ...values)],
    );
    const code = shippedArtifact('ERC1967Proxy').bytecode + constructed.slice(2);
    steps.push(logic, {
      ...creationStep(1, request, name, code, { ...record, implementation: logic.creates }),
      after: [1],
    });
  } else {
    const code = bytecode + coder.encode(types, values).slice(2);
    steps.push({
      ...creationStep(0, request, name, code, record),
      after: steps.length > 0 ? [1] : [],
    });
  }
  const supply = supplyOf(given);
  const shown = [...given].map(([key, value]) =>
    key === 'supply' && supply
      ? `a supply of ${supply.words}`
      : `${key} ${shownValue(value) || 'none'}`,
  );
  const whose = request.admin || request.sender ? checksum(admin) : 'the signer';
  if (hasAdmin) shown.push(`admin ${whose}`);
  const title = `Deploy ${name} with ${shown.join(', ')}`;
  const warnings = [...registry.warnings];
  if (request.admin) warnings.push(...(await warnIfUnused(at, admin)));
  if (supply?.warning) warnings.push(supply.warning);
  const listed = disallow.map(tokenLabel).join(', ') || 'nothing';
  if (immutable)
    warnings.push(`The disallow list is locked from birth, for ever. On it: ${listed}.`);
  else if (disallow.length > 0) (steps.at(-1) as Step).description += `, disallowing ${listed}`;
  const plan = draftPlan(at, title, null, { steps, warnings });
  return simulatePlan(at, plan, 'Check the arguments.');
}
