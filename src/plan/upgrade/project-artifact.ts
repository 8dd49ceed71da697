import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { asCompiled, type CompiledContract, readJsonFile } from '../../input/artifact';
import { propertyOf } from '../../input/json-file';
import type { Hex } from '../../model/address';

const BUILD_FOLDERS = ['artifacts', 'out'];

/**
 * Whether deployed code is the compiled code with its immutables filled in. Those compile as zeros.
 */
export const fillsIn = (compiled: Buffer, deployed: Buffer): boolean =>
  compiled.length > 0 &&
  compiled.length === deployed.length &&
  compiled.every((byte, index) => byte === 0 || byte === deployed[index]);

function artifactsIn(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return entry.name === 'build-info' ? [] : artifactsIn(path);
    // Both Hardhat and Foundry write Token.sol/Token.json. Hardhat adds a Token.dbg.json.
    const isArtifact = entry.name.endsWith('.json') && !entry.name.endsWith('.dbg.json');
    return entry.isFile() && folder.endsWith('.sol') && isArtifact ? [path] : [];
  });
}

function readOrSkip(path: string): unknown {
  try {
    return readJsonFile(path, 'artifact');
  } catch {
    return undefined;
  }
}

/**
 * The one artifact in a project that deployed code was built from. Metadata counts, since unused
 * variables show only there.
 */
export function findArtifact(projectDir: string, code: Hex): CompiledContract | undefined {
  const deployed = Buffer.from(code.slice(2), 'hex');
  const paths = BUILD_FOLDERS.map((name) => join(projectDir, name))
    .filter(existsSync)
    .flatMap(artifactsIn);
  const [path, another] = paths.filter((candidate) => {
    const runtime = propertyOf(readOrSkip(candidate), 'deployedBytecode');
    // Foundry has the code under "object", and Hardhat as a plain string.
    const digits = String(propertyOf(runtime, 'object') ?? runtime).replace(/^0x/, '');
    return fillsIn(Buffer.from(digits, 'hex'), deployed);
  });
  return path && !another ? asCompiled(readOrSkip(path), path) : undefined;
}
