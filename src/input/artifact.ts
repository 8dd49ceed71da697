import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { isHexData } from '../model/address';
import { InputError } from '../model/errors';
import { requireModestAbi } from './abi-file';
import { field, parseJson } from './json-file';
import { MIB, readTextFile } from './text-file';

const MAX_BUILD_INFO_BYTES = 400 * MIB;
const MAX_BYTECODE_DIGITS = 4 * MIB;

export interface BuildInfo {
  input: unknown;
  output: unknown;
  solcVersion: string | undefined;
}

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
  const code = textOf(value) ?? textOf(field(value, 'object')) ?? '';
  return `0x${code.trim().replace(/^0x/i, '').toLowerCase()}`;
}

/** Hardhat 3 keeps the output in a file beside the input. */
function readBuildInfo(path: string): BuildInfo | undefined {
  const json = readJsonFile(path, 'build info');
  const beside = path.replace(/\.json$/, '.output.json');
  const output =
    field(json, 'output') ??
    (existsSync(beside) ? field(readJsonFile(beside, 'build info'), 'output') : undefined);
  const input = field(json, 'input');
  return input && output
    ? { input, output, solcVersion: textOf(field(json, 'solcVersion')) }
    : undefined;
}

function buildInfoPaths(artifactPath: string, id: string | undefined): string[] {
  const debug = artifactPath.replace(/\.json$/, '.dbg.json');
  const named =
    debug !== artifactPath && existsSync(debug)
      ? textOf(field(readJsonFile(debug, 'artifact'), 'buildInfo'))
      : undefined;
  if (named) return [resolve(dirname(debug), named.replaceAll('\\', '/'))].filter(existsSync);
  for (let folder = dirname(artifactPath); folder !== dirname(folder); folder = dirname(folder)) {
    const infos = join(folder, 'build-info');
    if (!existsSync(infos)) continue;
    const names = readdirSync(infos).filter((name) =>
      id ? name === `${id}.json` : /(?<!\.output)\.json$/.test(name),
    );
    return names
      .map((name) => join(infos, name))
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
    const contracts = Object.entries(
      (field(buildInfo?.output, 'contracts') ?? {}) as Record<string, Record<string, unknown>>,
    );
    const source = contracts.find(
      ([, byName]) => codeOf(field(field(byName?.[name], 'evm'), 'bytecode')) === bytecode,
    )?.[0];
    if (buildInfo && source !== undefined) return { buildInfo, source };
  }
  return undefined;
}

/** Undefined if the JSON is not an artifact. */
export function asCompiled(json: unknown, path: string): CompiledContract | undefined {
  const abi = field(json, 'abi');
  const bytecode = codeOf(field(json, 'bytecode'));
  if (!Array.isArray(abi)) return undefined;
  requireModestAbi(abi, path);
  const target = field(field(field(json, 'metadata'), 'settings'), 'compilationTarget');
  const name =
    textOf(field(json, 'contractName')) ??
    textOf(Object.values(target ?? {})[0]) ??
    (basename(path).split('.')[0] as string);
  if (bytecode === '0x')
    throw new InputError(`${path} has no bytecode`, {
      why: 'It may be an interface or an abstract contract.',
      next: 'Give the artifact of a contract that can be deployed.',
    });
  if (bytecode.length > MAX_BYTECODE_DIGITS)
    throw new InputError(`${path} has more bytecode than any chain takes`, {
      next: 'Check that this is the right file.',
    });
  if (!isHexData(bytecode)) {
    throw new InputError(`${path} has bytecode that is not ready to deploy`, {
      why: 'It probably needs libraries to be linked.',
      next: 'Deploy it with your own tools, and give its address.',
    });
  }
  const build = findBuild(
    buildInfoPaths(resolve(path), textOf(field(json, 'buildInfoId'))),
    name,
    bytecode,
  );
  return {
    name,
    qualifiedName: `${build?.source}:${name}`,
    abi,
    bytecode,
    deployedBytecode: codeOf(field(json, 'deployedBytecode')),
    buildInfo: build?.buildInfo,
    storageLayout: field(json, 'storageLayout'),
  };
}

export function readArtifact(path: string): CompiledContract {
  const compiled = asCompiled(readJsonFile(path, 'artifact'), path);
  if (compiled) return compiled;
  throw new InputError(`${path} is not an artifact`, {
    next: "Give a contract's JSON file from Hardhat's artifacts or Foundry's out folder.",
  });
}
