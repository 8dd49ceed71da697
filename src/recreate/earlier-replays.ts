// A signed transaction is valid only at its own nonce. To replay nonce 2 of a key that is unused
// here, its nonces 0 and 1 have to be replayed first.
import { getCode, nonceAt, type RpcTransaction } from '../chain/chain';
import { type Address, toAddress } from '../model/address';
import { createAddress, nonceThatMakes } from '../model/create-address';
import { type Action, type Chains, MAX_EARLIER, positionOf } from './action';
import { replayableBytes, sentWithNonce } from './replays';

/**
 * Undefined if the transaction cannot be replayed. A call is replayed only if it reaches no code
 * here, or a contract that the same key made, such as a singleton that the call sets up.
 */
async function replayOf({ here, home }: Chains, sent: RpcTransaction): Promise<Action | undefined> {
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
    position: positionOf(sent),
  };
  if (!sent.to) {
    const created = createAddress(sender, nonce);
    const hasCodeAtHome = (await getCode(home, created)) !== '0x';
    return { ...replay, to: null, makes: hasCodeAtHome ? created : null };
  }
  const to = toAddress(sent.to);
  const isKeysContract = nonceThatMakes(to, sender, 0, nonce) !== undefined;
  if (!isKeysContract && (await getCode(here, to)) !== '0x') return undefined;
  return { ...replay, to, makes: null };
}

/**
 * The replays that bring the action's key up to the action's nonce, without those that are
 * `planned` already. Undefined if there are too many, or one of them cannot be replayed.
 */
export async function earlierReplays(
  chains: Chains,
  { sender, nonce = 0, position }: Action,
  planned: Action[],
): Promise<Action[] | undefined> {
  const key = sender as Address;
  const first = await nonceAt(chains.here, key);
  if (nonce - first > MAX_EARLIER) return undefined;
  const replays: Action[] = [];
  for (let earlier = first; earlier < nonce; earlier += 1) {
    if (planned.some((action) => action.sender === key && action.nonce === earlier)) continue;
    const sent = await sentWithNonce(chains.home, key, earlier, position.block);
    const replay = await replayOf(chains, sent);
    if (!replay) return undefined;
    replays.push(replay);
  }
  return replays;
}
