// The usual support question: what did this transaction strand, and can it be returned?

import { MAYBE_REFUNDED } from '../books/holds';
import { getReceipt, getTransaction, isKeyAccount, type Snapshot } from '../chain/chain';
import { readData } from '../chain/read';
import { traceTransaction } from '../chain/traces';
import { countedOnce, decodeMovement, LOOSE_RANK } from '../history/transfer-events';
import { readWanted } from '../holdings/balances';
import { type Address, checksum, type Hex, isBurnAddress, toAddress } from '../model/address';
import { assetKey, describeAmount } from '../model/asset';
import { groupBy, isPresent, totalOf, unique, zip } from '../model/collections';
import { InputError } from '../model/errors';
import type { Transfer } from '../model/history';
import type { Holding } from '../model/holding';
import type { TransactionReport } from '../model/report';
import type { Findings } from './findings';

/** One thing that a transaction put into a contract. */
export interface Arrival extends Pick<Transfer, 'standard' | 'token' | 'tokenId' | 'party' | 'amount'> {
  contract: Address;
}

export interface Ticket {
  hash: Hex;
  arrivals: Arrival[];
}

/** One arrival for each sender of an asset, leaving out contracts that passed all of it on, as routers do. */
function whatStayed(moves: Arrival[]): Arrival[] {
  const place = (move: Arrival, account: Address): string => `${assetKey(move)} ${account}`;
  const sent = groupBy(moves, (move) => place(move, move.party));
  return [...groupBy(moves, (move) => place(move, move.contract))]
    .filter(([key, received]) => totalOf(received) !== totalOf(sent.get(key)))
    .flatMap(([, received]) => [...groupBy(received, ({ party }) => party).values()])
    .map((own) => ({ ...(own[0] as Arrival), amount: totalOf(own) }));
}

/** Reads a transaction from the chain. A failed one moved nothing. */
export async function readTicket(at: Snapshot, hash: Hex): Promise<Ticket> {
  const [tx, receipt] = await Promise.all([getTransaction(at, hash), getReceipt(at, hash)]);
  if (!tx || !receipt || Number(receipt.blockNumber) > at.block) {
    throw new InputError(`transaction ${hash} is ${tx ? `not mined by block ${at.block}` : `not on chain ${at.id}`}`, {
      next: tx ? 'Wait until it is.' : 'Check the hash, and the network that it was sent on.',
    });
  }
  if (Number(receipt.status) !== 1) return { hash, arrivals: [] };
  const calls =
    (await traceTransaction(at, hash)) ??
    (tx.to ? [{ from: toAddress(tx.from), to: toAddress(tx.to), value: BigInt(tx.value) }] : []);
  const coin = calls.map(
    ({ from, to, value }): Arrival => ({
      standard: 'native',
      token: null,
      tokenId: null,
      party: from,
      contract: to,
      amount: value,
    }),
  );
  const moves = receipt.logs
    .map(decodeMovement)
    .filter(isPresent)
    .filter(({ token, rank }) => token && rank < LOOSE_RANK);
  const tokens = [...groupBy(moves, ({ to }) => to)].flatMap(([contract, own]) =>
    countedOnce(own, contract).flatMap(({ standard, token, from, items }) =>
      (items === 'oversized' ? [] : items).map(
        (item): Arrival => ({ standard, token, ...item, party: from, contract }),
      ),
    ),
  );
  const all = whatStayed(
    [...coin, ...tokens].filter(({ amount, contract, party }) => amount > 0n && contract !== party),
  ).filter(({ contract }) => !isBurnAddress(contract));
  const recipients = unique(all.map(({ contract }) => contract));
  const codes = new Map(
    zip(
      recipients,
      await readData(
        at,
        recipients.map((codeOf) => ({ codeOf, size: 24 })),
      ),
    ),
  );
  return { hash, arrivals: all.filter(({ contract }) => !isKeyAccount(codes.get(contract) ?? '0x')) };
}

function verdictOn(
  { hash }: Ticket,
  { contract, party }: Arrival,
  holding: Holding | undefined,
  deposited: boolean,
): [bigint, boolean, string] {
  const claims = holding?.claims.filter(({ transaction, sender }) => transaction === hash && sender === party) ?? [];
  const [claim] = claims;
  if (holding?.balance === null) return [0n, false, holding.reason];
  if (deposited)
    return [0n, false, 'The contract took part in the transaction, so it counts as a deposit, not as stuck.'];
  if (!holding || !claim)
    return [0n, false, 'Nothing of it is left to return: it has been refunded, or has left the contract.'];
  const due = totalOf(claims);
  const { verdict } = holding.exit;
  const still = `${describeAmount(due, holding.asset)} is still there`;
  if (!['admin', 'anyone', 'upgrade'].includes(verdict)) {
    return [
      due,
      false,
      `${still}, but ${verdict === 'disallowed' ? "it is on the contract's disallow list" : 'no way out was found'}.`,
    ];
  }
  if (claim.hold === MAYBE_REFUNDED) return [due, false, `Its refund is held: ${claim.hold}.`];
  const flags = [
    claim.unclear && '--include-unclear',
    verdict === 'upgrade' && '--via-upgrade',
    claim.hold && '--overrides <file>',
  ].filter(Boolean);
  const caveats = [claim.unclear && holding.reason, claim.hold && `Its refund is held: ${claim.hold}.`].filter(Boolean);
  const command = ['stuck-funds rescue', checksum(contract), '--refund --tx', hash, ...flags].join(' ');
  return [due, true, [`${still}, and can be returned.`, ...caveats, `Return it: ${command}`].join(' ')];
}

export async function answerTicket(at: Snapshot, ticket: Ticket, findings: Findings[]): Promise<TransactionReport> {
  const arrivals = ticket.arrivals.filter(({ contract }) => findings.some(({ address }) => address === contract));
  const named = await readWanted(
    at,
    arrivals.map(({ contract, standard, token, tokenId }) => ({ holder: contract, id: { standard, token, tokenId } })),
  );
  const transfers = zip(arrivals, named).map(([arrival, { asset }]) => {
    const { contract, party, token, tokenId, amount } = arrival;
    const found = findings.find(({ address }) => address === contract) as Findings;
    const holding = found.holdings.find((held) => assetKey(held.asset) === assetKey(arrival));
    const deposited = found.transfers.some(
      (t) => t.transaction === ticket.hash && assetKey(t) === assetKey(arrival) && t.origin === 'took-part',
    );
    const [outstanding, returnable, verdict] = verdictOn(ticket, arrival, holding, deposited);
    return {
      contract: checksum(contract),
      sender: checksum(party),
      token: token && checksum(token),
      tokenId: tokenId?.toString() ?? null,
      amount: `${amount}`,
      outstanding: `${outstanding}`,
      returnable,
      answer: `${checksum(party)} sent ${describeAmount(amount, asset)} to ${checksum(contract)}. ${verdict}`,
    };
  });
  return { hash: ticket.hash, transfers };
}
