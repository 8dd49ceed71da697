import { EXIT } from '../model/errors';
import { doctor, doctorNetworks } from '../operations/doctor';
import { doctorNetworksText, doctorText } from '../report/text/doctor-text';
import type { CommandContext } from './shared/context';

export async function run({ client, terminal, json }: CommandContext): Promise<number> {
  const ofEveryNetwork = await doctorNetworks(client);
  if (ofEveryNetwork) {
    if (json) terminal.json(ofEveryNetwork);
    else terminal.print(doctorNetworksText(ofEveryNetwork, terminal.out));
    return Math.max(...ofEveryNetwork.networks.map(({ error }) => error?.exitCode ?? EXIT.done));
  }
  const report = await doctor(client);
  if (json) terminal.json(report);
  else terminal.print(doctorText(report, terminal.out));
  return EXIT.done;
}
