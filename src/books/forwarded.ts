// A refund often goes through the admin's wallet, where the holder's own history does not show who got it.
import { topicOf } from '../chain/abi';
import type { Snapshot } from '../chain/chain';
import { collectLogs } from '../chain/logs';
import { coinMoves } from '../chain/traces';
import { decodeMovement, TRANSFER } from '../history/transfer-events';
import { type Address, type Hex, isBurnAddress, wordOf } from '../model/address';
import { groupBy, isPresent, remember, unique } from '../model/collections';
import type { Transfer } from '../model/history';
import type { Purpose } from './payouts';

const MAX_GO_BETWEENS = { token: 500, coin: 10 };
const MAX_PAYEES_IN_FILTER = 500;

/** A payment by `via`, who had taken the asset out of the holder, to `party`. */
export interface Forward extends Transfer {
  via: Address;
}

export interface Forwarded {
  forwards: Forward[];
  /** What arrived up to this block may have been refunded in a way that could not be searched. */
  uncheckedUntil?: number | undefined;
}

export interface ForwardClues {
  isInsider(account: Address): boolean;
  purposeOf(outflow: Transfer): Purpose | undefined;
  redirects?: Map<Hex, Address> | undefined;
}

/** The payments out that were neither a withdrawal nor, plainly, their recipient's own refund. */
function takesOf(transfers: Transfer[], { isInsider, purposeOf }: ForwardClues): Transfer[] {
  const depositors = new Set<Address>();
  const sent = new Map<Address, bigint>();
  return transfers.filter((transfer) => {
    const { incoming, origin, party, amount, ownLogs } = transfer;
    if (origin === 'took-part') depositors.add(party);
    else if (incoming) sent.set(party, (sent.get(party) ?? 0n) + amount);
    if (incoming || sent.size === 0 || isBurnAddress(party)) return false;
    if (depositors.has(party) && ownLogs !== 'release' && purposeOf(transfer) !== 'release') return false;
    const own = sent.get(party) ?? 0n;
    sent.set(party, own > amount ? own - amount : 0n);
    return amount > own || isInsider(party);
  });
}

async function coinForwards(at: Snapshot, takes: Transfer[]): Promise<Forward[] | null> {
  const byTaker = [...groupBy(takes, ({ party }) => party).values()];
  if (byTaker.length > MAX_GO_BETWEENS.coin) return null;
  const found = await Promise.all(
    byTaker.map(async ([first]) => {
      const { party: via, block: since, standard, token, tokenId } = first as Transfer;
      const paid = (await coinMoves(at, via, since))?.filter(({ from }) => from === via);
      return paid?.map(({ to, value, block, transaction }): Forward => {
        return { standard, token, tokenId, block, transaction, incoming: false, via, party: to, amount: value };
      });
    }),
  );
  return found.every(isPresent) ? found.flat() : null;
}

async function tokenForwards(at: Snapshot, takes: Transfer[], payees: Address[]): Promise<Forward[] | null> {
  const { standard, token, tokenId, block: since } = takes[0] as Transfer;
  const takers = unique(takes.map(({ party }) => party));
  if (takers.length > MAX_GO_BETWEENS.token) return null;
  const words = (addresses: Address[]): Hex[] => addresses.map((address) => `0x${wordOf(address)}`);
  const parties = [words(takers), payees.length > MAX_PAYEES_IN_FILTER ? null : words(payees)];
  const multi = [
    'TransferSingle(address,address,address,uint256,uint256)',
    'TransferBatch(address,address,address,uint256[],uint256[])',
  ];
  const topics = standard === 'erc20' ? [[topicOf(TRANSFER)], ...parties] : [multi.map(topicOf), null, ...parties];
  const { logs, complete } = await collectLogs(at, [{ address: [token as Address], topics }], since, at.block);
  if (!complete) return null;
  return logs
    .map(decodeMovement)
    .filter(isPresent)
    .flatMap(({ items, from, to, block, transaction }) =>
      (items === 'oversized' ? [] : items)
        .filter((item) => item.tokenId === tokenId)
        .map((item) => ({ standard, token, ...item, block, transaction, incoming: false, via: from, party: to })),
    );
}

/** What those who took one asset out of the holder then paid to its senders, or to where their refunds go. */
export async function findForwarded(at: Snapshot, transfers: Transfer[], clues: ForwardClues): Promise<Forwarded> {
  const takes = takesOf(transfers, clues);
  const [first] = takes;
  if (!first || first.standard === 'erc721') return { forwards: [] };
  const dueSince = new Map<Address, number>();
  for (const { incoming, origin, party, transaction, block } of transfers) {
    if (!incoming || origin === 'took-part') continue;
    for (const payee of [party, clues.redirects?.get(transaction) ?? party]) remember(dueSince, payee, () => block);
  }
  const found = await (first.token ? tokenForwards(at, takes, [...dueSince.keys()]) : coinForwards(at, takes));
  if (!found) return { forwards: [], uncheckedUntil: takes.at(-1)?.block };
  return {
    forwards: found.filter(({ via, party, block }) => via !== party && block >= (dueSince.get(party) ?? block + 1)),
  };
}
