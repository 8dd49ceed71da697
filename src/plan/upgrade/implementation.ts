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

export async function loadImplementation(
  at: Snapshot,
  source: ImplementationSource,
  places: LayoutSources,
): Promise<Implementation> {
  if ('address' in source) {
    const name = checksum(source.address);
    const knownLayout = await findLayout(at, source.address, places);
    if (knownLayout)
      return {
        name,
        code: source,
        analysis: { layout: knownLayout.layout, errors: [] },
        names: new Map(),
      };
    const built = findArtifact(places.projectDir, await getCode(at, source.address));
    if (!built) return { name, code: source, analysis: undefined, names: new Map() };
    return {
      name,
      code: source,
      analysis: await analyseCompiled(built),
      names: namesIn((built.abi ?? []) as JsonFragment[]),
    };
  }
  if ('shipped' in source) {
    const { name, upgradeable } = source.shipped;
    if (!upgradeable)
      throw new InputError(`${name} is not made to stand behind a proxy`, {
        next: 'See which are: stuck-funds deploy --list',
      });
    const artifact = shippedArtifact(name);
    // The build validates the shipped contracts, and fails if they are unsafe.
    return {
      name,
      code: artifact,
      analysis: { layout: artifact.layout as Layout, errors: [] },
      names: namesIn(artifact.abi),
    };
  }
  const compiled = readArtifact(source.artifact);
  const abi = compiled.abi as JsonFragment[];
  refuseConstructorArguments(compiled.name, abi);
  return {
    name: compiled.name,
    code: compiled,
    analysis: await analyseCompiled(compiled),
    names: namesIn(abi),
  };
}
