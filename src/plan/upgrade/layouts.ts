import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { getBlock, getCode, type Snapshot } from '../../chain/chain';
import { withoutMetadata } from '../../chain/code/bytecode';
import { shippedArtifact, shippedWithLayouts } from '../../chain/contracts/artifacts';
import { asCompiled, type CompiledContract, readJsonFile } from '../../input/artifact';
import { propertyOf } from '../../input/json-file';
import { type Address, checksum, type Hex } from '../../model/address';
import { InputError, messageOf } from '../../model/errors';
import { readRecords } from '../../store/deployments';
import { findShipped } from '../shipped/shipped-contracts';
import { fillsIn } from './project-artifact';
import { type Analysis, analyse, type Compilation, type Layout, manifestNames } from './validation';

export interface KnownLayout {
  layout: Layout;
  /** Where it came from, for the plan to say. */
  source: string;
  /** It is the compiler's own, which leaves out namespaces. */
  partial?: boolean;
  /** It was given for code other than that on chain. */
  differs?: boolean;
}

export interface LayoutSources {
  stateDir: string;
  /** The folder in which `.openzeppelin` and artifacts are looked for. */
  projectDir: string;
}

const isLayout = (value: unknown): value is Layout =>
  Array.isArray(propertyOf(value, 'storage')) && propertyOf(value, 'types') !== undefined;

/**
 * The compiler gives no types for a contract without variables, and no place in the source for any.
 */
function asLayout(value: unknown): Layout | undefined {
  if (!isLayout(value)) return undefined;
  return {
    ...value,
    types: value.types ?? {},
    storage: value.storage.map((item) => ({ ...item, src: item.src ?? item.contract })),
  };
}

export async function analyseCompiled({
  buildInfo,
  qualifiedName,
  storageLayout,
  name,
}: CompiledContract): Promise<Analysis | undefined> {
  if (!buildInfo) {
    const layout = asLayout(storageLayout);
    return layout && { layout, errors: undefined };
  }
  try {
    return await analyse(buildInfo as Compilation, qualifiedName);
  } catch (cause) {
    throw new InputError(`the build of ${name} cannot be analysed`, {
      why: messageOf(cause),
      next: 'Compile the whole project afresh.',
      cause,
    });
  }
}

/**
 * Whether deployed code is this compiled code, apart from immutables, which compile as zeros, and
 * metadata.
 */
function isSameCode(compiled: Hex, deployed: Hex): boolean {
  const bare = (code: Hex): Buffer => withoutMetadata(Buffer.from(code.slice(2), 'hex'));
  return fillsIn(bare(compiled), bare(deployed));
}

function inManifest(manifest: unknown, address: Address): Layout | undefined {
  const entry = Object.values(propertyOf(manifest, 'impls') ?? {}).find((impl) => {
    const addresses = [propertyOf(impl, 'address'), propertyOf(impl, 'allAddresses')].flat();
    return addresses.some((listed) => String(listed).toLowerCase() === address);
  });
  return asLayout(propertyOf(entry, 'layout'));
}

async function recordedLayout(
  at: Snapshot,
  address: Address,
  stateDir: string,
): Promise<Layout | undefined> {
  const record = readRecords(stateDir, at.id).findLast(
    (entry) => entry.address === address && entry.layout,
  );
  if (!record?.transaction || record.block === null) return undefined;
  // A development chain that was reset gives the same addresses to other code.
  const block = await getBlock(at, record.block).catch(() => undefined);
  if (block && !block.transactions.includes(record.transaction)) return undefined;
  if (record.block > at.block) return undefined;
  return asLayout(record.layout);
}

/**
 * The layout of deployed code: from our records, an OpenZeppelin manifest, or a shipped contract
 * with the same code.
 */
export async function findLayout(
  at: Snapshot,
  address: Address,
  { stateDir, projectDir }: LayoutSources,
): Promise<KnownLayout | undefined> {
  const recorded = await recordedLayout(at, address, stateDir);
  if (recorded) return { layout: recorded, source: 'the deployment records' };
  const folder = join(projectDir, '.openzeppelin');
  const manifests = existsSync(folder) ? await manifestNames(at.id) : [];
  for (const name of manifests) {
    const path = join(folder, name);
    if (!existsSync(path)) continue;
    const layout = inManifest(readJsonFile(path, 'manifest'), address);
    if (layout) return { layout, source: `.openzeppelin/${name}` };
  }
  const code = await getCode(at, address);
  const name = shippedWithLayouts().find((shipped) =>
    isSameCode(shippedArtifact(shipped).deployedBytecode, code),
  );
  if (!name) return undefined;
  return { layout: shippedArtifact(name).layout as Layout, source: `the shipped ${name}` };
}

/** `--reference`: a shipped name, an artifact, a manifest, or a layout by itself. */
export async function readReference(
  at: Snapshot,
  reference: string,
  current: Address,
): Promise<KnownLayout> {
  const shipped = existsSync(reference) ? undefined : findShipped(reference);
  const json = shipped ? undefined : readJsonFile(reference, 'reference');
  const compiled = asCompiled(json, reference);
  const artifact = shipped ? shippedArtifact(shipped.name) : undefined;
  const analysis = compiled && (await analyseCompiled(compiled));
  const layout = compiled
    ? analysis?.layout
    : (asLayout(artifact?.layout ?? json) ?? inManifest(json, current));
  if (!layout) {
    throw new InputError(`${reference} has no storage layout for ${checksum(current)}`, {
      next: 'Give the artifact of the current implementation with its build-info folder in place, or its .openzeppelin manifest.',
    });
  }
  const code = (compiled ?? artifact)?.deployedBytecode;
  const differs = code !== undefined && !isSameCode(code, await getCode(at, current));
  const partial = compiled ? !analysis?.errors : isLayout(json) && !json.namespaces;
  return { layout, source: reference, differs, partial };
}
