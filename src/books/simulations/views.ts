import type { Profile } from '../../authority/profile';
import { selectorOf } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import { type ContractFunction, codeFacts } from '../../chain/code/bytecode';
import { readData } from '../../chain/read';
import { COIN_MARKER, type Hex, wordOf, ZERO } from '../../model/address';
import type { Asset } from '../../model/asset';
import { isPresent, unique, zip } from '../../model/utils/collections';
import { callsOf, type Guesses, typesOf, wordsIn } from './arguments';
import type { User } from './users';

const MAX_ARGUMENTS = 3;
/**
 * How many calls of one view are tried: for an asset that the contract uses, and for one that it
 * does not.
 */
const CALLS_PER_VIEW = { used: 48, foreign: 10 };
/** A timestamp in 2096, for a view such as `vestedAmount(time)`. */
const FAR_TIME = 4_000_000_000n;
const REPLY_BYTES = 256;

/** These views are about the holder's own token and roles, and say nothing of what it holds. */
const OWN_RECORDS = [
  'allowance(address,address)',
  'isApprovedForAll(address,address)',
  'nonces(address)',
  'hasRole(bytes32,address)',
  'ownerOf(uint256)',
  'getApproved(uint256)',
];

export interface View {
  data: Hex;
  words: bigint[];
}

export function viewsOf({ functions, codes }: Profile): ContractFunction[] {
  // Code from before STATICCALL does not mark its views, so there any function without arguments
  // may be one.
  const isOld = !codes.some((code) => codeFacts(code).hasStaticCall);
  const ownRecords = OWN_RECORDS.map(selectorOf);
  return functions.filter((fn) => {
    const argumentCount = typesOf(fn).length;
    if (argumentCount > MAX_ARGUMENTS || ownRecords.includes(fn.selector)) return false;
    if (fn.mutability === 'view') return true;
    return isOld && fn.mutability === 'nonpayable' && argumentCount === 0;
  });
}

/**
 * The arguments that may stand for this asset in a call, as words. There are none for the
 * contract's own token, since a contract is not told its own address.
 */
export function namesOf({ token }: Asset, { address }: Profile): string[] {
  if (token === address) return [];
  if (token) return [wordOf(token)];
  return [wordOf(ZERO), wordOf(COIN_MARKER)];
}

/** A word that fits in 20 bytes and is 4,096 or more. It may be a number too. */
const mayBeAddress = (word: string): boolean => /^0{24}/.test(word) && !/^0{61}/.test(word);
/** A word that fits in 20 bytes and needs more than 15, which few amounts do. */
const isLikelyAddress = (word: string): boolean => /^0{24}(?!0{10})/.test(word);
const isLikelyHash = (word: string): boolean => !/^0{8}/.test(word);

/** `sampled` are words from the contract's logs and calldata, for an asset that it uses. */
export function viewCalls(
  profile: Profile,
  asset: Asset,
  users: User[],
  sampled?: string[],
): Hex[] {
  const words = (sampled ?? []).filter((word) => word !== wordOf(profile.address));
  const names = namesOf(asset, profile);
  const guesses: Guesses = {
    addresses: [
      ...names,
      ...users.map(({ address }) => wordOf(address)),
      ...words.filter(isLikelyAddress).slice(0, 6),
      ...words.filter(mayBeAddress).slice(0, 6),
    ],
    numbers: [
      ...[asset.tokenId ?? 0n, 0n, 1n, 10n ** 18n, FAR_TIME, 2n].map(wordOf),
      ...words.slice(0, 8),
      ...(sampled ? names : []),
    ],
    hashes: words.filter(isLikelyHash).slice(0, 4),
  };
  // A holder of its own token keeps balances of it, and any one of those may equal the amount
  // sought by chance.
  const views = viewsOf(profile).filter(
    ({ selector }) => names.length > 0 || selector !== selectorOf('balanceOf(address)'),
  );
  const limit = sampled ? CALLS_PER_VIEW.used : CALLS_PER_VIEW.foreign;
  const namesAsset = (data: Hex): boolean => wordsIn(data).some((word) => names.includes(word));
  return views.flatMap((view) => {
    const calls = callsOf(view, guesses);
    const withAsset = calls.filter(namesAsset);
    const withoutAsset = calls.filter((data) => !namesAsset(data));
    return [...withAsset.slice(0, limit), ...withoutAsset.slice(0, limit)];
  });
}

/**
 * For each list of calls, those that the contract answers. A call that several lists have is made
 * once.
 */
export async function readViews(
  at: Snapshot,
  { address: to }: Profile,
  lists: Hex[][],
): Promise<View[][]> {
  const calls = unique(lists.flat());
  const reads = calls.map((data) => ({ to, data, size: REPLY_BYTES }));
  const views = new Map<Hex, View>();
  for (const [data, reply] of zip(calls, await readData(at, reads))) {
    const words = reply?.slice(2).match(/.{64}/g);
    if (words) views.set(data, { data, words: words.map((word) => BigInt(`0x${word}`)) });
  }
  return lists.map((list) => list.map((data) => views.get(data)).filter(isPresent));
}
