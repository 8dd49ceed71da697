import type { Address } from '../../model/address';
import { keySigner } from '../../signers/key';
import type { Signer } from '../../signers/signer';
import type { Context } from './context';

export interface SignerOptions {
  from?: string;
}

const KEY_VARIABLE = 'STUCK_FUNDS_PRIVATE_KEY';

/** The signer that flags or the environment choose; undefined if they choose none. */
export async function openSigner({ env }: Context, _options: SignerOptions): Promise<Signer | undefined> {
  return env[KEY_VARIABLE] ? keySigner(env[KEY_VARIABLE], KEY_VARIABLE) : undefined;
}

/** Who would sign, as far as that is known without a password or a device. */
export async function presumedSender(context: Context, { from }: SignerOptions): Promise<Address | undefined> {
  const { env } = context;
  const named = await context.optionalAddress(from ?? (env.ETH_FROM || undefined), '--from');
  return named ?? (env[KEY_VARIABLE] ? keySigner(env[KEY_VARIABLE], KEY_VARIABLE).address : undefined);
}
