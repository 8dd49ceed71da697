import { assetOf, describeAmount } from '../../model/asset';
import type { HoldingReport } from '../../model/report';
import { resolveAddress } from '../../operations/client';
import type { RescueChoice } from '../../operations/writes/types';
import { errorReport } from '../../report/error-text';
import { exitWords, isPositive, sendersWords } from '../../report/phrases';
import type { CommandContext } from '../shared/context';
import { ask } from '../shared/prompts';

const hasExit = ({ exit }: HoldingReport): boolean => exit?.pays !== undefined;

const canMove = (holding: HoldingReport): boolean => hasExit(holding) || holding.exit?.verdict === 'upgrade';

function label(holding: HoldingReport): string {
  const { stuck, unclear, exit } = holding;
  const amount = (text = '0'): string => describeAmount(BigInt(text), assetOf(holding));
  const parts = [isPositive(stuck) && amount(stuck), isPositive(unclear) && `${amount(unclear)} unclear`];
  return `${parts.filter(Boolean).join(' and ')} · from ${sendersWords(holding)} · ${exit ? exitWords(exit) : ''}`;
}

/** Lets the user tick holdings and say where they go. */
export async function chooseRescue(context: CommandContext, offered: HoldingReport[]): Promise<RescueChoice> {
  if (!offered.some(canMove)) return { to: 'senders' };
  return ask(context.terminal, async ({ checkbox, confirm, input, select }, on) => {
    const choices = offered.map((holding) => ({
      name: label(holding),
      short: holding.symbol ?? 'token',
      value: holding,
      checked: isPositive(holding.stuck) && hasExit(holding),
      disabled: !canMove(holding) && '(no way out)',
    }));
    const ticked = await checkbox({ message: 'What should be moved?', choices, required: true, pageSize: 15 }, on);
    const includeUnclear =
      ticked.some(({ unclear }) => isPositive(unclear)) &&
      (await confirm(
        { message: 'Move the unclear amounts too? They may be funding that the contract needs.', default: false },
        on,
      ));
    const choice = {
      holdings: ticked,
      includeUnclear,
      viaUpgrade: ticked.some(({ exit }) => exit?.verdict === 'upgrade'),
    };
    const destinations = [
      { name: 'Back to those who sent it', value: true },
      { name: 'To one address', value: false },
    ];
    if (await select({ message: 'Where to?', choices: destinations }, on)) return { ...choice, to: 'senders' };
    const validate = (text: string): Promise<true | string> =>
      resolveAddress(context.client, text, '').then(
        () => true,
        (error) => errorReport(error).message,
      );
    return {
      ...choice,
      to: await resolveAddress(context.client, await input({ message: 'Recipient:', validate }, on), 'the recipient'),
    };
  });
}
