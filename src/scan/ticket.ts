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
export interface TicketArrival
  extends Pick<Transfer, 'standard' | 'token' | 'tokenId' | 'party' | 'amount'> {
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

/**
 * One arrival for each sender of an asset, leaving out contracts that passed all of it on, as
 * routers do.
 */
function whatStayed(moves: TicketArrival[]): TicketArrival[] {
  const keyOf = (move: TicketArrival, account: Address): string => `${assetKey(move)} ${account}`;
  const sentByAccount = groupBy(moves, (move) => keyOf(move, move.party));
  const receivedByAccount = groupBy(moves, (move) => keyOf(move, move.contract));
  const arrivals: TicketArrival[] = [];
  for (const [key, received] of receivedByAccount) {
    if (totalOf(received) === totalOf(sentByAccount.get(key))) continue;
    for (const fromSender of groupBy(received, ({ party }) => party).values()) {
      arrivals.push({ ...(fromSender[0] as TicketArrival), amount: totalOf(fromSender) });
    }
  }
  return arrivals;
}

function ownPayment({
  from,
  to,
  value,
}: Located['tx']): { from: Address; to: Address; value: bigint }[] {
  if (!to) return [];
  return [{ from: toAddress(from), to: toAddress(to), value: BigInt(value) }];
}

/** Without a trace, only the transaction's own value shows. */
function coinMoves(
  tx: Located['tx'],
  traced: Awaited<ReturnType<typeof traceTransaction>>,
): TicketArrival[] {
  const calls = traced ?? ownPayment(tx);
  return calls.map(({ from, to, value }) => ({
    standard: 'native',
    token: null,
    tokenId: null,
    party: from,
    contract: to,
    amount: value,
  }));
}

function tokenMoves({ logs }: Located['receipt']): TicketArrival[] {
  const movements = joinedMovements(logs).filter(({ token, rank }) => token && rank < LOOSE_RANK);
  const moves: TicketArrival[] = [];
  for (const [contract, received] of groupBy(movements, ({ to }) => to)) {
    for (const { standard, token, from, items, burned } of countedOnce(received, contract)) {
      if (items === 'oversized') continue;
      const isRelogged = burned !== undefined;
      for (const item of items) {
        moves.push({ standard, token, ...item, party: from, contract, isRelogged });
      }
    }
  }
  return moves;
}

async function ticketOf(at: Snapshot, hash: Hex, { tx, receipt }: Located): Promise<Ticket> {
  const block = Number(receipt.blockNumber);
  // A failed transaction moved nothing.
  if (Number(receipt.status) !== 1) {
    const effects = { hasFailed: true, strays: [], approvals: [] };
    return { hash, block, arrivals: [], unread: [], effects };
  }
  const traced = await traceTransaction(at, hash);
  const moves = [...coinMoves(tx, traced), ...tokenMoves(receipt)];
  const stayed = whatStayed(
    moves.filter(({ amount, contract, party }) => amount > 0n && contract !== party),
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
export const assetsBroughtBy =
  (tickets: Ticket[]) =>
  (holder: Address): AssetId[] =>
    tickets
      .flatMap(({ arrivals }) => arrivals.filter(({ contract }) => contract === holder))
      .map(({ standard, token, tokenId }) => ({ standard, token, tokenId }));

/** Lets a scan that is about these tickets alone read only what they need. */
export const focusOn =
  (tickets: Ticket[]): SourceOptions['tickets'] =>
  async (holder) => {
    const toHolder = tickets.filter(({ arrivals }) =>
      arrivals.some(({ contract }) => contract === holder),
    );
    if (toHolder.length === 0) return undefined;
    return {
      assets: assetsBroughtBy(toHolder)(holder),
      blocks: toHolder.map(({ block }) => block),
    };
  };
