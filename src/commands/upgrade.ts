import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { checksum } from '../model/address';
import type { Outcome } from '../model/plan';
import { findShipped } from '../plan/catalog';
import type { ImplementationSource } from '../plan/upgrade/implementation';
import { planUpgrade } from '../plan/upgrade/upgrade';
import type { Context } from './shared/context';
import { examineOptions } from './shared/scanning';
import type { WriteOptions } from './shared/sending';
import { parseCall } from './shared/values';
import { runWrite } from './shared/write';

interface Options extends WriteOptions {
  proxy: string;
  implementation: string;
  call?: string[];
  reference?: string;
  unsafeSkipStorageCheck?: boolean;
  unsafeAllow?: string[];
}

async function parseImplementation(context: Context, text: string): Promise<ImplementationSource> {
  const shipped = findShipped(text);
  if (shipped) return { shipped };
  const isPath = existsSync(text) || (/\.json$|^\.{0,2}[/\\]/i.test(text) && !text.includes('://'));
  return isPath ? { artifact: resolve(text) } : { address: await context.address(text, '--implementation') };
}

function conclude({ plan, results }: Outcome, reversible: boolean): { json?: object; text?: string } {
  const { address, implementation, previous } = plan.steps.at(-1)?.record ?? {};
  if (!address || !previous || !implementation) return {};
  const installed = plan.steps.length > 1 ? results[0]?.created : implementation;
  // Going back drops whatever the new code added, which the layout check would refuse.
  const waiver = reversible ? '' : ' --unsafe-skip-storage-check';
  const rollback = `stuck-funds upgrade --proxy ${checksum(address)} --implementation ${checksum(previous)}${waiver}`;
  const json = {
    proxy: checksum(address),
    implementation: installed ? checksum(installed) : null,
    previous: checksum(previous),
    rollback,
  };
  return results.at(-1)?.status === 'done'
    ? { json, text: `The proxy now runs ${json.implementation}.\nTo roll back: ${rollback}` }
    : { json };
}

export async function run(context: Context, _: [], options: Options): Promise<number> {
  const { reference, unsafeSkipStorageCheck, unsafeAllow } = options;
  const proxy = await context.address(options.proxy, '--proxy');
  const implementation = await parseImplementation(context, options.implementation);
  const call = await parseCall(context, options.call);
  let reversible = false;
  return runWrite(context, options, {
    intent: ['upgrade', proxy, 'shipped' in implementation ? implementation.shipped.name : implementation, call],
    async plan(planning) {
      const scanning = await examineOptions(context, planning.at, {}, { hints: [], journals: [] });
      const places = { stateDir: context.stateDir, projectDir: process.cwd() };
      const { reversible: passesBack = false, ...plan } = await planUpgrade(planning.at, {
        ...planning,
        ...places,
        proxy,
        implementation,
        call,
        reference,
        unsafeSkipStorageCheck,
        unsafeAllow,
        scanning,
      });
      reversible = passesBack;
      return plan;
    },
    conclude: (outcome) => conclude(outcome, reversible),
  });
}
