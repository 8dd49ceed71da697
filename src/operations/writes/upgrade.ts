import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseCall } from '../../input/abi-values';
import { checksum } from '../../model/address';
import type { Outcome, Plan as Steps } from '../../model/plan';
import { findShipped, requireShipped } from '../../plan/shipped/shipped-contracts';
import type { ImplementationSource } from '../../plan/upgrade/implementation';
import { planUpgrade as planSteps } from '../../plan/upgrade/upgrade';
import { type Context, contextOf } from '../shared/context';
import { planOnly } from '../shared/plan-only';
import { runWrite, type Write } from '../shared/run-write';
import { scanOptionsOf } from '../shared/scanning';
import type { Client } from '../types';
import type { Plan, PlanOptions, UpgradeOptions, WithSending, WriteResult } from './types';

/** `Vault.json`, `./Vault`, `../Vault` or `/out/Vault`. */
const LIKE_A_PATH = /\.json$|^\.{0,2}[/\\]/i;

/** Empty if the plan has no upgrade. */
export interface UpgradeDetails {
  proxy?: string;
  /** Null until new code is deployed. */
  implementation?: string | null;
  previous?: string;
  /** The command that puts the previous code back. */
  rollback?: string;
}

async function sourceOf(
  context: Context,
  given: UpgradeOptions['implementation'],
): Promise<ImplementationSource> {
  if (typeof given !== 'string') {
    if ('name' in given) return { shipped: requireShipped(given.name) };
    if ('artifact' in given) return { artifact: resolve(given.artifact) };
    return { address: await context.address(given.address, '--implementation') };
  }
  const shipped = findShipped(given);
  if (shipped) return { shipped };
  const looksLikePath = LIKE_A_PATH.test(given) && !given.includes('://');
  const isPath = existsSync(given) || looksLikePath;
  return sourceOf(context, isPath ? { artifact: given } : { address: given });
}

function detailsOf({ plan, results }: Outcome, reversible: boolean): UpgradeDetails {
  const { address, implementation, previous } = plan.steps.at(-1)?.record ?? {};
  if (!address || !previous || !implementation) return {};
  const installed = plan.steps.length > 1 ? results[0]?.created : implementation;
  // Going back drops whatever the new code added, which the layout check would refuse.
  const waiver = reversible ? '' : ' --unsafe-skip-storage-check';
  return {
    proxy: checksum(address),
    implementation: installed ? checksum(installed) : null,
    previous: checksum(previous),
    rollback: `stuck-funds upgrade --proxy ${checksum(address)} --implementation ${checksum(previous)}${waiver}`,
  };
}

async function upgradeWrite(
  context: Context,
  address: string,
  options: Omit<UpgradeOptions, keyof PlanOptions>,
): Promise<Write<UpgradeDetails>> {
  const { reference, unsafeSkipStorageCheck, unsafeAllow } = options;
  const proxy = await context.address(address, '--proxy');
  const implementation = await sourceOf(context, options.implementation);
  const call = await parseCall((text, where) => context.address(text, where), options.call);
  const request = { proxy, implementation, call, reference, unsafeSkipStorageCheck, unsafeAllow };
  let reversible = false;
  const newCode = 'shipped' in implementation ? implementation.shipped.name : implementation;
  return {
    intent: ['upgrade', proxy, newCode, call],
    async plan(planning): Promise<Steps> {
      const scanning = await scanOptionsOf(context, planning.at, {}, { hints: [], journals: [] });
      const places = { stateDir: context.stateDir, projectDir: process.cwd() };
      const { reversible: passesBack = false, ...plan } = await planSteps(planning.at, {
        ...planning,
        ...places,
        ...request,
        scanning,
      });
      reversible = passesBack;
      return plan;
    },
    details: (outcome) => detailsOf(outcome, reversible),
  };
}

/** Checks an upgrade and makes it. Rejects with all of its problems, if it has any. */
export async function upgrade(
  client: Client,
  proxy: string,
  options: WithSending<UpgradeOptions, UpgradeDetails>,
): Promise<WriteResult<UpgradeDetails>> {
  const context = contextOf(client);
  return runWrite(context, options, await upgradeWrite(context, proxy, options));
}

/** The same as a plan, for `send`. */
export async function planUpgrade(
  client: Client,
  proxy: string,
  options: UpgradeOptions,
): Promise<Plan> {
  const context = contextOf(client);
  return planOnly(context, options, await upgradeWrite(context, proxy, options));
}
