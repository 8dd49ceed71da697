// The file of --export: every stage that remains, as calls that accounts with keys send.
import { keepsOperations } from '../../authority/operations';
import { nonceAt, type Snapshot } from '../../chain/chain';
import { type Address, ANY_SIGNER } from '../../model/address';
import { StuckFundsError } from '../../model/errors';
import type { Step, StepResult, WrittenFile } from '../../model/plan';
import { actingFor } from '../../plan/admins/acting';
import { bundlesOf, callOf, isVotedOn } from '../../plan/admins/bundles';
import { whyCannotPropose } from '../../plan/admins/check-proposal';
import { SIGN_OFF } from '../../plan/admins/proposal-text';
import { isScheduled, saltingsOf } from '../../plan/admins/salting';
import { joinStages, type KeyStage, type Staging, stagesOf } from '../../plan/admins/stages';
import { checksumOrNull } from '../../scan/scan-report';
import { exportText } from '../../store/export-format';
import { readIfPresent, writeAtomically } from '../../store/files';
import { pinAfterResults } from '../recovery/reorg';
import type { Run } from '../run';
import { signingOf } from '../session';
import { expectedGas } from '../transactions/fees';
import { carries, senderOf } from './exported-batches';
import { type HandOver, handOver } from './hand-over';

async function stagesOfRun(run: Run, at: Snapshot, staging: Staging): Promise<KeyStage[]> {
  const { journal, inFiles } = run;
  const { plan, header } = journal;
  const [signing, taken, stages] = [signingOf(run), new Map<Address, number>(), [] as KeyStage[]];
  for (const whole of bundlesOf(plan.steps, ({ to }) => to !== null)) {
    const bundle = whole.filter((index) => inFiles.has(index));
    const steps = bundle.map((index) => plan.steps[index] as Step);
    const [first] = steps;
    if (!first) continue;
    const acting = actingFor(at, plan, steps, signing, (key, choose) => journal.choice(key, choose), taken);
    if (isVotedOn(first) && acting.proposer && (await whyCannotPropose(at, plan, steps, acting.proposer)))
      acting.proposer = null;
    const wait = Math.max(...steps.map((step) => step.wait ?? 0));
    acting.lead += stages.reduce((total, { notBefore }) => total + (notBefore ?? 0), wait);
    const calls = steps.map((step, place) => ({
      ...callOf(step),
      gas: expectedGas(step),
      salting: isScheduled(step) ? saltingsOf(plan.steps, header.rounds)[bundle[place] as number] : undefined,
    }));
    const place = { names: first.entries ? ['push'] : [], isFirst: stages.length === 0, isInSafe: false };
    const [opening, ...later] = await stagesOf(acting, first.entries ? null : first.actor, calls, staging, place);
    if (!opening)
      throw new StuckFundsError('the plan no longer waits in its admin', {
        next: 'See how it ended: stuck-funds resume',
      });
    stages.push({ ...opening, notBefore: Math.max(opening.notBefore ?? 0, wait) || null }, ...later);
  }
  return joinStages(stages);
}

const stageJson = ({ calls, ...stage }: KeyStage): object => ({
  ...stage,
  calls: calls.map(({ from, to, value, data }) => ({
    from: checksumOrNull(from),
    to: checksumOrNull(to),
    value,
    data,
  })),
});

/** The steps of keys and Safes. The others are followed on chain, through their admins. */
function trackedSteps(
  { journal, inFiles }: Run,
  at: Snapshot,
  { safeTransactions }: Staging,
): Promise<HandOver['steps']> {
  const own = [...journal.plan.steps.entries()].filter(
    ([index, { actor, entries }]) => inFiles.has(index) && !entries && !keepsOperations(actor),
  );
  return Promise.all(
    own.map(async ([index, step]) => {
      const { kind, address } = senderOf(step);
      if (kind === 'key')
        return { step: index, nonce: address === ANY_SIGNER ? undefined : await nonceAt(at, address) };
      const carrying = safeTransactions.find(
        ({ transaction: { safe, to, value, data } }) =>
          safe === address && (carries(data, step) || (to === step.to && value === step.value && data === step.data)),
      );
      return { step: index, nonce: carrying?.transaction.nonce };
    }),
  );
}

/** The text is in the export too, so someone's own file of that name is simply left. */
function writeDescription({ chain }: Run, exported: string, descriptions: string[]): WrittenFile[] {
  const path = `${exported.replace(/\.json$/i, '')}.md`;
  if (descriptions.length === 0) return [];
  if (!(readIfPresent(path) ?? SIGN_OFF).trimEnd().endsWith(SIGN_OFF)) {
    chain.observer.warn(
      `${path} is not a file that stuck-funds wrote, so the proposal's description is only in ${exported}.`,
    );
    return [];
  }
  writeAtomically(path, descriptions.join('\n---\n\n'));
  return [{ kind: 'description', path }];
}

export async function writeExport(run: Run, results: StepResult[], path: string): Promise<WrittenFile[]> {
  const { journal, inFiles } = run;
  const at = await pinAfterResults(run);
  const staging: Staging = { descriptions: [], safeTransactions: [] };
  const stages = await stagesOfRun(run, at, staging);
  const { descriptions } = staging;
  const [first] = staging.safeTransactions;
  const signable = staging.safeTransactions
    .filter(({ transaction, isFirst }) => isFirst && transaction.safe === first?.transaction.safe)
    .map(({ transaction }) => ({ ...transaction, signatures: [], approvals: [] }));
  const content = { stages: stages.map(stageJson), ...(descriptions.length > 0 && { descriptions }) };
  await handOver(run, results, {
    file: path,
    steps: await trackedSteps(run, at, staging),
    write() {
      const isFollowed = journal.plan.steps.some(({ actor }, index) => inFiles.has(index) && keepsOperations(actor));
      if (isFollowed) journal.append({ type: 'exported', file: path });
      writeAtomically(path, exportText(journal.plan, content, signable));
    },
  });
  const missingSignatures = first?.isFirst ? first.threshold : undefined;
  return [
    { kind: 'export', path, ...(missingSignatures && { missingSignatures }) },
    ...writeDescription(run, path, descriptions),
  ];
}
