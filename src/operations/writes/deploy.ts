import { ParamType } from 'ethers';
import { parseValue } from '../../input/abi-values';
import { checksum } from '../../model/address';
import { InputError } from '../../model/errors';
import { planDeploy as planSteps } from '../../plan/shipped/deploy';
import {
  argumentsOf,
  requireShipped,
  type Shipped,
  shippedContracts,
  usageOf,
} from '../../plan/shipped/shipped-contracts';
import { type Context, contextOf } from '../shared/context';
import { planOnly } from '../shared/plan-only';
import { runWrite, type Write } from '../shared/run-write';
import type { Client } from '../types';
import type { DeployOptions, Plan, PlanOptions, WithSending, WriteResult } from './types';

export interface ShippedContract {
  name: string;
  summary: string;
  upgradeable: boolean;
  arguments: { name: string; type: string; default?: string }[];
  /** Its name and arguments, as they are typed. */
  usage: string;
}

export interface DeployDetails {
  name: string;
  /** Null until it is deployed. */
  address: string | null;
}

export function listShippedContracts(): ShippedContract[] {
  return shippedContracts().map((contract) => ({
    name: contract.name,
    summary: contract.summary,
    upgradeable: contract.upgradeable === true,
    arguments: argumentsOf(contract),
    usage: usageOf(contract),
  }));
}

function parseArguments(context: Context, contract: Shipped, typed: string[]): Promise<unknown[]> {
  const parameters = argumentsOf(contract);
  const missing = parameters
    .slice(typed.length)
    .find((parameter) => parameter.default === undefined);
  const next = `Use: stuck-funds deploy ${usageOf(contract)}`;
  if (missing) throw new InputError(`${contract.name} needs its ${missing.name}`, { next });
  if (typed.length > parameters.length) {
    throw new InputError(`${contract.name} is given too many arguments`, { next });
  }
  const resolve = (text: string, where: string): Promise<string> => context.address(text, where);
  const values = parameters.map(({ name, type, default: fallback = '' }, index) =>
    parseValue(resolve, ParamType.from(type), typed[index] ?? fallback, name),
  );
  return Promise.all(values);
}

function requireAll(contract: Shipped, values: unknown[] = []): unknown[] {
  if (values.length === argumentsOf(contract).length) return values;
  throw new InputError(`${contract.name} takes other arguments`, {
    next: `Give all of: ${usageOf(contract)}`,
  });
}

async function deployWrite(
  context: Context,
  name: string,
  options: Omit<DeployOptions, keyof PlanOptions>,
): Promise<Write<DeployDetails>> {
  const contract = requireShipped(name);
  const { argumentTexts } = options;
  const request = {
    contract,
    arguments: argumentTexts
      ? await parseArguments(context, contract, argumentTexts)
      : requireAll(contract, options.arguments),
    admin: await context.optionalAddress(options.admin, '--admin'),
    disallow: await context.tokens(options.disallow, '--disallow'),
    immutable: options.immutable === true,
  };
  return {
    intent: ['deploy', { ...request, contract: contract.name }],
    plan: (planning) => planSteps(planning.at, { ...planning, ...request }),
    details({ results }): DeployDetails {
      const created = results.at(-1)?.created;
      return { name: contract.name, address: created ? checksum(created) : null };
    },
  };
}

/** Deploys a shipped contract, and records it. */
export async function deploy(
  client: Client,
  name: string,
  options: WithSending<DeployOptions, DeployDetails> = {},
): Promise<WriteResult<DeployDetails>> {
  const context = contextOf(client);
  return runWrite(context, options, await deployWrite(context, name, options));
}

/** The same as a plan, for `send`. */
export async function planDeploy(
  client: Client,
  name: string,
  options: DeployOptions = {},
): Promise<Plan> {
  const context = contextOf(client);
  return planOnly(context, options, await deployWrite(context, name, options));
}
