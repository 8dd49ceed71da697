// A transaction that was signed elsewhere and names no chain, so that anyone can send it here.

import { setTimeout as sleep } from 'node:timers/promises';
import { Transaction } from 'ethers';
import { type Chain, getCode, getNonce, getReceipt, pin } from '../../chain/chain';
import { asRpcError } from '../../chain/rpc/rpc-error';
import { checksum, type Hex } from '../../model/address';
import { createAddress } from '../../model/create-address';
import { StuckFundsError } from '../../model/errors';
import type { StepResult } from '../../model/plan';
import type { Step } from '../../model/step';
import type { Session } from '../session';
import { DEFAULT_TIMEOUT_SECONDS } from './wait-for-receipt';

const POLL_MS = 200;

/**
 * Offers a signed transaction to the endpoint. Returns a failure, unless the endpoint takes it, has
 * had it, or only misses the gas money that the plan is about to send.
 */
export async function refusalOf(chain: Chain, raw: Hex): Promise<StepResult | undefined> {
  try {
    await chain.rpc.call('eth_sendRawTransaction', [raw], { impatient: true });
    return undefined;
  } catch (caught) {
    const error = asRpcError(caught);
    if (error.isOutage) throw error;
    if (/funds|balance|already|known|nonce/i.test(error.said)) return undefined;
    const note = `The endpoint refuses a transaction that carries no chain id (${error.said}). Use one that accepts such transactions.`;
    return { status: 'failed', note };
  }
}

export async function runPresigned(
  { chain, timeout = DEFAULT_TIMEOUT_SECONDS }: Session,
  step: Step,
  raw: Hex,
): Promise<StepResult> {
  const { nonce, hash } = Transaction.from(raw);
  const { address: from } = step.actor;
  const isNonceUsed = async (): Promise<boolean> => (await getNonce(chain, from, 'latest')) > nonce;
  const refusal = (await isNonceUsed()) ? undefined : await refusalOf(chain, raw);
  if (refusal) return refusal;
  const deadline = Date.now() + timeout * 1000;
  while (!(await isNonceUsed())) {
    if (Date.now() > deadline) {
      throw new StuckFundsError(`${hash} has not been mined yet`, {
        next: 'Run stuck-funds resume.',
      });
    }
    await sleep(POLL_MS);
  }
  const transaction = hash as Hex;
  const receipt = await getReceipt(chain, transaction);
  const done: StepResult = { status: 'done', transaction };
  if (receipt) done.block = Number(receipt.blockNumber);
  if (step.nonce !== undefined && !step.makes) return done;
  const created = step.makes ?? createAddress(from, nonce);
  if ((await getCode(await pin(chain), created)) !== '0x') return { ...done, created };
  return {
    status: 'failed',
    note: `Its nonce has been used, and ${checksum(created)} has no code.`,
  };
}
