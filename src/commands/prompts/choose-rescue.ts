import type { HoldingReport } from '../../model/reports/report';
import { resolveAddress } from '../../operations/client';
import type { RescueChoice } from '../../operations/writes/types';
import {
  amountWords,
  canMove,
  exitWords,
  fullHoldingName,
  holdingName,
  isPositive,
  sendersWords,
  worthWords,
} from '../../report/phrases';
import { errorReport } from '../../report/text/error-text';
import { worthOfPart } from '../../report/totals';
import type { CommandContext } from '../shared/context';
import { ask } from '../shared/prompts';

const hasExit = ({ exit }: HoldingReport): boolean => exit?.pays !== undefined && !exit.enabledBy;

function label(holding: HoldingReport): string {
  const { stuck, unclear, exit } = holding;
  const amounts: string[] = [];
  if (isPositive(stuck)) amounts.push(amountWords(holding, stuck));
  if (isPositive(unclear)) amounts.push(`${amountWords(holding, unclear)} unclear`);
  const total = BigInt(stuck ?? 0) + BigInt(unclear ?? 0);
  const worth = holding.spam ? 'spam' : worthWords(worthOfPart(holding, total), '');
  const facts = [amounts.join(' and '), worth, `from ${sendersWords(holding)}`];
  if (exit) facts.push(exitWords(exit));
  return facts.filter(Boolean).join(' · ');
}

/** Lets the user tick holdings and say where they go. */
export async function chooseRescue(
  context: CommandContext,
  offered: HoldingReport[],
): Promise<RescueChoice> {
  if (!offered.some(canMove)) return { to: 'senders' };
  return ask(context.terminal, async ({ checkbox, confirm, input, select }, on) => {
    const choices = offered.map((holding) => ({
      name: label(holding),
      short: holdingName(holding),
      description: fullHoldingName(holding),
      value: holding,
      checked: isPositive(holding.stuck) && hasExit(holding),
      disabled: !canMove(holding) && '(no way out)',
    }));
    const ticked = await checkbox(
      { message: 'What should be moved?', choices, required: true, pageSize: 15 },
      on,
    );
    let includeUnclear = false;
    if (ticked.some(({ unclear }) => isPositive(unclear))) {
      const message = 'Move the unclear amounts too? They may be funding that the contract needs.';
      includeUnclear = await confirm({ message, default: false }, on);
    }
    const choice = {
      holdings: ticked,
      includeUnclear,
      viaUpgrade: ticked.some(({ exit }) => exit?.verdict === 'upgrade'),
      enable: ticked.some(({ exit }) => exit?.enabledBy),
    };
    const destinations = [
      { name: 'Back to those who sent it', value: true },
      { name: 'To one address', value: false },
    ];
    const isRefund = await select({ message: 'Where to?', choices: destinations }, on);
    if (isRefund) return { ...choice, to: 'senders' };
    const validate = (text: string): Promise<true | string> =>
      resolveAddress(context.client, text, '').then(
        () => true,
        (error) => errorReport(error).message,
      );
    const typed = await input({ message: 'Recipient:', validate }, on);
    return { ...choice, to: await resolveAddress(context.client, typed, 'the recipient') };
  });
}
