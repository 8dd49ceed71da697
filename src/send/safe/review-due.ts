// Whether what a file from another owner pays is due. That owner's answers count, and the signer is shown them.
import type { Snapshot } from '../../chain/chain';
import { checksum } from '../../model/address';
import { type Payment, type Plan, type ScanSettings, sourceOf } from '../../model/plan';
import { lotsIn } from '../../model/refunds/memo';
import { EVERY_TRANSFER, withAnswers } from '../../model/refunds/overrides';
import { isPresent, unique } from '../../model/utils/collections';
import { count, groupDigits, sentence } from '../../model/utils/text';
import { isChecked, judgeAgain } from '../recovery/still-due';
import type { Session } from '../session';
import { altered, doNotSign } from './refusals';

export type Reviewer = Pick<Session, 'stateDir' | 'answers' | 'refundWallets'>;

const ANSWER = 'If it has not been paid, say so under "paid" and "checked" in a file, and add --overrides <file>.';

function uncheckedSources(plan: Plan, payments: Payment[]): string[] {
  const isPassedOn = ({ from }: Payment): boolean => payments.some(({ to }) => to === from);
  const others = payments.filter((payment) => payment.from !== sourceOf(plan) && !isPassedOn(payment));
  return unique(others.map(({ from }) => from)).map(
    (from) => `It pays from the funds of ${checksum(from)}, with no check of whose they are.`,
  );
}

/** What the file's maker has vouched for, and no chain can confirm. */
function takenOnTrust({ subject, payer }: Plan, { overrides = [], sharesShortfall }: ScanSettings): string[] {
  const answers = overrides.filter(({ checked }) => checked !== undefined);
  const forAll = answers.findLast(({ transaction }) => transaction === EVERY_TRANSFER)?.checked;
  const own = answers.filter(({ transaction }) => transaction !== EVERY_TRANSFER).length;
  return [
    forAll !== undefined &&
      `Its maker says that no sender was refunded in another way up to block ${groupDigits(forAll)}.`,
    own > 0 && `Its maker has said what the senders of ${count(own, 'transfer')} have had already.`,
    sharesShortfall && 'Its maker lets senders share a loss that is not known to be theirs.',
    payer && subject && `It pays from ${checksum(payer)} for what is stuck in ${checksum(subject)}.`,
  ].filter((warning) => typeof warning === 'string');
}

/** The file's admins are not taken for admins, since that could make a depositor's money pass for an admin's. */
function settingsOf(plan: Plan, declared: ScanSettings, { answers = [], refundWallets = [] }: Reviewer): ScanSettings {
  const { fromBlock, tickets, overrides = [], sharesShortfall, fromExits } = declared;
  const payers = [...(declared.refundWallets ?? []), ...(fromExits?.admins ?? []), plan.payer].filter(isPresent);
  const actors = plan.steps.map(({ actor }) => actor.address);
  const wallets = unique([...refundWallets, ...payers, ...actors]);
  return { fromBlock, tickets, sharesShortfall, overrides: withAnswers(overrides, answers), refundWallets: wallets };
}

/** Returns warnings. A file has no `declared` settings if it was made to take what is owed. */
export async function requireDue(
  at: Snapshot,
  reviewer: Reviewer,
  plan: Plan,
  declared: ScanSettings | undefined,
): Promise<string[]> {
  const { subject, payer, steps } = plan;
  const payments = steps.flatMap((step) => step.payments);
  const isRefund = payments.some(({ lots }) => lots?.length) || lotsIn(steps).length > 0;
  if (isRefund && !subject) throw altered('It pays refunds, and does not say of which contract.');
  if (declared?.overrides?.some(({ checked = 0 }) => checked > at.block))
    throw altered('It has an answer for a block that does not exist yet.');
  const warnings = [...uncheckedSources(plan, payments), ...(declared ? takenOnTrust(plan, declared) : [])];
  const checked = payments.filter((payment) => isChecked(payment, plan));
  if (!subject || checked.length === 0) return warnings;

  const settings = settingsOf(plan, declared ?? { fromBlock: 0 }, reviewer);
  const undue = (await judgeAgain(at, reviewer.stateDir, { subject, payer, settings }, checked))(checked);
  if (!undue) return warnings;
  if (declared || isRefund) throw doNotSign(sentence(undue.why), undue.isQuestion ? ANSWER : undefined);
  return [sentence(undue.why), ...warnings];
}
