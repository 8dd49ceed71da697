import {
  type Address,
  addressesIn,
  addressOfWord,
  CREATE2_DEPLOYER,
  type Hex,
  toAddress,
  wordOf,
} from '../../model/address';
import type { ProxyInfo } from '../../model/proxy';
import { chunk, unique, zip } from '../../model/utils/collections';
import { asNumber, isTrue } from '../abi';
import { memoize, type Snapshot } from '../chain';
import { type Releasable, readReleasable } from '../contracts/releasable';
import { readData } from '../read';
import { readSlots, supportsOverrides } from '../simulate/state-overrides';
import { codeFacts, mayBeView } from './bytecode';
import { addressesFromGetters, type ContractInterface, interfaceOf } from './contract-interface';
import { resolveProxy } from './proxy';

/** What a contract's code and state say of it, apart from its history. */
export interface CodeProfile extends ContractInterface {
  proxy: ProxyInfo | null;
  releasable: Releasable | null;
  /** Addresses that its argument-free getters return. */
  named: Address[];
  /** Addresses in its first storage slots and in its code, where private variables keep them. */
  stored: Address[];
  /** Addresses in its public arrays. */
  listed: Address[];
  pullsTokens: boolean;
}

const SLOTS_READ = 16;
/**
 * Where OpenZeppelin 3 and 4's upgradeable contracts put their first variables, after each storage
 * gap.
 */
const SLOTS_AFTER_GAPS = [51, 52, 101, 102, 151, 152, 201, 202];

async function storedAddresses(
  at: Snapshot,
  { address, codes }: ContractInterface,
): Promise<Address[]> {
  const slots = [...Array(SLOTS_READ).keys(), ...SLOTS_AFTER_GAPS].map((slot) => ({
    address,
    slot: `0x${wordOf(slot)}`,
  }));
  const words = await readSlots(at, slots);
  // An address may share its slot with a flag or two, on either side.
  const packed = words.flatMap((word) =>
    [0, 2, 4].map((shift) => addressOfWord(word.slice(0, 66 - shift))),
  );
  const inSlots = packed.filter((candidate) => !/^0x00/.test(candidate));
  return [
    ...words.flatMap(addressesIn),
    ...inSlots,
    ...codes.flatMap((code) => codeFacts(code).addresses),
  ];
}

async function listedAddresses(
  at: Snapshot,
  { address, functions }: ContractInterface,
): Promise<Address[]> {
  const lists = functions.filter(
    (entry) => mayBeView(entry) && /^u?int(256|128|8)$/.test(entry.types),
  );
  const reads = lists.flatMap(({ selector }) =>
    [0, 1, 2, 3].map((index) => ({ to: address, data: selector + wordOf(index), size: 128 })),
  );
  return (await readData(at, reads)).flatMap((reply) => addressesIn(reply ?? '0x'));
}

export function codeProfileOf(at: Snapshot, address: Address): Promise<CodeProfile> {
  return memoize(at, `code profile ${address}`, () => readProfile(at, address));
}

async function readProfile(at: Snapshot, address: Address): Promise<CodeProfile> {
  const [contractInterface, proxy] = await Promise.all([
    interfaceOf(at, address),
    resolveProxy(at, address),
  ]);
  const { has } = contractInterface;
  const [releasable, named, stored, listed] = await Promise.all([
    has('allowUnlocked()') ? readReleasable(at, address) : null,
    addressesFromGetters(at, address),
    storedAddresses(at, contractInterface),
    listedAddresses(at, contractInterface),
  ]);
  const withoutSelf = (addresses: Address[]): Address[] =>
    unique(addresses).filter((candidate) => candidate !== address);
  return {
    ...contractInterface,
    proxy,
    releasable,
    named,
    stored: withoutSelf(stored),
    listed: withoutSelf(listed),
    pullsTokens: contractInterface.codes.some((code) => codeFacts(code).pullsTokens),
  };
}

const NOBODY = toAddress('0x5afe000000000000000000000000000000000b0d');

/** Code that answers every call with 1. */
const AGREEABLE_CODE = '0x600160005260206000f3';

/**
 * A view such as `isContract(address)` is true of a contract that the holder has never heard of,
 * too.
 */
async function areTrueOfAnyContract(at: Snapshot, to: Address, views: Hex[]): Promise<boolean[]> {
  if (views.length === 0) return [];
  const overrides = (await supportsOverrides(at))
    ? { [NOBODY]: { code: AGREEABLE_CODE } }
    : undefined;
  const unrelated = overrides ? NOBODY : CREATE2_DEPLOYER;
  const reads = views.map((selector) => ({ to, data: selector + wordOf(unrelated) }));
  return (await readData(at, reads, overrides)).map(isTrue);
}

/**
 * The tokens that the contract knows of: it names them, or a getter such as `isSupported(token)` is
 * true for them.
 */
export async function tokensKnownTo(
  at: Snapshot,
  profile: CodeProfile,
  tokens: Address[],
): Promise<Set<Address>> {
  const { address, functions, named, stored, listed } = profile;
  const candidates = tokens.filter((token) => token !== address);
  const mentioned = new Set([...named, ...stored, ...listed]);
  const knownTokens = new Set(candidates.filter((token) => mentioned.has(token)));
  const flags = functions.filter((entry) => mayBeView(entry) && entry.types === 'address');
  if (candidates.length === 0 || profile.releasable?.reservesAreComplete) return knownTokens;

  const asked = [NOBODY, ...candidates];
  const reads = flags.flatMap(({ selector }) =>
    asked.map((token) => ({ to: address, data: selector + wordOf(token) })),
  );
  const answers = chunk((await readData(at, reads)).map(asNumber), asked.length);
  const raised: { selector: Hex; flagged: Address[] }[] = [];
  for (const [{ selector }, [ofNobody, ...ofTokens]] of zip(flags, answers)) {
    const flagged = candidates.filter(
      (token, place) => ofTokens[place] === 1n && !knownTokens.has(token),
    );
    if (ofNobody === 0n && flagged.length > 0) raised.push({ selector, flagged });
  }
  const selectors = raised.map(({ selector }) => selector);
  const trueOfAny = await areTrueOfAnyContract(at, address, selectors);
  for (const [{ flagged }, isTrueOfAny] of zip(raised, trueOfAny)) {
    if (isTrueOfAny) continue;
    for (const token of flagged) knownTokens.add(token);
  }
  return knownTokens;
}
