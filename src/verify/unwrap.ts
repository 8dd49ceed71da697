// Takes the wrappers off a subject, down to the calls that are made in the end.

import { carriedBy } from '../authority/ask-admin';
import {
  type CallReading,
  type CarriedOperation,
  type InnerCall,
  type MadeCall,
  numbering,
} from '../authority/carried-calls';
import { carriedBySafe } from '../authority/kinds/safe';
import type { SafeContent } from '../authority/multi-send';
import { hashesOf, readNonce } from '../authority/safe-transaction';
import { encodeCall } from '../chain/abi';
import type { Snapshot } from '../chain/chain';
import { type Address, checksum } from '../model/address';
import { remember } from '../model/utils/collections';
import { groupDigits } from '../model/utils/text';
import type { CallFinding } from './finding';
import type { SubjectRequest } from './subject';

const MAX_DEPTH = 8;
const DAY = 86_400;
/**
 * How much longer than its queue's delay an operation may wait. A proposer who names the time has
 * to leave room for collecting signatures.
 */
const MOST_EXTRA_DAYS = 30;

export interface FinalCall extends MadeCall, InnerCall {
  /** The place of the request that first leads to it. */
  request: number;
  /** That request only puts it in a queue. */
  isQueued: boolean;
  /** The seconds that pass between the call before and this one. */
  wait: number;
  /** For display only. */
  signature?: string | undefined;
}

export interface Unwrapped {
  calls: FinalCall[];
  /** For each admin, the names of its operations that carry the calls. */
  operations: Map<Address, Set<string>>;
  /** The Safes' transactions, each with the place of its request. */
  safeTransactions: { safe: Address; content: SafeContent; nonce: number; request: number }[];
  findings: CallFinding[];
}

const keyOfOperation = (admin: Address, name: string): string => `${admin} ${name}`;

type Place = Pick<FinalCall, 'request' | 'isQueued'> & { depth: number };

class Unwrapper {
  readonly result: Unwrapped = {
    calls: [],
    operations: new Map(),
    safeTransactions: [],
    findings: [],
  };
  private readonly reading: CallReading;
  /** For each operation, how often each of its stages has come. */
  private readonly stages = new Map<string, Map<string, number>>();
  /** The seconds to wait before the next call that is added. */
  private wait = 0;

  constructor(private readonly at: Snapshot) {
    this.reading = { at, takeNumber: numbering() };
  }

  /**
   * Whether the operation's calls have been counted already. Proposing, queuing and executing one
   * operation make its calls once. Only a stage that comes twice makes them again.
   */
  private isRepeat(admin: Address, { name, stage }: CarriedOperation): boolean {
    if (name === undefined) return false;
    const counts = remember(
      this.stages,
      keyOfOperation(admin, name),
      () => new Map<string, number>(),
    );
    const times = (counts.get(stage) ?? 0) + 1;
    const most = Math.max(0, ...counts.values());
    counts.set(stage, times);
    return times <= most;
  }

  private async noteSafeTransaction(
    safe: Address,
    content: SafeContent,
    request: number,
    nonce?: number,
  ): Promise<void> {
    const { safeTransactions } = this.result;
    const last = safeTransactions.findLast((earlier) => earlier.safe === safe);
    const nextNonce = last ? last.nonce + 1 : await readNonce(this.at, safe);
    safeTransactions.push({ safe, content, request, nonce: nonce ?? nextNonce });
  }

  /**
   * The calls are simulated as if each followed the one before. An operation that has to wait very
   * long, or for one that is not scheduled, may never do so, and is a finding.
   */
  private judgeTerms(admin: Address, { name, terms }: CarriedOperation): void {
    const { extraDelay = 0, predecessor } = terms ?? {};
    const { operations, findings } = this.result;
    const operation = `${name} of ${checksum(admin)}`;
    if (extraDelay > MOST_EXTRA_DAYS * DAY) {
      const days = groupDigits(Math.floor(extraDelay / DAY));
      findings.push({
        kind: 'fails',
        text: `${operation} has to wait ${days} days longer than its queue asks for.`,
      });
    }
    if (!predecessor || predecessor.waits) return;
    if (!operations.get(admin)?.has(predecessor.name)) {
      const text = `${operation} can be executed only after ${predecessor.name}, which has not been scheduled.`;
      findings.push({ kind: 'fails', text });
    }
  }

  private async addCarried(
    admin: Address,
    carried: CarriedOperation,
    place: Place,
    nonce?: number,
  ): Promise<void> {
    const { name, stage, by, calls = [], also, safeContent } = carried;
    if (also) {
      this.result.findings.push({ kind: 'other-call', text: `${checksum(admin)} also ${also}.` });
    }
    if (this.isRepeat(admin, carried)) return;
    this.judgeTerms(admin, carried);
    if (name) remember(this.result.operations, admin, () => new Set<string>()).add(name);
    if (safeContent) await this.noteSafeTransaction(admin, safeContent, place.request, nonce);
    const isQueued = place.isQueued || (stage !== 'execute' && !safeContent);
    await this.addCalls(by, calls, { ...place, isQueued, depth: place.depth + 1 });
  }

  /** An operation may be named by its number alone, if an earlier call has brought its calls. */
  private areCallsKnown({ to }: MadeCall, { name = '', calls }: CarriedOperation): boolean {
    return calls !== undefined || this.stages.has(keyOfOperation(to, name));
  }

  private async addCalls(from: Address, calls: InnerCall[], place: Place): Promise<void> {
    const { request, isQueued, depth } = place;
    for (const inner of calls) {
      const call = { ...inner, from };
      const carried =
        inner.delegates || depth >= MAX_DEPTH ? undefined : await carriedBy(this.reading, call);
      if (carried && this.areCallsKnown(call, carried)) {
        await this.addCarried(call.to, carried, place);
        continue;
      }
      this.result.calls.push({ ...call, request, isQueued, wait: this.wait });
      this.wait = 0;
    }
  }

  async add(request: SubjectRequest, index: number): Promise<void> {
    const place = { request: index, isQueued: false, depth: 0 };
    switch (request.kind) {
      case 'transaction': {
        const { from, call, wait } = request;
        this.wait = wait;
        if (call.to !== null) return this.addCalls(from, [{ ...call, to: call.to }], place);
        this.result.findings.push({
          kind: 'other-call',
          text: `${checksum(from)} deploys a contract.`,
        });
        return;
      }
      case 'safe-transaction': {
        const carried = await carriedBySafe(this.at, request.safe, request.content);
        return this.addCarried(request.safe, { ...carried, stage: 'sign' }, place, request.nonce);
      }
      case 'batch':
        return this.addCalls(request.safe, request.calls, place);
      case 'waiting': {
        const { admin, name, by, calls, terms } = request;
        return this.addCarried(admin.address, { name, stage: 'wait', by, calls, terms }, place);
      }
    }
  }
}

/**
 * An owner's approval of one of these very transactions is a stage of it. An approval of any other
 * hash stays a call.
 */
async function withoutApprovals(
  at: Snapshot,
  { calls, safeTransactions }: Unwrapped,
): Promise<FinalCall[]> {
  const approvals = new Set<string>();
  for (const { safe, content, nonce } of safeTransactions) {
    if (!calls.some(({ to }) => to === safe)) continue;
    const { hash } = await hashesOf(at, { ...content, safe, nonce });
    approvals.add(safe + encodeCall('approveHash(bytes32)', hash));
  }
  const kept: FinalCall[] = [];
  let wait = 0;
  for (const call of calls) {
    wait += call.wait;
    if (approvals.has(call.to + call.data) && call.value === 0n && !call.delegates) continue;
    kept.push({ ...call, wait });
    wait = 0;
  }
  return kept;
}

export async function unwrap(at: Snapshot, requests: SubjectRequest[]): Promise<Unwrapped> {
  const unwrapper = new Unwrapper(at);
  for (const [index, request] of requests.entries()) await unwrapper.add(request, index);
  return { ...unwrapper.result, calls: await withoutApprovals(at, unwrapper.result) };
}
