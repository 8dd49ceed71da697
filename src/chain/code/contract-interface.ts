import { type Address, addressesIn, type Hex } from '../../model/address';
import { unique, uniqueBy, zip } from '../../model/utils/collections';
import { selectorOf } from '../abi';
import { memoize, type Snapshot } from '../chain';
import { readData } from '../read';
import { ADMIN_GETTERS } from './admin-getters';
import { type ContractFunction, functionsOf, mayBeView } from './bytecode';
import { codesBehind } from './proxy';

/** What can be called at an address, proxies resolved. */
export interface ContractInterface {
  address: Address;
  codes: Hex[];
  /** Where each of `codes` is kept. */
  codeAddresses: Address[];
  functions: ContractFunction[];
  has(signature: string): boolean;
}

export function interfaceOf(at: Snapshot, address: Address): Promise<ContractInterface> {
  return memoize(at, `surface ${address}`, async () => {
    const behind = await codesBehind(at, address);
    const codes = [...behind.values()];
    const declared = (await Promise.all(codes.map(functionsOf))).toReversed().flat();
    const functions = uniqueBy(declared, ({ selector }) => selector);
    const selectors = new Set(functions.map(({ selector }) => selector));
    const has = (signature: string): boolean => selectors.has(selectorOf(signature));
    return { address, codes, codeAddresses: [...behind.keys()], functions, has };
  });
}

/**
 * Old compilers call out with CALL even in a view, so the bytecode does not show these to be
 * getters.
 */
const USUAL_GETTERS = [...ADMIN_GETTERS, 'getOwners()'];

export function gettersOf({ functions }: Pick<ContractInterface, 'functions'>): Hex[] {
  const usual = USUAL_GETTERS.map(selectorOf);
  return functions
    .filter((entry) => entry.types === '' && (mayBeView(entry) || usual.includes(entry.selector)))
    .map(({ selector }) => selector);
}

/** The reply of each argument-free getter that answers, by selector. */
export function readGetters(at: Snapshot, address: Address): Promise<Map<Hex, Hex>> {
  return memoize(at, `getters ${address}`, async () => {
    const getters = gettersOf(await interfaceOf(at, address));
    const reads = getters.map((data) => ({ to: address, data, size: 704 }));
    const replies = await readData(at, reads);
    return new Map(zip(getters, replies).filter((pair): pair is [Hex, Hex] => pair[1] !== null));
  });
}

export async function addressesFromGetters(at: Snapshot, address: Address): Promise<Address[]> {
  const addresses = [...(await readGetters(at, address)).values()].flatMap(addressesIn);
  return unique(addresses).filter((named) => named !== address);
}
