// Every stage between accounts with keys and a plan's calls.

import type { Acting, Operation, Salting, Stage } from '../../authority/admin-operation';
import { actionsFor, governorOf, operationOf } from '../../authority/ask-admin';
import { proposalText } from '../../authority/kinds/governor';
import { type SafeOperation, safeOperation } from '../../authority/kinds/safe';
import { contentsFor } from '../../authority/safe-contents';
import type { SafeTransaction } from '../../authority/safe-transaction';
import type { Message } from '../../chain/assets';
import type { CallRequest } from '../../chain/simulate/estimate-gas';
import { type Address, ANY_SIGNER } from '../../model/address';
import type { Authority } from '../../model/authority';
import { StuckFundsError } from '../../model/errors';
import type { Step } from '../../model/step';
import { isPresent, unique, zip } from '../../model/utils/collections';
import { explainNoPath } from './call-path';
import type { Guarding } from './guard-calls';

export interface KeyStage {
  name: string;
  /** Seconds after the stage before. */
  notBefore: number | null;
  note?: string | undefined;
  /** A null sender is anyone. */
  calls: (CallRequest & { from: Address | null })[];
}

export interface StagedCall extends Message {
  gas?: number;
  salting?: Salting | undefined;
  /** The steps that it makes or puts in a queue. */
  begins?: Step[] | undefined;
}

/** What is collected for the export while the stages are worked out. */
export interface Staging {
  /** The texts of the proposals. */
  descriptions: string[];
  guarding: Guarding;
  /** Each Safe transaction, and whether any stage has to be made before its owners can sign it. */
  safeTransactions: { transaction: SafeTransaction; threshold: number; isFirst: boolean }[];
}

/** Where some calls stand among the stages. */
interface Place {
  /** Of the stages that the calls serve, outermost first. */
  names: string[];
  /** No stage and no wait comes before the calls. */
  isFirst: boolean;
  /** The calls serve a Safe's own transaction. */
  isInSafe: boolean;
}

/** One after another, since each may take the next number of its contract. */
async function operationsOf(
  acting: Acting,
  authority: Authority,
  calls: StagedCall[],
  staging: Staging,
): Promise<Operation[]> {
  const operations: (Operation | undefined)[] = [];
  const governor = governorOf(authority);
  if (authority.kind === 'safe') {
    const ending = (group: StagedCall[]): Message[] =>
      staging.guarding(
        authority.address,
        group.flatMap(({ begins = [] }) => begins),
      );
    for (const content of await contentsFor(acting.at, authority, calls, { ending })) {
      operations.push(await safeOperation(acting, authority, content));
    }
  } else if (governor) {
    operations.push(await operationOf(acting, authority, calls));
    staging.descriptions.push(await proposalText(acting, governor, actionsFor(authority, calls)));
  } else {
    for (const call of calls) {
      operations.push(await operationOf(acting, authority, [call], call.salting));
    }
  }
  if (operations.every(isPresent)) return operations;
  throw new StuckFundsError(
    'the stages cannot be written',
    explainNoPath(authority, { exports: true }),
  );
}

/** A queue takes one call at a time, so the guard goes with whoever puts that call in it. */
function stepsBegun(
  authority: Authority,
  operations: Operation[],
  calls: StagedCall[],
): Map<Stage | undefined, Step[] | undefined> {
  if (authority.kind === 'safe' || governorOf(authority)) return new Map();
  const unbegun = zip(operations, calls).filter(([{ isBegun }]) => !isBegun);
  return new Map(unbegun.map(([{ stages }, { begins }]) => [stages[0], begins]));
}

/**
 * The stages of several operations side by side, so that those which execute come together, and
 * last.
 */
function inRounds(operations: Operation[]): Stage[][] {
  const depth = operations.reduce((most, { stages }) => Math.max(most, stages.length), 0);
  return Array.from({ length: depth }, (_, round) =>
    operations.map(({ stages }) => stages[round - depth + stages.length]).filter(isPresent),
  );
}

function splitByCaller(round: Stage[]): Stage[][] {
  const parts: Stage[][] = [];
  for (const stage of round) {
    const last = parts.at(-1);
    const first = last?.[0];
    if (last && first?.by?.address === stage.by?.address && first?.name === stage.name) {
      last.push(stage);
    } else {
      parts.push([stage]);
    }
  }
  return parts;
}

/**
 * Neighbours of one name with no wait between them are one stage, as several owners' approvals are.
 */
export function joinStages(stages: KeyStage[]): KeyStage[] {
  const joined: KeyStage[] = [];
  for (const stage of stages) {
    const last = joined.at(-1);
    if (last?.name === stage.name && !stage.notBefore) last.calls.push(...stage.calls);
    else joined.push({ ...stage, calls: [...stage.calls] });
  }
  return joined;
}

/** In seconds. `now` is the chain's time. */
function longestWait(stages: Stage[], now: number): number {
  const waits = stages.map(({ wait, readyAt }) => wait ?? Math.max(0, (readyAt ?? 0) - now));
  return waits.reduce((longest, seconds) => Math.max(longest, seconds));
}

/** The first few things that are to be said of these stages and of the one that opens them. */
function noteOf(stages: Stage[], opening: KeyStage): string | undefined {
  const notes = [...stages.flatMap(({ blocked, note }) => [blocked, note]), opening.note];
  return unique(notes.filter(isPresent)).slice(0, 3).join(' ') || undefined;
}

/** The stages that remain for `authority` to make these calls; null is anyone. */
export async function stagesOf(
  acting: Acting,
  authority: Authority | null,
  calls: StagedCall[],
  staging: Staging,
  { names, isFirst, isInSafe }: Place,
): Promise<KeyStage[]> {
  if (!authority || authority.kind === 'key') {
    const from = authority && authority.address !== ANY_SIGNER ? authority.address : null;
    const sent = calls.map(({ to, value, data }) => ({ from, to, value, data }));
    return [{ name: names.join(': ') || 'send', notBefore: null, calls: sent }];
  }
  const operations = await operationsOf(acting, authority, calls, staging);
  if (authority.kind === 'safe' && !isInSafe) {
    for (const { transaction } of operations as SafeOperation[]) {
      staging.safeTransactions.push({ transaction, threshold: authority.threshold, isFirst });
    }
  }
  const begins = stepsBegun(authority, operations, calls);
  const stages: KeyStage[] = [];
  for (const part of inRounds(operations).flatMap(splitByCaller)) {
    const [{ name, by }] = part as [Stage];
    const wait = longestWait(part, acting.at.timestamp);
    const place = {
      names: [...names, name],
      isFirst: isFirst && stages.length === 0 && wait === 0,
      isInSafe: isInSafe || authority.kind === 'safe',
    };
    const partCalls = part.map((stage) => ({ ...stage.call, begins: begins.get(stage) }));
    const [opening, ...later] = await stagesOf(acting, by, partCalls, staging, place);
    if (!opening) continue;
    stages.push({ ...opening, notBefore: wait || null, note: noteOf(part, opening) }, ...later);
  }
  return stages;
}
