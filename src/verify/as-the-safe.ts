// The calls were simulated one by one. A Safe makes them through MultiSend, and its own guard may
// refuse that.
import {
  asPlainCall,
  callsIn,
  multiSendsOf,
  type SafeContent,
  throughMultiSend,
} from '../authority/multi-send';
import { authorityOf } from '../authority/resolve-authority';
import { guardOfSafe, whyNotExecuted } from '../authority/safe-execution';
import type { Message } from '../chain/assets';
import type { Snapshot } from '../chain/chain';
import { type Address, checksum } from '../model/address';
import { authorityName } from '../model/authority';
import type { Remarks } from './finding';
import type { SubjectRequest } from './subject';
import type { Unwrapped } from './unwrap';

/** Later transactions may depend on the first, so only that one can be tried on today's state. */
async function firstTransaction(
  at: Snapshot,
  [first]: SubjectRequest[],
  { safeTransactions }: Unwrapped,
): Promise<{ safe: Address; content: SafeContent } | undefined> {
  if (first?.kind === 'waiting') return undefined;
  if (first?.kind !== 'batch') return safeTransactions.find(({ request }) => request === 0);
  const [call, secondCall] = first.calls as [Message, Message?];
  if (!secondCall) return { safe: first.safe, content: asPlainCall(call) };
  const [multiSend] = await multiSendsOf(at);
  return multiSend && { safe: first.safe, content: throughMultiSend(multiSend, first.calls) };
}

export async function tryAsTheSafe(
  at: Snapshot,
  requests: SubjectRequest[],
  unwrapped: Unwrapped,
): Promise<Remarks> {
  const transaction = await firstTransaction(at, requests, unwrapped);
  if (!transaction) return { findings: [], warnings: [] };
  const safe = await authorityOf(at, transaction.safe);
  if (safe.kind !== 'safe') return { findings: [], warnings: [] };
  const problem = await whyNotExecuted(at, safe, transaction.content);
  if (!problem) return { findings: [], warnings: [] };
  const guard = await guardOfSafe(at, safe.address);
  const refusal = `${authorityName(safe)} would not execute it: in a simulation, ${problem}.`;
  if (!guard) return { findings: [{ kind: 'fails', text: refusal }], warnings: [] };
  const [call] = (await callsIn(at, transaction.content)) as [Message];
  // A guard may also want a delay, or a certain executor, and then refuses every transaction today.
  if (await whyNotExecuted(at, safe, asPlainCall(call))) {
    return {
      findings: [],
      warnings: [`${refusal} That may be because of its guard, ${checksum(guard)}.`],
    };
  }
  const text = `${refusal} Its guard, ${checksum(guard)}, takes the first of these calls alone.`;
  return {
    findings: [{ kind: 'fails', text, next: 'Have each call made in a transaction of its own.' }],
    warnings: [],
  };
}
