// All use of @openzeppelin/upgrades-core, which is large and so is loaded only here.

import { stripVTControlCharacters } from 'node:util';
import type { SolcInput, SolcOutput, StorageLayout } from '@openzeppelin/upgrades-core';

type Core = typeof import('@openzeppelin/upgrades-core');

type ValidationError = ReturnType<Core['getErrors']>[number];

export interface Compilation {
  input: SolcInput;
  output: SolcOutput;
  solcVersion?: string | undefined;
}

export type Layout = StorageLayout;

/** What the compiler's output says of one contract. */
export interface Analysis {
  layout: Layout;
  /**
   * Patterns that are unsafe behind a proxy; undefined where there was no syntax tree to look for
   * them in.
   */
  errors: ValidationError[] | undefined;
}

const core = (): Promise<Core> => import('@openzeppelin/upgrades-core');

/**
 * A source and all that it imports. The rest of a large build would take most of the time, and
 * decides nothing.
 */
function narrowed(output: SolcOutput, source: string): SolcOutput {
  const needed = new Set([source]);
  for (const path of needed) {
    for (const node of output.sources[path]?.ast?.nodes ?? []) {
      if (node.nodeType === 'ImportDirective') needed.add(node.absolutePath);
    }
  }
  const pick = <T>(byPath: Record<string, T>): Record<string, T> =>
    Object.fromEntries(Object.entries(byPath).filter(([path]) => needed.has(path)));
  return { ...output, sources: pick(output.sources), contracts: pick(output.contracts) };
}

export async function analyse(compilation: Compilation, qualifiedName: string): Promise<Analysis> {
  const { input, solcVersion } = compilation;
  const source = qualifiedName.slice(0, qualifiedName.lastIndexOf(':'));
  const output = narrowed(compilation.output, source);
  const { validate, solcInputOutputDecoder, getContractVersion, getStorageLayout, getErrors } =
    await core();
  // `validate` prints notes about every contract in the build, and has no option to keep quiet.
  const { error } = console;
  console.error = () => {};
  let run: ReturnType<Core['validate']>;
  try {
    run = validate(output, solcInputOutputDecoder(input, output), solcVersion, input);
  } finally {
    console.error = error;
  }
  const version = getContractVersion(run, qualifiedName);
  // Whether the code can upgrade itself is found by simulation, so it is validated as if behind a
  // transparent proxy.
  return {
    layout: getStorageLayout(run, version),
    errors: getErrors(run, version, { kind: 'transparent' }),
  };
}

const lines = (report: { explain(color: boolean): string }): string[] =>
  stripVTControlCharacters(report.explain(false))
    .split(/\n{2,}/)
    .map((entry) => entry.trim().replace(/\s*\n\s*(- |> )?/g, '; '))
    .filter(Boolean);

export async function compareLayouts(
  before: Layout,
  after: Layout,
  allowRenames: boolean,
): Promise<string[]> {
  const { getStorageUpgradeReport, withValidationDefaults } = await core();
  const report = getStorageUpgradeReport(before, after, {
    ...withValidationDefaults({}),
    unsafeAllowRenames: allowRenames,
  });
  return report.ok ? [] : lines(report);
}

export async function explainError(error: ValidationError): Promise<string> {
  const { UpgradeableContractErrorReport } = await core();
  return lines(new UpgradeableContractErrorReport([error])).join('; ');
}

/** The file that OpenZeppelin's plugins keep for a chain in `.openzeppelin`. */
export async function manifestNames(chainId: number): Promise<string[]> {
  const { networkNames } = await core();
  const networks = [networkNames[chainId], `unknown-${chainId}`].filter(Boolean);
  return networks.map((network) => `${network}.json`);
}
