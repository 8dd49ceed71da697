import { assetKey, describeAmount } from '../model/asset';
import type { Holding } from '../model/holding';
import type { RescueRequest } from '../plan/rescue';
import { errorReport } from '../report/error-text';
import { exitWords, sendersWords } from '../report/words';
import type { Findings } from '../scan/findings';
import { holdingReport } from '../scan/report';
import type { Context } from './shared/context';
import { ask } from './shared/prompts';

type Choice = Pick<RescueRequest, 'to' | 'chosen' | 'includeUnclear'> & { viaUpgrade?: boolean };

const canMove = ({ exit }: Holding): boolean => exit.routes.length > 0 || exit.verdict === 'upgrade';

function label(holding: Holding): string {
  const { asset, stuck, unclear } = holding;
  const report = holdingReport(holding);
  const parts = [
    stuck > 0n && describeAmount(stuck, asset),
    unclear > 0n && `${describeAmount(unclear, asset)} unclear`,
  ];
  return `${parts.filter(Boolean).join(' and ')} · from ${sendersWords(report)} · ${report.exit ? exitWords(report.exit) : ''}`;
}

/** Lets the user tick holdings and say where they go. */
export async function chooseRescue(context: Context, { holdings }: Findings): Promise<Choice> {
  const offered = holdings.filter(({ stuck, unclear }) => stuck + unclear > 0n);
  if (!offered.some(canMove)) return { to: 'senders' };
  return ask(context.terminal, async ({ checkbox, confirm, input, select }, on) => {
    const choices = offered.map((holding) => ({
      name: label(holding),
      short: holding.asset.symbol ?? 'token',
      value: holding,
      checked: holding.stuck > 0n && holding.exit.routes.length > 0,
      disabled: !canMove(holding) && '(no way out)',
    }));
    const ticked = await checkbox({ message: 'What should be moved?', choices, required: true, pageSize: 15 }, on);
    const includeUnclear =
      ticked.some(({ unclear }) => unclear > 0n) &&
      (await confirm(
        { message: 'Move the unclear amounts too? They may be funding that the contract needs.', default: false },
        on,
      ));
    const choice = {
      chosen: new Set(ticked.map(({ asset }) => assetKey(asset))),
      includeUnclear,
      viaUpgrade: ticked.some(({ exit }) => exit.verdict === 'upgrade'),
    };
    const destinations = [
      { name: 'Back to those who sent it', value: true },
      { name: 'To one address', value: false },
    ];
    if (await select({ message: 'Where to?', choices: destinations }, on)) return { ...choice, to: 'senders' };
    const validate = (text: string): Promise<true | string> =>
      context.address(text, '').then(
        () => true,
        (error) => errorReport(error).message,
      );
    return {
      ...choice,
      to: await context.address(await input({ message: 'Recipient:', validate }, on), 'the recipient'),
    };
  });
}
