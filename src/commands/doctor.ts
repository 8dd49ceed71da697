import { EXIT } from '../model/errors';
import { doctor } from '../operations/doctor';
import { doctorText } from '../report/text/doctor-text';
import type { CommandContext } from './shared/context';

export async function run({ client, terminal, json }: CommandContext): Promise<number> {
  const report = await doctor(client);
  if (json) terminal.json(report);
  else terminal.print(doctorText(report, terminal.out));
  return EXIT.done;
}
