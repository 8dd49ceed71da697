// The usual support question starts from a transaction: what did it leave in which contracts?
import type { Snapshot } from '../chain/chain';
import { contractsAmong } from '../chain/contracts-among';
import { traceTransaction } from '../chain/traces';
import type { Place } from '../chain/transactions';
import { joinedMovements } from '../history/relogged';
import type { SourceOptions } from '../history/sources/source';
import { countedOnce, LOOSE_RANK } from '../history/transfer-events';
import { type Address, type Hex, isBurnAddress, toAddress } from '../model/address';
import { type AssetId, assetKey } from '../model/asset';
import type { Transfer } from '../model/history';
import { groupBy, totalOf, unique } from '../model/utils/collections';
import { type Located, locateAt, locateTicket } from './locate-ticket';
import { type OtherEffects, otherEffectsOf } from './ticket-outcome';
import { type UnreadTicketPart, unreadParts } from './unread-ticket';

/** One thing that a transaction put into a contract. */
export interface TicketArrival extends Pick<Transfer, 'standard' | 'token' | 'tokenId' | 'party' | 'amount'> {
  contract: Address;
  /** The token logged it as a burn and a mint. */
  isRelogged?: boolean;
}

export interface Ticket {
  hash: Hex;
  block: number;
  arrivals: TicketArrival[];
  unread: UnreadTicketPart[];
  effects: OtherEffects;
}

/** One arrival for each sender of an asset, leaving out contracts that passed all of it on, as routers do. */
function whatStayed(moves: TicketArrival[]): TicketArrival[] {
  const place = (move: TicketArrival, account: Address): string => `${assetKey(move)} ${account}`;
  const sent = groupBy(moves, (move) => place(move, move.party));
  return [...groupBy(moves, (move) => place(move, move.contract))]
    .filter(([key, received]) => totalOf(received) !== totalOf(sent.get(key)))
    .flatMap(([, received]) => [...groupBy(received, ({ party }) => party).values()])
    .map((own) => ({ ...(own[0] as TicketArrival), amount: totalOf(own) }));
}

/** A failed transaction moved nothing. */
async function ticketOf(at: Snapshot, hash: Hex, { tx, receipt }: Located): Promise<Ticket> {
  const block = Number(receipt.blockNumber);
  if (Number(receipt.status) !== 1)
    return { hash, block, arrivals: [], unread: [], effects: { hasFailed: true, strays: [], approvals: [] } };
  const traced = await traceTransaction(at, hash);
  const calls = traced ?? (tx.to ? [{ from: toAddress(tx.from), to: toAddress(tx.to), value: BigInt(tx.value) }] : []);
  const coin = calls.map(
    ({ from, to, value }): TicketArrival => ({
      standard: 'native',
      token: null,
      tokenId: null,
      party: from,
      contract: to,
      amount: value,
    }),
  );
  const moves = joinedMovements(receipt.logs).filter(({ token, rank }) => token && rank < LOOSE_RANK);
  const tokens = [...groupBy(moves, ({ to }) => to)].flatMap(([contract, own]) =>
    countedOnce(own, contract).flatMap(({ standard, token, from, items, burned }) =>
      (items === 'oversized' ? [] : items).map(
        (item): TicketArrival => ({
          standard,
          token,
          ...item,
          party: from,
          contract,
          isRelogged: burned !== undefined,
        }),
      ),
    ),
  );
  const stayed = whatStayed(
    [...coin, ...tokens].filter(({ amount, contract, party }) => amount > 0n && contract !== party),
  );
  const unburned = stayed.filter(({ contract }) => !isBurnAddress(contract));
  const unread = unreadParts({ tx, logs: receipt.logs, isTraced: traced !== null });
  const recipients = unique([...unburned, ...unread].flatMap(({ contract }) => contract ?? []));
  const withCode = new Set(await contractsAmong(at, recipients));
  const arrivals = unburned.filter(({ contract }) => withCode.has(contract));
  const toKeys = stayed.filter((move) => !arrivals.includes(move));
  return {
    hash,
    block,
    arrivals,
    effects: otherEffectsOf({ tx, logs: receipt.logs }, toKeys),
    unread: unread.filter(({ contract }) => contract === null || withCode.has(contract)),
  };
}

/** Reads a transaction from the chain. `contracts` are those that it may have paid. */
export async function readTicket(at: Snapshot, hash: Hex, contracts: Address[]): Promise<Ticket> {
  return ticketOf(at, hash, await locateTicket(at, hash, contracts));
}

export async function readTicketAt(at: Snapshot, place: Place): Promise<Ticket> {
  return ticketOf(at, place.transaction, await locateAt(at, place));
}

/** The assets that the tickets brought to a contract. */
export const assetsOf =
  (tickets: Ticket[]) =>
  (holder: Address): AssetId[] =>
    tickets
      .flatMap(({ arrivals }) => arrivals.filter(({ contract }) => contract === holder))
      .map(({ standard, token, tokenId }) => ({ standard, token, tokenId }));

/** Lets a scan that is about these tickets alone read only what they need. */
export const focusOn =
  (tickets: Ticket[]): SourceOptions['tickets'] =>
  async (holder) => {
    const own = tickets.filter(({ arrivals }) => arrivals.some(({ contract }) => contract === holder));
    return own.length > 0 ? { assets: assetsOf(own)(holder), blocks: own.map(({ block }) => block) } : undefined;
  };
