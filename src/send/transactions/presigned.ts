// A transaction that was signed elsewhere, for an account that has no key: it can only ever create one contract.
import { setTimeout as sleep } from 'node:timers/promises';
import { getCreateAddress, Transaction } from 'ethers';
import { type Chain, getCode, pin } from '../../chain/chain';
import { asRpcError } from '../../chain/rpc/rpc-error';
import { type Hex, toAddress } from '../../model/address';
import { StuckFundsError } from '../../model/errors';
import type { StepResult } from '../../model/plan';
import type { Session } from '../session';
import { DEFAULT_TIMEOUT_SECONDS } from './wait-for-receipt';

/** Offers it to the endpoint. A failure, unless it is taken or only lacks the funds that are about to be sent. */
export async function refusalOf(chain: Chain, raw: Hex): Promise<StepResult | undefined> {
  try {
    await chain.rpc.call('eth_sendRawTransaction', [raw], { impatient: true });
    return undefined;
  } catch (caught) {
    const error = asRpcError(caught);
    if (error.isOutage) throw error;
    if (/funds|balance|already|known|nonce/i.test(error.said)) return undefined;
    const note = `The endpoint refuses the registry's deployment, which carries no chain id (${error.said}). Use one that accepts such transactions.`;
    return { status: 'failed', note };
  }
}

export async function runPresigned(
  { chain, timeout = DEFAULT_TIMEOUT_SECONDS }: Session,
  raw: Hex,
): Promise<StepResult> {
  const { from, nonce, hash } = Transaction.from(raw);
  const created = toAddress(getCreateAddress({ from: from as string, nonce }));
  const exists = async (): Promise<boolean> => (await getCode(await pin(chain), created)) !== '0x';
  const refusal = (await exists()) ? undefined : await refusalOf(chain, raw);
  if (refusal) return refusal;
  for (const deadline = Date.now() + timeout * 1000; !(await exists()); await sleep(200)) {
    if (Date.now() > deadline)
      throw new StuckFundsError(`${hash} has not created the contract yet`, { next: 'Run stuck-funds resume.' });
  }
  return { status: 'done', transaction: hash as Hex, created };
}
