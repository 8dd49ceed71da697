import { Interface } from 'ethers';
import { type Address, addressOfWord, type Hex } from '../../model/address';
import { zip } from '../../model/utils/collections';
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

const LIST_BYTES = 64 + 32 * 100;
const LONG_LIST_BYTES = 24_000;

export async function readReleasables(
  at: Snapshot,
  contracts: Address[],
): Promise<(Releasable | null)[]> {
  const asks = (to: Address): Read[] => [
    supportsRead(to, releasableId()),
    supportsRead(to, '0xffffffff'),
    ...['reservesAreComplete()', 'allowUnlocked()', 'disallowUnlocked()'].map((name) => ({
      to,
      data: selectorOf(name),
    })),
  ];
  const replies = await readData(at, contracts.flatMap(asks));
  const states = contracts.map((_, index): Releasable | null => {
    const [claims, claimsAll, complete, allow, disallow] = replies.slice(5 * index, 5 * index + 5);
    if (!isBoolean(allow) || !isBoolean(disallow)) return null;
    const ours = isTrue(claims) && !isTrue(claimsAll);
    const locks = { allowUnlocked: isTrue(allow), disallowUnlocked: isTrue(disallow) };
    return { ours, reservesAreComplete: ours && isTrue(complete), ...locks, list: null };
  });
  // A list that does not fit in the reply is read again, with more room.
  let unread = zip(contracts, states).filter(([, state]) => state?.ours);
  for (const size of [64 + 32 * 4, LIST_BYTES, LONG_LIST_BYTES]) {
    const lists = await readData(
      at,
      unread.map(([to]) => ({ to, data: selectorOf('disallowedTokens()'), size })),
    );
    unread = zip(unread, lists).flatMap(([entry, reply]) => {
      const words = asWords(reply);
      if (!words || BigInt(words.length) !== asNumber(`0x${reply?.slice(66)}`)) return [entry];
      (entry[1] as Releasable).list = words.map(addressOfWord);
      return [];
    });
  }
  return states;
}

export function readReleasable(at: Snapshot, contract: Address): Promise<Releasable | null> {
  return memoize(
    at,
    `releasable ${contract}`,
    async () => (await readReleasables(at, [contract]))[0] ?? null,
  );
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
