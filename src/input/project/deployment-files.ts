// The records that Foundry, hardhat-deploy, Hardhat Ignition and OpenZeppelin's plugins keep of
// what they deployed.
import { existsSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { field } from '../json-file';
import { MIB, readTextFile } from '../text-file';
import { chainOfManifest, proxiesInManifest } from './openzeppelin-manifest';

export interface Deployed {
  /** Empty if the record has none. */
  name: string;
  /** As it was written. */
  address: string;
  /** Undefined if neither the file nor its folder says. */
  chainId: number | undefined;
  /** Of its constructor, where the record has that. */
  firstArgument?: string;
}

/** hardhat-deploy names a folder's chain in one of these. */
export const CHAIN_FILES = ['.chainId', '.chain'];

const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
const textOf = (value: unknown): string => (typeof value === 'string' ? value : '');
const idOf = (value: unknown): number | undefined =>
  Number(value) > 0 ? Number(value) : undefined;
const entriesOf = (value: unknown): [string, unknown][] =>
  typeof value === 'object' && value !== null && !Array.isArray(value) ? Object.entries(value) : [];

/**
 * A call has a `contractAddress` too, which is only its target. What was never sent has a null
 * hash.
 */
function ofBroadcast(run: unknown): Deployed[] {
  const chainId = idOf(field(run, 'chain'));
  const failed = listOf(field(run, 'receipts')).filter(
    (receipt) => Number(field(receipt, 'status')) === 0,
  );
  const unmade = [null, ...failed.map((receipt) => field(receipt, 'transactionHash'))];
  return listOf(field(run, 'transactions')).flatMap((transaction) => {
    if (unmade.includes(field(transaction, 'hash'))) return [];
    const isCreation = /^CREATE/i.test(
      textOf(field(transaction, 'transactionType')).normalize('NFKC').trim(),
    );
    const made = [
      ...(isCreation ? [transaction] : []),
      ...listOf(field(transaction, 'additionalContracts')),
    ];
    return made.map((contract) => ({
      name: textOf(field(contract, 'contractName')),
      address: textOf(field(contract, 'contractAddress') ?? field(contract, 'address')),
      chainId,
      firstArgument: textOf(listOf(field(contract, 'arguments'))[0]) || undefined,
    }));
  });
}

/** From the first of these files beside it that gives one. */
function chainBeside(path: string, names: string[]): number | undefined {
  const file = names.map((name) => join(dirname(path), name)).find(existsSync);
  const text = file && readTextFile(file, 'the file', 256 * MIB);
  return idOf(text && /(?:^\s*|"chainId"\s*:\s*"?)(\d+)/.exec(text)?.[1]);
}

/** Undefined for JSON of any other kind. */
export function deploymentsIn(json: unknown, path: string): Deployed[] | undefined {
  const isRun = (run: unknown): boolean =>
    Array.isArray(field(run, 'transactions')) && Array.isArray(field(run, 'receipts'));
  const runs = [json, ...listOf(field(json, 'deployments'))].filter(isRun);
  if (runs.length > 0) return runs.flatMap(ofBroadcast);

  const proxies = proxiesInManifest(json);
  if (proxies)
    return proxies.map((proxy) => ({
      name: '',
      address: textOf(field(proxy, 'address')),
      chainId: chainOfManifest(path),
    }));

  if (field(json, 'address') !== undefined && field(json, 'abi') !== undefined) {
    const chainId = chainBeside(path, CHAIN_FILES);
    return [{ name: basename(path, '.json'), address: textOf(field(json, 'address')), chainId }];
  }
  const exported = entriesOf(field(json, 'contracts'));
  if (
    exported.length > 0 &&
    exported.every(([, contract]) => field(contract, 'abi') !== undefined)
  ) {
    const chainId = idOf(field(json, 'chainId'));
    return exported.map(([name, contract]) => ({
      name,
      address: textOf(field(contract, 'address')),
      chainId,
    }));
  }

  const futures = entriesOf(json);
  if (futures.length === 0 || !futures.every(([id]) => id.includes('#'))) return undefined;
  const chainId =
    idOf(/^chain-(\d+)$/.exec(basename(dirname(resolve(path))))?.[1]) ??
    chainBeside(path, ['journal.jsonl']);
  return futures.map(([id, address]) => ({
    name: id.replace(/.*#/, ''),
    address: textOf(address),
    chainId,
  }));
}
