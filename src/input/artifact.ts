import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { isHexData } from '../model/address';
import { InputError } from '../model/errors';
import { requireModestAbi } from './abi-file';
import { parseJson, propertyOf } from './json-file';
import { MIB, readTextFile } from './text-file';

const MAX_BUILD_INFO_BYTES = 400 * MIB;
const MAX_BYTECODE_DIGITS = 4 * MIB;

export interface BuildInfo {
  input: unknown;
  output: unknown;
  solcVersion: string | undefined;
}

type ContractsBySource = Record<string, Record<string, unknown>>;

/** A contract as Hardhat 2, Hardhat 3 or Foundry compiled it. */
export interface CompiledContract {
  name: string;
  /** `source:Name`, as the compiler's output has it. */
  qualifiedName: string;
  abi: unknown[];
  bytecode: string;
  deployedBytecode: string;
  /** The compiler's whole input and output, where the build kept them. */
  buildInfo: BuildInfo | undefined;
  /** The compiler's own layout, which leaves out ERC-7201 namespaces. */
  storageLayout: unknown;
}

export const readJsonFile = (path: string, what: string): unknown =>
  parseJson(readTextFile(path, what, MAX_BUILD_INFO_BYTES), path);

const textOf = (value: unknown): string | undefined =>
  typeof value === 'string' ? value : undefined;

function codeOf(value: unknown): string {
  const code = textOf(value) ?? textOf(propertyOf(value, 'object')) ?? '';
  return `0x${code.trim().replace(/^0x/i, '').toLowerCase()}`;
}

/** Hardhat 3 keeps the output in a file beside the input. */
function readBuildInfo(path: string): BuildInfo | undefined {
  const json = readJsonFile(path, 'build info');
  const outputPath = path.replace(/\.json$/, '.output.json');
  let output = propertyOf(json, 'output');
  if (existsSync(outputPath))
    output ??= propertyOf(readJsonFile(outputPath, 'build info'), 'output');
  const input = propertyOf(json, 'input');
  if (!input || !output) return undefined;
  return { input, output, solcVersion: textOf(propertyOf(json, 'solcVersion')) };
}

/** Hardhat 2 writes Vault.dbg.json beside Vault.json, with the path of its build info. */
function pathInDebugFile(artifactPath: string): string | undefined {
  const debugPath = artifactPath.replace(/\.json$/, '.dbg.json');
  if (debugPath === artifactPath || !existsSync(debugPath)) return undefined;
  const relativePath = textOf(propertyOf(readJsonFile(debugPath, 'artifact'), 'buildInfo'));
  if (!relativePath) return undefined;
  return resolve(dirname(debugPath), relativePath.replaceAll('\\', '/'));
}

/** The files that may hold an artifact's build, the newest first. */
function buildInfoPaths(artifactPath: string, id: string | undefined): string[] {
  const namedPath = pathInDebugFile(artifactPath);
  if (namedPath) return existsSync(namedPath) ? [namedPath] : [];
  const isCandidate = (name: string): boolean => {
    if (id) return name === `${id}.json`;
    return name.endsWith('.json') && !name.endsWith('.output.json');
  };
  for (let folder = dirname(artifactPath); folder !== dirname(folder); folder = dirname(folder)) {
    const buildFolder = join(folder, 'build-info');
    if (!existsSync(buildFolder)) continue;
    return readdirSync(buildFolder)
      .filter(isCandidate)
      .map((name) => join(buildFolder, name))
      .sort((a, b) => statSync(b).mtimeMs - statSync(a).mtimeMs);
  }
  return [];
}

/** The build that made exactly this bytecode; an older one would describe other code. */
function findBuild(
  paths: string[],
  name: string,
  bytecode: string,
): { buildInfo: BuildInfo; source: string } | undefined {
  for (const path of paths) {
    const buildInfo = readBuildInfo(path);
    if (!buildInfo) continue;
    const bySource = propertyOf(buildInfo.output, 'contracts') ?? {};
    for (const [source, byName] of Object.entries(bySource as ContractsBySource)) {
      const built = codeOf(propertyOf(propertyOf(byName?.[name], 'evm'), 'bytecode'));
      if (built === bytecode) return { buildInfo, source };
    }
  }
  return undefined;
}

function requireDeployable(bytecode: string, path: string): void {
  if (bytecode === '0x') {
    throw new InputError(`${path} has no bytecode`, {
      why: 'It may be an interface or an abstract contract.',
      next: 'Give the artifact of a contract that can be deployed.',
    });
  }
  if (bytecode.length > MAX_BYTECODE_DIGITS) {
    throw new InputError(`${path} has more bytecode than any chain takes`, {
      next: 'Check that this is the right file.',
    });
  }
  if (!isHexData(bytecode)) {
    throw new InputError(`${path} has bytecode that is not ready to deploy`, {
      why: 'It probably needs libraries to be linked.',
      next: 'Deploy it with your own tools, and give its address.',
    });
  }
}

/** Undefined if the JSON is not an artifact. */
export function asCompiled(json: unknown, path: string): CompiledContract | undefined {
  const abi = propertyOf(json, 'abi');
  const bytecode = codeOf(propertyOf(json, 'bytecode'));
  if (!Array.isArray(abi)) return undefined;
  requireModestAbi(abi, path);
  const target = propertyOf(
    propertyOf(propertyOf(json, 'metadata'), 'settings'),
    'compilationTarget',
  );
  const name =
    textOf(propertyOf(json, 'contractName')) ??
    textOf(Object.values(target ?? {})[0]) ??
    (basename(path).split('.')[0] as string);
  requireDeployable(bytecode, path);
  const buildPaths = buildInfoPaths(resolve(path), textOf(propertyOf(json, 'buildInfoId')));
  const build = findBuild(buildPaths, name, bytecode);
  return {
    name,
    qualifiedName: `${build?.source}:${name}`,
    abi,
    bytecode,
    deployedBytecode: codeOf(propertyOf(json, 'deployedBytecode')),
    buildInfo: build?.buildInfo,
    storageLayout: propertyOf(json, 'storageLayout'),
  };
}

export function readArtifact(path: string): CompiledContract {
  const compiled = asCompiled(readJsonFile(path, 'artifact'), path);
  if (compiled) return compiled;
  throw new InputError(`${path} is not an artifact`, {
    next: "Give a contract's JSON file from Hardhat's artifacts or Foundry's out folder.",
  });
}
