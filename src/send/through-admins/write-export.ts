// The file of --export: every stage that remains, as calls that accounts with keys send.

import { keepsOperations } from '../../authority/ask-admin';
import { nonceAt, type Snapshot } from '../../chain/chain';
import { type Address, ANY_SIGNER } from '../../model/address';
import { StuckFundsError } from '../../model/errors';
import type { StepResult, WrittenFile } from '../../model/plan';
import type { Step } from '../../model/step';
import { unique, zip } from '../../model/utils/collections';
import { actingFor } from '../../plan/through-admins/acting';
import { bundlesOf, callOf, isVotedOn } from '../../plan/through-admins/bundles';
import { whyCannotPropose } from '../../plan/through-admins/check-proposal';
import { guardingOf, operationCalls } from '../../plan/through-admins/guard-calls';
import { SIGN_OFF } from '../../plan/through-admins/proposal-text';
import { isScheduled, saltingsOf } from '../../plan/through-admins/salting';
import {
  joinStages,
  type KeyStage,
  type StagedCall,
  type Staging,
  stagesOf,
} from '../../plan/through-admins/stages';
import { checksumOrNull } from '../../scan/scan-report';
import { exportText } from '../../store/export-format';
import { readIfPresent, writeAtomically } from '../../store/files';
import type { Journal } from '../../store/journal';
import { journalsBeside } from '../journals';
import { pinAfterResults } from '../recovery/reorg';
import type { Run } from '../run';
import { signingOf } from '../session';
import { gasInBatch } from '../transactions/fees';
import { strandingWarning } from '../transactions/nonce-guard';
import { boundNonces } from './bound-nonces';
import { carries, senderOf } from './exported-batches';
import { type HandOver, handOver } from './hand-over';

/** The calls that a bundle's actor has to make. Those of a vote go in one proposal. */
function callsOfBundle({ plan, header }: Journal, bundle: number[]): StagedCall[] {
  const steps = bundle.map((index) => plan.steps[index] as Step);
  if (isVotedOn(steps[0] as Step)) return operationCalls(plan, steps);
  return zip(bundle, steps).map(([index, step]) => ({
    ...callOf(step),
    begins: [step],
    gas: gasInBatch(step),
    salting: isScheduled(step) ? saltingsOf(plan.steps, header.rounds)[index] : undefined,
  }));
}

async function stagesOfRun(run: Run, at: Snapshot, staging: Staging): Promise<KeyStage[]> {
  const { journal, inFiles } = run;
  const { plan } = journal;
  const signing = signingOf(run);
  const choice: Journal['choice'] = (key, choose) => journal.choice(key, choose);
  const numbersTaken = new Map<Address, number>();
  const stages: KeyStage[] = [];
  for (const wholeBundle of bundlesOf(plan.steps, ({ to }) => to !== null)) {
    const bundle = wholeBundle.filter((index) => inFiles.has(index));
    const steps = bundle.map((index) => plan.steps[index] as Step);
    const [first] = steps;
    if (!first) continue;
    const acting = actingFor(at, plan, steps, signing, choice, numbersTaken);
    if (isVotedOn(first) && acting.proposer) {
      const obstacle = await whyCannotPropose(at, plan, steps, acting.proposer);
      if (obstacle) acting.proposer = null;
    }
    const wait = Math.max(...steps.map((step) => step.wait ?? 0));
    const earlierWaits = stages.reduce((total, { notBefore }) => total + (notBefore ?? 0), 0);
    acting.lead += earlierWaits + wait;

    // Anyone may make a push, so it goes through no admin.
    const isPush = first.entries !== undefined;
    const actor = isPush ? null : first.actor;
    const place = { names: isPush ? ['push'] : [], isFirst: stages.length === 0, isInSafe: false };
    const calls = callsOfBundle(journal, bundle);
    const [opening, ...later] = await stagesOf(acting, actor, calls, staging, place);
    if (!opening) {
      throw new StuckFundsError('the plan no longer waits in its admin', {
        next: 'See how it ended: stuck-funds resume',
      });
    }
    const notBefore = Math.max(opening.notBefore ?? 0, wait) || null;
    stages.push({ ...opening, notBefore }, ...later);
  }
  return joinStages(stages);
}

type StageCall = KeyStage['calls'][number];

/** A key's calls, numbered from its next nonce that no other file of the journal has taken. */
async function noncesOfKeys(
  run: Run,
  at: Snapshot,
  stages: KeyStage[],
): Promise<Map<StageCall, number>> {
  const { journal, inFiles, stateDir } = run;
  const senders = journal.plan.steps
    .filter((step, index) => inFiles.has(index) && !step.entries)
    .map(senderOf);
  const keys = unique(senders.filter(({ kind }) => kind === 'key').map(({ address }) => address));
  const otherJournals = await journalsBeside(at, stateDir, journal);
  const nonces = new Map<StageCall, number>();
  for (const key of keys.filter((address) => address !== ANY_SIGNER)) {
    const firstNonce = Math.max(
      await nonceAt(at, key),
      ...boundNonces(otherJournals, key).map((nonce) => nonce + 1),
    );
    const keyCalls = stages.flatMap(({ calls }) => calls).filter(({ from }) => from === key);
    const requiredNonce = journal.plan.steps.find(
      (step, index) => inFiles.has(index) && step.actor.address === key,
    )?.nonce;
    if (requiredNonce !== undefined && requiredNonce !== firstNonce) {
      throw new StuckFundsError(
        `the calls have to begin at nonce ${requiredNonce}, which another file has taken`,
        {
          next: 'Have that file sent first, or give it up with stuck-funds resume --abandon.',
        },
      );
    }
    for (const [place, call] of keyCalls.entries()) nonces.set(call, firstNonce + place);
  }
  return nonces;
}

async function warnOfStranding(
  run: Run,
  at: Snapshot,
  nonces: Map<StageCall, number>,
): Promise<void> {
  const uses = [...nonces].map(([{ from, to, data }, nonce]) => {
    const step = run.journal.plan.steps.find(
      (planned) => planned.to === to && planned.data === data,
    );
    return { key: from as Address, nonce, step };
  });
  for (const stranding of await run.nonceGuard.strandings(at, uses)) {
    at.observer.warn(strandingWarning(stranding));
  }
}

function stageJson({ calls, ...stage }: KeyStage, nonces: Map<StageCall, number>): object {
  const callJson = (call: StageCall): object => {
    const { from, to, value, data } = call;
    return {
      from: checksumOrNull(from),
      to: checksumOrNull(to),
      value,
      data,
      nonce: nonces.get(call),
    };
  };
  return { ...stage, calls: calls.map(callJson) };
}

/**
 * The steps that the journal is to wait for: those of keys and Safes. The steps of other admins are
 * followed in those admins' queues.
 */
function trackedSteps(
  { journal, inFiles }: Run,
  { safeTransactions }: Staging,
  nonces: Map<StageCall, number>,
  file: string,
): HandOver['steps'] {
  const tracked = [...journal.plan.steps.entries()].filter(
    ([index, { actor, entries }]) => inFiles.has(index) && !entries && !keepsOperations(actor),
  );
  const byKeys = [...nonces].map(([{ from, ...call }, nonce]) => ({
    ...call,
    sender: from,
    nonce,
  }));
  const bySafes = safeTransactions.map(({ transaction }) => ({
    ...transaction,
    sender: transaction.safe,
  }));
  return tracked.map(([index, step]) => {
    const { address } = senderOf(step);
    const carrying = [...byKeys, ...bySafes].find(
      ({ sender, to, value, data }) =>
        sender === address &&
        (carries(data, step) || (to === step.to && value === step.value && data === step.data)),
    );
    return { step: index, file, nonce: carrying?.nonce };
  });
}

/**
 * Writes a proposal's description beside the export. The export has the description too, so a file
 * of that name that stuck-funds did not write is left as it is.
 */
function writeDescription({ chain }: Run, exported: string, descriptions: string[]): WrittenFile[] {
  const path = `${exported.replace(/\.json$/i, '')}.md`;
  if (descriptions.length === 0) return [];
  const existing = readIfPresent(path);
  if (existing !== undefined && !existing.trimEnd().endsWith(SIGN_OFF)) {
    chain.observer.warn(
      `${path} is not a file that stuck-funds wrote, so the proposal's description is only in ${exported}.`,
    );
    return [];
  }
  writeAtomically(path, descriptions.join('\n---\n\n'));
  return [{ kind: 'description', path }];
}

export async function writeExport(
  run: Run,
  results: StepResult[],
  path: string,
): Promise<WrittenFile[]> {
  const { journal, inFiles } = run;
  const at = await pinAfterResults(run);
  const staging: Staging = {
    descriptions: [],
    safeTransactions: [],
    guarding: guardingOf(journal.plan),
  };
  const stages = await stagesOfRun(run, at, staging);
  const { descriptions } = staging;
  const [first] = staging.safeTransactions;
  const signable = staging.safeTransactions
    .filter(({ transaction, isFirst }) => isFirst && transaction.safe === first?.transaction.safe)
    .map(({ transaction }) => ({ ...transaction, signatures: [], approvals: [] }));
  const nonces = await noncesOfKeys(run, at, stages);
  await warnOfStranding(run, at, nonces);
  const content = {
    stages: stages.map((stage) => stageJson(stage, nonces)),
    ...(descriptions.length > 0 && { descriptions }),
  };
  const write = (): void => {
    const isFollowedInAdmin = journal.plan.steps.some(
      ({ actor }, index) => inFiles.has(index) && keepsOperations(actor),
    );
    if (isFollowedInAdmin) journal.append({ type: 'exported', file: path });
    writeAtomically(path, exportText(journal.plan, content, signable));
  };
  await handOver(run, results, { steps: trackedSteps(run, staging, nonces, path), write });
  const file: WrittenFile = { kind: 'export', path };
  if (first?.isFirst && first.threshold) file.missingSignatures = first.threshold;
  return [file, ...writeDescription(run, path, descriptions)];
}
