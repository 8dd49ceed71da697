// A replay needs its nonce, so all that its key sent before it has to be replayed too.
import { getCode, nonceAt, type RpcTransaction, type Snapshot } from '../chain/chain';
import { type Address, toAddress } from '../model/address';
import { createAddress, nonceThatMakes } from '../model/create-address';
import { type Action, MAX_EARLIER, orderOf } from './action';
import { replayableBytes, sentWithNonce } from './replays';

/**
 * A call is replayed only if it reaches no code here, or a contract of the key's own, such as a
 * singleton that it sets up.
 */
async function replayOf(
  here: Snapshot,
  home: Snapshot,
  sent: RpcTransaction,
): Promise<Action | undefined> {
  const signed = replayableBytes(sent);
  if (!signed) return undefined;
  const sender = toAddress(sent.from);
  const nonce = Number(sent.nonce);
  const replay = {
    purpose: 'earlier' as const,
    data: sent.input,
    sender,
    nonce,
    signed,
    order: orderOf(sent),
  };
  if (!sent.to) {
    const created = createAddress(sender, nonce);
    return { ...replay, to: null, makes: (await getCode(home, created)) === '0x' ? null : created };
  }
  const to = toAddress(sent.to);
  const isKeysContract = nonceThatMakes(to, sender, 0, nonce) !== undefined;
  if (!isKeysContract && (await getCode(here, to)) !== '0x') return undefined;
  return { ...replay, to, makes: null };
}

/** Those that `planned` lacks. Undefined if one of them cannot be replayed. */
export async function earlierReplays(
  here: Snapshot,
  home: Snapshot,
  { sender, nonce = 0, order }: Action,
  planned: Action[],
): Promise<Action[] | undefined> {
  const key = sender as Address;
  const first = await nonceAt(here, key);
  if (nonce - first > MAX_EARLIER) return undefined;
  const replays: Action[] = [];
  for (let earlier = first; earlier < nonce; earlier += 1) {
    if (planned.some((action) => action.sender === key && action.nonce === earlier)) continue;
    const replay = await replayOf(here, home, await sentWithNonce(home, key, earlier, order[0]));
    if (!replay) return undefined;
    replays.push(replay);
  }
  return replays;
}
