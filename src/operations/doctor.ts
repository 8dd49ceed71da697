import { pin } from '../chain/chain';
import { adviceFor } from '../doctor/advice';
import { tryEndpoint } from '../doctor/try-endpoint';
import type { DoctorReport } from '../model/reports/doctor-report';
import { contextOf } from './shared/context';
import type { Client } from './types';

/** What `stuck-funds doctor --json` prints: what the endpoint can do, and what that means for a scan. */
export async function doctor(client: Client): Promise<DoctorReport> {
  const at = await pin(await contextOf(client).chain());
  const abilities = await tryEndpoint(at);
  return { schema: 1, ...abilities, ...adviceFor(abilities) };
}
