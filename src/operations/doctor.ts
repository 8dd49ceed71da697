import { pin } from '../chain/chain';
import { adviceFor } from '../doctor/advice';
import { tryEndpoint } from '../doctor/try-endpoint';
import { asFailure } from '../model/errors';
import type {
  DoctorNetworksReport,
  DoctorReport,
  NetworkDoctorReport,
} from '../model/reports/doctor-report';
import { errorReport } from '../report/text/error-text';
import { contextOf } from './shared/context';
import { clientOf, everyNetwork, type NamedNetwork } from './shared/networks';
import type { Client } from './types';

/**
 * What `stuck-funds doctor --json` prints: what the endpoint can do, and what that means for a
 * scan.
 */
export async function doctor(client: Client): Promise<DoctorReport> {
  const at = await pin(await contextOf(client).chain());
  const abilities = await tryEndpoint(at);
  return { schema: 1, ...abilities, ...adviceFor(abilities) };
}

async function doctorNetwork({ name, context }: NamedNetwork): Promise<NetworkDoctorReport> {
  try {
    return { name, report: await doctor(clientOf(context)), error: null };
  } catch (error) {
    return { name, report: null, error: errorReport(asFailure(error)) };
  }
}

/**
 * The same for each network of the config. One that fails stops no other.
 * Undefined where there is only the client's own: it names a network or an endpoint, or the config
 * has no others.
 */
export async function doctorNetworks(client: Client): Promise<DoctorNetworksReport | undefined> {
  const context = contextOf(client);
  const covered = everyNetwork(context);
  if (!covered) return undefined;
  const networks = await Promise.all(covered.map(doctorNetwork));
  const ofDefault = networks.find(({ name }) => name === context.config.defaultNetwork)?.report;
  return { schema: 1, ...ofDefault, networks };
}
