// Which of a file's Safe transactions can still be executed.
import { logsIdFirst } from '../authority/admin-operation';
import { authorityOf } from '../authority/resolve-authority';
import { hashesOf, readNonce, type SafeTransaction } from '../authority/safe-transaction';
import { topicOf } from '../chain/abi';
import type { Snapshot } from '../chain/chain';
import { readEvents } from '../history/logs/rare-events';
import { type Address, checksum } from '../model/address';
import type { Safe } from '../model/authority';
import { InputError } from '../model/errors';

/** Makes the error for a file that cannot be executed. */
export type Refuse = (why: string, next?: string) => Error;

export function requireChain(at: Snapshot, chainId: number): void {
  if (chainId === at.id) return;
  throw new InputError(`the file is for chain ${chainId}, and the endpoint serves chain ${at.id}`, {
    next: 'Check --network and --rpc-url.',
  });
}

export async function requireSafe(at: Snapshot, address: Address, refuse: Refuse): Promise<Safe> {
  const safe = await authorityOf(at, address);
  if (safe.kind === 'safe') return safe;
  throw refuse(
    `${checksum(address)} is not a Safe on this chain.`,
    'Check --network and --rpc-url.',
  );
}

/**
 * The transactions whose nonces are still open. Those with used nonces must have been executed
 * since `block`, as later ones may depend on them.
 */
export async function openTransactions<Transaction extends SafeTransaction>(
  at: Snapshot,
  transactions: Transaction[],
  block: number,
  refuse: Refuse,
): Promise<{ safe: Safe; nonce: number; open: Transaction[] }> {
  const [first] = transactions as [Transaction];
  const safe = await requireSafe(at, first.safe, refuse);
  const areConsecutive = transactions.every(
    (transaction, place) =>
      transaction.safe === first.safe && transaction.nonce === first.nonce + place,
  );
  if (!areConsecutive) {
    throw refuse('Its transactions are not those of one Safe, in the order of their nonces.');
  }
  const nonce = await readNonce(at, safe.address);
  for (const past of transactions.filter((transaction) => transaction.nonce < nonce)) {
    const topics = [topicOf('ExecutionSuccess(bytes32,uint256)')];
    const { logs, complete } = await readEvents(at, safe.address, topics, block);
    const { hash } = await hashesOf(at, past);
    if (logs.some(logsIdFirst(hash))) continue;
    const what = complete ? 'for something else' : 'for this transaction or for another';
    throw refuse(
      `The Safe has used nonce ${past.nonce} ${what}, so it cannot be executed any more.`,
    );
  }
  return { safe, nonce, open: transactions.filter((transaction) => transaction.nonce >= nonce) };
}
