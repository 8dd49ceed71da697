import { Interface } from 'ethers';
import { type Address, addressOfWord, type Hex } from '../../model/address';
import { chunk, zip } from '../../model/utils/collections';
import { asNumber, asWords, encodeCall, isTrue, selectorOf } from '../abi';
import { memoize, type Snapshot } from '../chain';
import { type Read, readData } from '../read';
import { shippedArtifact } from './artifacts';

/** A contract with a disallow list and its two locks. */
export interface Releasable {
  /**
   * Ours, by ERC-165. Otherwise it is an older contract with the same list functions, and no more
   * is assumed.
   */
  ours: boolean;
  /** `reserved` is all that it owes. */
  reservesAreComplete: boolean;
  allowUnlocked: boolean;
  disallowUnlocked: boolean;
  /** Null where the list cannot be enumerated. */
  list: Address[] | null;
}

let interfaceId: Hex | undefined;

function releasableId(): Hex {
  if (!interfaceId) {
    let id = 0;
    new Interface(shippedArtifact('IReleasable').abi).forEachFunction(({ selector }) => {
      id ^= Number(selector);
    });
    interfaceId = `0x${(id >>> 0).toString(16).padStart(8, '0')}`;
  }
  return interfaceId;
}

export const supportsRead = (to: Address, id: Hex): Read => ({
  to,
  data: selectorOf('supportsInterface(bytes4)') + id.slice(2).padEnd(64, '0'),
});

function isBoolean(reply: Hex | null | undefined): boolean {
  const value = asNumber(reply);
  return value === 0n || value === 1n;
}

/** A list that does not fit in its reply is read again, with the next of these sizes in bytes. */
const LIST_SIZES = [64 + 32 * 4, 64 + 32 * 100, 24_000];

function stateReads(to: Address): Read[] {
  const getters = ['reservesAreComplete()', 'allowUnlocked()', 'disallowUnlocked()'];
  return [
    supportsRead(to, releasableId()),
    // ERC-165 has a contract deny this id. One that claims it says yes to everything.
    supportsRead(to, '0xffffffff'),
    ...getters.map((getter) => ({ to, data: selectorOf(getter) })),
  ];
}

/** From the replies to `stateReads`. The list is left to `fillLists`. */
function stateFrom([
  claims,
  claimsAll,
  complete,
  allow,
  disallow,
]: (Hex | null)[]): Releasable | null {
  if (!isBoolean(allow) || !isBoolean(disallow)) return null;
  const ours = isTrue(claims) && !isTrue(claimsAll);
  return {
    ours,
    reservesAreComplete: ours && isTrue(complete),
    allowUnlocked: isTrue(allow),
    disallowUnlocked: isTrue(disallow),
    list: null,
  };
}

/** Null unless the reply has as many addresses as it says. */
function wholeListIn(reply: Hex | null): Address[] | null {
  const words = asWords(reply);
  if (!words) return null;
  const statedLength = asNumber(`0x${reply?.slice(66)}`);
  return BigInt(words.length) === statedLength ? words.map(addressOfWord) : null;
}

async function fillLists(at: Snapshot, states: [Address, Releasable][]): Promise<void> {
  for (const size of LIST_SIZES) {
    const unread = states.filter(([, { list }]) => list === null);
    const reads = unread.map(([to]) => ({ to, data: selectorOf('disallowedTokens()'), size }));
    const replies = await readData(at, reads);
    for (const [[, state], reply] of zip(unread, replies)) state.list = wholeListIn(reply);
  }
}

export async function readReleasables(
  at: Snapshot,
  contracts: Address[],
): Promise<(Releasable | null)[]> {
  const replies = await readData(at, contracts.flatMap(stateReads));
  const states = chunk(replies, 5).map(stateFrom);
  const ours = zip(contracts, states).filter(([, state]) => state?.ours);
  await fillLists(at, ours as [Address, Releasable][]);
  return states;
}

export function readReleasable(at: Snapshot, contract: Address): Promise<Releasable | null> {
  return memoize(at, `releasable ${contract}`, async () => {
    const [releasable = null] = await readReleasables(at, [contract]);
    return releasable;
  });
}

/** Which of `tokens` are on the list. */
export async function filterDisallowed(
  at: Snapshot,
  contract: Address,
  tokens: Address[],
): Promise<Address[]> {
  const reads = tokens.map((token) => ({
    to: contract,
    data: encodeCall('disallowed(address)', token),
  }));
  const replies = await readData(at, reads);
  return tokens.filter((_, place) => isTrue(replies[place]));
}

/** What our Releasable reports that it owes of each token. */
export async function readReserved(
  at: Snapshot,
  contract: Address,
  tokens: Address[],
): Promise<Map<Address, bigint | null>> {
  const reads = tokens.map((token) => ({
    to: contract,
    data: encodeCall('reserved(address)', token),
  }));
  return new Map(zip(tokens, (await readData(at, reads)).map(asNumber)));
}
