import { FunctionFragment, type JsonFragment } from 'ethers';
import { getCode, type Snapshot } from '../../chain/chain';
import { shippedArtifact } from '../../chain/contracts/artifacts';
import { type CompiledContract, readArtifact } from '../../input/artifact';
import { type Address, checksum, type Hex } from '../../model/address';
import { InputError } from '../../model/errors';
import type { Shipped } from '../shipped/shipped-contracts';
import { analyseCompiled, findLayout, type LayoutSources } from './layouts';
import { findArtifact } from './project-artifact';
import type { Analysis, Layout } from './validation';

export type ImplementationSource =
  { shipped: Shipped } | { artifact: string } | { address: Address };

export interface Implementation {
  name: string;
  /** Its address if it is on chain, else its creation and runtime code. */
  code: { address: Address } | Pick<CompiledContract, 'bytecode' | 'deployedBytecode'>;
  analysis: Analysis | undefined;
  /** The signatures of its functions, by selector. */
  names: Map<Hex, string>;
}

function namesIn(abi: JsonFragment[]): Map<Hex, string> {
  const functions = abi
    .filter((item) => item?.type === 'function')
    .map((item) => FunctionFragment.from(item));
  return new Map(functions.map((fragment) => [fragment.selector, fragment.format()]));
}

function refuseConstructorArguments(name: string, abi: JsonFragment[]): void {
  if (!abi.some((item) => item?.type === 'constructor' && item.inputs?.length)) return;
  throw new InputError(`${name} takes constructor arguments`, {
    next: 'Deploy it with your own tools, and give its address in the folder where it was built.',
  });
}

async function loadDeployed(
  at: Snapshot,
  address: Address,
  places: LayoutSources,
): Promise<Implementation> {
  const name = checksum(address);
  const code = { address };
  const knownLayout = await findLayout(at, address, places);
  if (knownLayout) {
    return { name, code, analysis: { layout: knownLayout.layout, errors: [] }, names: new Map() };
  }
  const built = findArtifact(places.projectDir, await getCode(at, address));
  if (!built) return { name, code, analysis: undefined, names: new Map() };
  const analysis = await analyseCompiled(built);
  return { name, code, analysis, names: namesIn((built.abi ?? []) as JsonFragment[]) };
}

function loadShipped({ name, upgradeable }: Shipped): Implementation {
  if (!upgradeable) {
    throw new InputError(`${name} is not made to stand behind a proxy`, {
      next: 'See which are: stuck-funds deploy --list',
    });
  }
  const artifact = shippedArtifact(name);
  // The build validates the shipped contracts, and fails if they are unsafe.
  const analysis = { layout: artifact.layout as Layout, errors: [] };
  return { name, code: artifact, analysis, names: namesIn(artifact.abi) };
}

async function loadArtifact(path: string): Promise<Implementation> {
  const compiled = readArtifact(path);
  const abi = compiled.abi as JsonFragment[];
  refuseConstructorArguments(compiled.name, abi);
  const analysis = await analyseCompiled(compiled);
  return { name: compiled.name, code: compiled, analysis, names: namesIn(abi) };
}

export async function loadImplementation(
  at: Snapshot,
  source: ImplementationSource,
  places: LayoutSources,
): Promise<Implementation> {
  if ('address' in source) return loadDeployed(at, source.address, places);
  if ('shipped' in source) return loadShipped(source.shipped);
  return loadArtifact(source.artifact);
}
