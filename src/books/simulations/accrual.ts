// Where leaving takes several calls, no single call shows that users can draw on a pot. What they accrue meanwhile does.
import { asNumber, selectorOf } from '../../chain/abi';
import { readData } from '../../chain/read';
import { tryEach } from '../../chain/simulate/probe';
import { type Hex, toAddress, wordOf } from '../../model/address';
import type { Asset } from '../../model/asset';
import { unique } from '../../model/utils/collections';
import { wordsIn } from './arguments';
import type { Caller } from './user-calls';
import type { User } from './users';
import type { View } from './views';

const ONLOOKER = toAddress('0x5afe00000000000000000000000000000000acc2');
const MAX_VIEWS = 200;
const MAX_ADDRESSES = 60;

/** The contract is a token itself, or names another, so what its users accrue may be that. */
async function hasOtherToken({ at, profile }: Caller, { token }: Asset): Promise<boolean> {
  const { address, named, stored, listed } = profile;
  if (address !== token && profile.has('transfer(address,uint256)')) return true;
  const others = unique([...named, ...listed, ...stored]).filter((other) => other !== token);
  const reads = others.slice(0, MAX_ADDRESSES).map((to) => ({ to, data: selectorOf('totalSupply()') }));
  return (await readData(at, reads)).some((reply) => asNumber(reply) !== null);
}

/** A view of one user's account that grows with time, in a contract that has nothing but this asset to pay them in. */
export async function findAccrual(
  caller: Caller,
  asset: Asset,
  users: User[],
  views: View[],
): Promise<Hex | undefined> {
  const { at, profile, times } = caller;
  const later = times.find(Boolean);
  const names = users.map(({ address }) => wordOf(address));
  const own = views.filter(({ data }) => wordsIn(data).some((word) => names.includes(word))).slice(0, MAX_VIEWS);
  if (!later || own.length === 0) return undefined;
  const watches = own.map(({ data }) => ({ to: profile.address, data }));
  const call = { from: ONLOOKER, to: ONLOOKER, data: '0x', value: 0n };
  const [[seen], excused] = await Promise.all([
    tryEach(at, [{ call, watches }], { later }),
    hasOtherToken(caller, asset),
  ]);
  // A flag that turns true, such as that a lock has ended, is no amount.
  const growing = own.find(({ words: [now = 0n] }, index) => (seen?.after[index] ?? 0n) > now + 1n);
  return excused ? undefined : growing?.data.slice(0, 10);
}
