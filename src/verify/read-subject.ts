// A file, a transaction that proposed calls, or one in a Safe's queue, as a subject.
import { waitingIn } from '../authority/ask-admin';
import { authorityOf } from '../authority/resolve-authority';
import { hashesOf, readNonce, type SafeTransaction } from '../authority/safe-transaction';
import { getReceipt, type RpcReceipt, type Snapshot } from '../chain/chain';
import { STRANGER } from '../exits/exit';
import type { CallsFile, ExportedCalls } from '../input/calls-file';
import { type Address, checksum, type Hex, toAddress } from '../model/address';
import { authorityName } from '../model/authority';
import { InputError, StuckFundsError } from '../model/errors';
import { unique } from '../model/utils/collections';
import { count } from '../model/utils/text';
import type { CallFinding } from './finding';
import { openTransactions, type Refuse, requireChain, requireSafe } from './open-transactions';
import type { CallsToVerify, SubjectRequest } from './subject';

const nothingToVerify: Refuse = (why, next = 'Ask whoever made it for a new one.') =>
  new InputError('there is nothing to verify', { why, next });

export function safeTransactionsSubject(transactions: SafeTransaction[]): CallsToVerify {
  const [first] = transactions as [SafeTransaction];
  const nonces =
    transactions.length > 1 ? `${first.nonce} to ${transactions.at(-1)?.nonce}` : first.nonce;
  return {
    title: `Safe ${checksum(first.safe)}, nonce ${nonces}`,
    requests: transactions.map(({ safe, nonce, to, value, data, operation, gasTerms }) => ({
      kind: 'safe-transaction',
      safe,
      nonce,
      content: { to, value, data, operation, gasTerms },
    })),
  };
}

async function batchSubject(
  at: Snapshot,
  file: CallsFile & { kind: 'batch' },
  from: Address | undefined,
): Promise<CallsToVerify> {
  const address = from ?? file.safe;
  if (!address) {
    throw new InputError('the file does not say which Safe it is for', {
      next: 'Name the Safe with --from.',
    });
  }
  const safe = await requireSafe(at, address, nothingToVerify);
  const findings: CallFinding[] = [];
  for (const [place, { isMisdescribed }] of file.calls.entries()) {
    if (!isMisdescribed) continue;
    const text = `Transaction ${place + 1} of the file shows one call under "contractMethod", and has another under "data". Either may be sent.`;
    findings.push({ kind: 'other-call', text });
  }
  const calls = file.calls.map(({ to, value, data, delegates }) => ({
    to,
    value,
    data,
    delegates,
  }));
  return {
    title: `A batch for ${authorityName(safe)}`,
    requests: [{ kind: 'batch', safe: address, calls }],
    findings,
  };
}

/**
 * An export's Safe transactions may be signed, or its stages sent, so both are verified. Where they
 * agree they count once.
 */
async function exportSubject(
  at: Snapshot,
  file: ExportedCalls,
  from: Address = STRANGER,
): Promise<CallsToVerify> {
  const { stages, safeTransactions, block } = file;
  let toSign: CallsToVerify | undefined;
  if (safeTransactions.length > 0) {
    const { open } = await openTransactions(at, safeTransactions, block, nothingToVerify);
    if (open.length > 0) toSign = safeTransactionsSubject(open);
  }
  if (stages.length === 0) {
    if (toSign) return toSign;
    throw nothingToVerify(
      'The Safe has executed it already.',
      'See what is left with stuck-funds scan.',
    );
  }
  const toSend = stages.flatMap(({ notBefore, calls }) =>
    calls.map(
      (call, place): SubjectRequest => ({
        kind: 'transaction',
        from: call.from ?? from,
        call,
        wait: place === 0 ? (notBefore ?? 0) : 0,
      }),
    ),
  );
  return {
    title: `An export of ${count(stages.length, 'stage')}`,
    requests: [...(toSign?.requests ?? []), ...toSend],
  };
}

/** `from` makes the calls for which the file names no one. */
export function fileSubject(
  at: Snapshot,
  file: CallsFile,
  from: Address | undefined,
): Promise<CallsToVerify> {
  requireChain(at, file.chainId);
  return file.kind === 'batch' ? batchSubject(at, file, from) : exportSubject(at, file, from);
}

/**
 * Whichever contract the transaction called, each admin's own logs say what was put in its queue.
 */
async function waitingSince(
  at: Snapshot,
  { logs }: RpcReceipt,
): Promise<(SubjectRequest & { kind: 'waiting' })[]> {
  const emitters = unique(logs.map(({ address }) => toAddress(address)));
  const admins = await Promise.all(emitters.map((address) => authorityOf(at, address)));
  const lists = admins.map(async (admin) => {
    const { operations = [], complete = true } = (await waitingIn(at, admin, logs)) ?? {};
    if (!complete) {
      throw new StuckFundsError(`what waits in ${authorityName(admin)} could not be read`, {
        next: 'Use another endpoint.',
      });
    }
    // A Governor with a timelock has the timelock make its calls.
    const by = ('timelock' in admin && admin.timelock) || admin.address;
    return operations.map(({ name, calls, terms }) => ({
      kind: 'waiting' as const,
      admin,
      name,
      by,
      calls,
      terms,
    }));
  });
  return (await Promise.all(lists)).flat();
}

/** Undefined if no such transaction has been mined. */
export async function proposedSubject(at: Snapshot, hash: Hex): Promise<CallsToVerify | undefined> {
  const receipt = await getReceipt(at, hash);
  if (!receipt) return undefined;
  const requests = await waitingSince(at, receipt);
  const [first] = requests;
  if (!first) {
    throw new InputError(`transaction ${hash} proposes nothing that can still be executed`, {
      why: 'It put no calls in a Governor, a timelock or a multisig of a known kind, or they have been executed or have ended.',
      next: 'Give the transaction that made the proposal, or that queued its calls.',
    });
  }
  const what = requests.length > 1 ? count(requests.length, 'operation') : first.name;
  const adminNames = unique(requests.map(({ admin }) => authorityName(admin)));
  return { title: `${what} of ${adminNames.join(' and ')}`, requests };
}

/** The service is not trusted: what it gives has to have the hash that the owners sign. */
export async function queuedSubject(
  at: Snapshot,
  hash: Hex,
  transaction: SafeTransaction,
): Promise<CallsToVerify> {
  await requireSafe(at, transaction.safe, nothingToVerify);
  if ((await hashesOf(at, transaction)).hash !== hash) {
    throw new InputError(`the service gave another transaction for ${hash}`, {
      why: 'What it gave does not have that hash on this chain. Do not sign it.',
      next: 'Check that --safe-service is the service of this chain.',
    });
  }
  if (transaction.nonce < (await readNonce(at, transaction.safe))) {
    throw nothingToVerify(
      `The Safe has used nonce ${transaction.nonce}.`,
      'Give a transaction that still waits.',
    );
  }
  return safeTransactionsSubject([transaction]);
}
