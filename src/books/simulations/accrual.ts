// Where a withdrawal takes several calls, no single call shows that users can draw on a pot. A view
// that grows does.
import { asNumber, selectorOf } from '../../chain/abi';
import { readData } from '../../chain/read';
import { tryEach } from '../../chain/simulate/probe';
import { type Hex, toAddress, wordOf } from '../../model/address';
import type { Asset } from '../../model/asset';
import { unique } from '../../model/utils/collections';
import { wordsIn } from './arguments';
import type { UserCallContext } from './user-calls';
import type { User } from './users';
import type { View } from './views';

const ONLOOKER = toAddress('0x5afe00000000000000000000000000000000acc2');
const MAX_VIEWS = 200;
const MAX_ADDRESSES = 60;

/** The contract is a token itself, or names another, so its users may be accruing that token. */
async function hasOtherToken({ at, profile }: UserCallContext, { token }: Asset): Promise<boolean> {
  const { address, named, stored, listed } = profile;
  if (address !== token && profile.has('transfer(address,uint256)')) return true;
  const candidates = unique([...named, ...listed, ...stored]).filter(
    (candidate) => candidate !== token,
  );
  const reads = candidates
    .slice(0, MAX_ADDRESSES)
    .map((to) => ({ to, data: selectorOf('totalSupply()') }));
  const supplies = await readData(at, reads);
  return supplies.some((supply) => asNumber(supply) !== null);
}

/**
 * A view of one user's account that grows with time, in a contract that has nothing but this asset
 * to pay them in.
 */
export async function findAccrual(
  caller: UserCallContext,
  asset: Asset,
  users: User[],
  views: View[],
): Promise<Hex | undefined> {
  const { at, profile, times } = caller;
  const later = times.find(Boolean);
  const userWords = users.map(({ address }) => wordOf(address));
  const namesUser = ({ data }: View): boolean =>
    wordsIn(data).some((word) => userWords.includes(word));
  const userViews = views.filter(namesUser).slice(0, MAX_VIEWS);
  if (!later || userViews.length === 0) return undefined;

  const watches = userViews.map(({ data }) => ({ to: profile.address, data }));
  const idleCall = { from: ONLOOKER, to: ONLOOKER, data: '0x', value: 0n };
  const [[result], mayAccrueOtherToken] = await Promise.all([
    tryEach(at, [{ call: idleCall, watches }], { later }),
    hasOtherToken(caller, asset),
  ]);
  if (mayAccrueOtherToken) return undefined;

  const growing = userViews.find(({ words }, index) => {
    const valueNow = words[0] ?? 0n;
    const valueLater = result?.after[index] ?? 0n;
    // A rise of 1 may be a flag that turns true, such as that a lock has ended.
    return valueLater > valueNow + 1n;
  });
  return growing?.data.slice(0, 10);
}
