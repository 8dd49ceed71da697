import type { Profile } from '../../authority/profile';
import { selectorOf } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import { type ContractFunction, codeFacts } from '../../chain/code/bytecode';
import { readData } from '../../chain/read';
import { COIN_MARKER, type Hex, wordOf } from '../../model/address';
import { type Asset, tokenOrZero } from '../../model/asset';
import { remember, zip } from '../../model/utils/collections';
import { callsOf, type Guesses, typesOf, wordsIn } from './arguments';
import type { User } from './users';

const MAX_ARGUMENTS = 3;
/** How many calls of one view are tried: for an asset that the contract uses, and for one that it does not. */
const CALLS_PER_VIEW = { used: 48, foreign: 10 };
const FAR_TIME = 4_000_000_000n;
const REPLY_BYTES = 256;

/** These keep the holder's own token and roles. They say nothing of what it holds. */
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
  const isOld = !codes.some((code) => codeFacts(code).hasStaticCall);
  const aside = OWN_RECORDS.map(selectorOf);
  return functions.filter((found) => {
    const { length } = typesOf(found);
    const isView = found.mutability === 'view' || (isOld && found.mutability === 'nonpayable' && length === 0);
    return isView && length <= MAX_ARGUMENTS && !aside.includes(found.selector);
  });
}

/** How a view would be told of this asset. A contract's own token needs no naming, and the holder is never an argument. */
export const namesOf = (asset: Asset, { address }: Profile): string[] =>
  asset.token === address ? [] : (asset.token ? [asset.token] : [tokenOrZero(asset), COIN_MARKER]).map(wordOf);

const isAddress = (word: string): boolean => /^0{24}/.test(word) && !/^0{61}/.test(word);

/** `sampled` are words from the contract's logs and calldata, for an asset that it uses. */
export function viewCalls(profile: Profile, asset: Asset, users: User[], sampled?: string[]): Hex[] {
  const words = (sampled ?? []).filter((word) => word !== wordOf(profile.address));
  const names = namesOf(asset, profile);
  const likeAddresses = words.filter((word) => /^0{24}(?!0{10})/.test(word));
  const guesses: Guesses = {
    addresses: [
      ...names,
      ...users.map(({ address }) => wordOf(address)),
      ...likeAddresses.slice(0, 6),
      ...words.filter(isAddress).slice(0, 6),
    ],
    numbers: [
      ...[asset.tokenId ?? 0n, 0n, 1n, 10n ** 18n, FAR_TIME, 2n].map(wordOf),
      ...words.slice(0, 8),
      ...(sampled ? names : []),
    ],
    hashes: words.filter((word) => !/^0{8}/.test(word)).slice(0, 4),
  };
  // A holder of its own token keeps balances of it, and any one of those may equal the amount sought by chance.
  const views = viewsOf(profile).filter(
    ({ selector }) => names.length > 0 || selector !== selectorOf('balanceOf(address)'),
  );
  const most = sampled ? CALLS_PER_VIEW.used : CALLS_PER_VIEW.foreign;
  return views.flatMap((view) => {
    const calls = callsOf(view, guesses);
    const isNamed = (data: Hex): boolean => wordsIn(data).some((word) => names.includes(word));
    return [...calls.filter(isNamed).slice(0, most), ...calls.filter((data) => !isNamed(data)).slice(0, most)];
  });
}

/** For each list of calls, those that the contract answers. A call that several lists have is made once. */
export async function readViews(at: Snapshot, { address: to }: Profile, lists: Hex[][]): Promise<View[][]> {
  const calls = [...new Set(lists.flat())];
  const replies = new Map(
    zip(
      calls,
      await readData(
        at,
        calls.map((data) => ({ to, data, size: REPLY_BYTES })),
      ),
    ),
  );
  const views = new Map<Hex, View[]>();
  const viewFor = (data: Hex): View[] => {
    const words = replies.get(data)?.slice(2).match(/.{64}/g);
    return words ? [{ data, words: words.map((word) => BigInt(`0x${word}`)) }] : [];
  };
  return lists.map((list) => list.flatMap((data) => remember(views, data, () => viewFor(data))));
}
