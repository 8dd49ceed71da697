// A payment to a depositor may be a rescue to them. Taken for a withdrawal, it would free as much of their deposit.
import { getTransaction, type Snapshot } from '../chain/chain';
import { type Address, type Hex, toAddress } from '../model/address';
import { totalOf, unique } from '../model/collections';
import type { Transfer } from '../model/history';

const MAX_LOOKUPS = 2000;

export type Purpose = 'withdrawal' | 'release';

/** The payments to depositors that could have been rescues. None, where the deposits account for the whole balance. */
function ambiguous(transfers: Transfer[], balance: bigint): Transfer[] {
  const deposits = transfers.filter(({ origin }) => origin === 'took-part');
  const depositors = new Set(deposits.map(({ party }) => party));
  const outflows = transfers.filter(({ incoming }) => !incoming);
  const payouts = outflows.filter(({ party }) => depositors.has(party));
  const surplus = balance - totalOf(deposits) + totalOf(payouts);
  const isExplained = balance === totalOf(transfers) - 2n * totalOf(outflows);
  const firstPlain = transfers.find(({ incoming, origin }) => incoming && origin !== 'took-part');
  const since = isExplained ? (firstPlain?.block ?? Number.POSITIVE_INFINITY) : 0;
  // Rebases and the native coin aside, what was rescued had first to arrive.
  return payouts.filter(({ amount, block, ownLogs }) => amount <= surplus && block >= since && ownLogs !== 'release');
}

/** Tells what each ambiguous payment of one asset was. One that its recipient is not seen to ask for is a rescue. */
export async function findPurposes(
  at: Snapshot,
  transfers: Transfer[],
  balance: bigint,
  isInsider: (account: Address) => boolean,
): Promise<(outflow: Transfer) => Purpose | undefined> {
  const hashes = unique(ambiguous(transfers, balance).map(({ transaction }) => transaction));
  const askers = new Map<Hex, Address[]>(hashes.map((hash) => [hash, []]));
  await Promise.all(
    hashes.slice(-MAX_LOOKUPS).map(async (hash) => {
      const tx = await getTransaction(at, hash);
      // A smart account is the callee of its owner's transaction.
      if (tx) askers.set(hash, [tx.from, tx.to ?? tx.from].map(toAddress));
    }),
  );
  return ({ transaction, party }) => {
    const asked = askers.get(transaction)?.includes(party);
    return asked === undefined ? undefined : asked && !isInsider(party) ? 'withdrawal' : 'release';
  };
}
