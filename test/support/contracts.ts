import { readFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { ContractFactory } from 'ethers';
import { globSync } from 'tinyglobby';
import { mined } from './chain';

const MODULES = resolve('node_modules');
const built = new Map(
  globSync('build/artifacts/**/*.sol/*.json', { ignore: '**/*.dbg.json', absolute: true }).map(
    (path) => [basename(path, '.json'), path],
  ),
);

/**
 * The artifact of a contract compiled here, by name, or of an npm package, by its path under
 * node_modules.
 */
export function artifact(name) {
  const path = name.includes('/') ? join(MODULES, name) : built.get(name);
  if (!path) throw new Error(`no artifact named ${name}; run npm run build`);
  const json = JSON.parse(readFileSync(path, 'utf8'));
  const { abi, bytecode, evm, deployedBytecode } = json.compilerOutput ?? json;
  return { abi, bytecode: bytecode ?? evm.bytecode.object, deployedBytecode, path };
}

export async function deploy(signer, name, ...args) {
  const { abi, bytecode } = artifact(name);
  const contract = await new ContractFactory(abi, bytecode, signer).deploy(...args);
  await mined(contract.deploymentTransaction());
  return contract;
}
