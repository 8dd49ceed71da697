// The records that Foundry, hardhat-deploy, Hardhat Ignition and OpenZeppelin's plugins keep of
// what they deployed.
import { existsSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { propertyOf } from '../json-file';
import { MIB, readTextFile } from '../text-file';
import { chainOfManifest, proxiesInManifest } from './openzeppelin-manifest';

export interface Deployed {
  /** Empty if the record has none. */
  name: string;
  /** As it was written. */
  address: string;
  /** Undefined if neither the file nor its folder says. */
  chainId: number | undefined;
  /** The first argument of its constructor, where the record has that. */
  firstArgument?: string;
}

/** hardhat-deploy names a folder's chain in one of these. */
export const CHAIN_FILES = ['.chainId', '.chain'];
/** A file that begins with `8453`, or has `"chainId": 8453` in it. */
const CHAIN_ID_IN_FILE = /(?:^\s*|"chainId"\s*:\s*"?)(\d+)/;
/** `chain-8453` */
const IGNITION_FOLDER = /^chain-(\d+)$/;

const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
const textOf = (value: unknown): string => (typeof value === 'string' ? value : '');
const idOf = (value: unknown): number | undefined =>
  Number(value) > 0 ? Number(value) : undefined;
const entriesOf = (value: unknown): [string, unknown][] =>
  typeof value === 'object' && value !== null && !Array.isArray(value) ? Object.entries(value) : [];

/**
 * What one run of a Foundry script created. A call has a `contractAddress` too, which is only its
 * target. A transaction that was never sent has a null hash.
 */
function ofBroadcast(run: unknown): Deployed[] {
  const chainId = idOf(propertyOf(run, 'chain'));
  const failed = listOf(propertyOf(run, 'receipts')).filter(
    (receipt) => Number(propertyOf(receipt, 'status')) === 0,
  );
  const unsentOrFailed = [null, ...failed.map((receipt) => propertyOf(receipt, 'transactionHash'))];
  return listOf(propertyOf(run, 'transactions')).flatMap((transaction) => {
    if (unsentOrFailed.includes(propertyOf(transaction, 'hash'))) return [];
    const type = textOf(propertyOf(transaction, 'transactionType')).normalize('NFKC').trim();
    const isCreation = /^CREATE/i.test(type);
    const innerCreations = listOf(propertyOf(transaction, 'additionalContracts'));
    const made = isCreation ? [transaction, ...innerCreations] : innerCreations;
    return made.map((contract) => ({
      name: textOf(propertyOf(contract, 'contractName')),
      address: textOf(propertyOf(contract, 'contractAddress') ?? propertyOf(contract, 'address')),
      chainId,
      firstArgument: textOf(listOf(propertyOf(contract, 'arguments'))[0]) || undefined,
    }));
  });
}

/** The chain id in the first file of `names` that exists beside `path`. */
function chainBeside(path: string, names: string[]): number | undefined {
  const file = names.map((name) => join(dirname(path), name)).find(existsSync);
  if (!file) return undefined;
  return idOf(CHAIN_ID_IN_FILE.exec(readTextFile(file, 'the file', 256 * MIB))?.[1]);
}

/** One run, or a run on each of several chains under "deployments". */
function fromFoundry(json: unknown): Deployed[] | undefined {
  const isRun = (run: unknown): boolean =>
    Array.isArray(propertyOf(run, 'transactions')) && Array.isArray(propertyOf(run, 'receipts'));
  const runs = [json, ...listOf(propertyOf(json, 'deployments'))].filter(isRun);
  return runs.length > 0 ? runs.flatMap(ofBroadcast) : undefined;
}

function fromOpenZeppelin(json: unknown, path: string): Deployed[] | undefined {
  return proxiesInManifest(json)?.map((proxy) => ({
    name: '',
    address: textOf(propertyOf(proxy, 'address')),
    chainId: chainOfManifest(path),
  }));
}

/** The file of one contract, such as deployments/base/Vault.json. */
function fromHardhatDeploy(json: unknown, path: string): Deployed[] | undefined {
  if (propertyOf(json, 'address') === undefined || propertyOf(json, 'abi') === undefined)
    return undefined;
  const chainId = chainBeside(path, CHAIN_FILES);
  return [{ name: basename(path, '.json'), address: textOf(propertyOf(json, 'address')), chainId }];
}

/** All of a chain's contracts, by name under "contracts". */
function fromHardhatDeployExport(json: unknown): Deployed[] | undefined {
  const contracts = entriesOf(propertyOf(json, 'contracts'));
  const haveAbis = contracts.every(([, contract]) => propertyOf(contract, 'abi') !== undefined);
  if (contracts.length === 0 || !haveAbis) return undefined;
  const chainId = idOf(propertyOf(json, 'chainId'));
  return contracts.map(([name, contract]) => ({
    name,
    address: textOf(propertyOf(contract, 'address')),
    chainId,
  }));
}

/** Addresses under the ids of Ignition's futures, such as "VaultModule#Vault". */
function fromIgnition(json: unknown, path: string): Deployed[] | undefined {
  const futures = entriesOf(json);
  if (futures.length === 0 || !futures.every(([id]) => id.includes('#'))) return undefined;
  const folder = basename(dirname(resolve(path)));
  const chainId = idOf(IGNITION_FOLDER.exec(folder)?.[1]) ?? chainBeside(path, ['journal.jsonl']);
  return futures.map(([id, address]) => ({
    name: id.replace(/.*#/, ''),
    address: textOf(address),
    chainId,
  }));
}

/** Undefined for JSON of any other kind. */
export function deploymentsIn(json: unknown, path: string): Deployed[] | undefined {
  return (
    fromFoundry(json) ??
    fromOpenZeppelin(json, path) ??
    fromHardhatDeploy(json, path) ??
    fromHardhatDeployExport(json) ??
    fromIgnition(json, path)
  );
}
