import type { Chain } from '../chain/chain';
import type { Plan, Quote, Step } from '../model/plan';
import { sum } from '../model/utils/collections';
import { pathTo } from '../plan/call-path';
import type { Signing } from '../plan/draft';
import { currentFees, expectedGas, paddedGas } from './fees';
import type { FeeOptions, SendOptions } from './session';
import { refuseOverCap, requireGasMoney } from './transaction';

function transactionsFor({ actor, to, presigned }: Step, signing: Signing): number {
  if (presigned) return 0;
  const path = pathTo(actor, signing);
  if (path?.kind === 'timelock')
    return [path.propose, path.execute].filter((part) => part && part.kind !== 'batch').length;
  if (to !== null && path?.kind === 'batch') return 0;
  return actor.kind === 'timelock' ? 2 : 1;
}

export async function quotePlan(chain: Chain, steps: Step[], signing: Signing, options: FeeOptions): Promise<Quote> {
  for (const step of steps) refuseOverCap(expectedGas(step), step.description);
  const gas = steps.flatMap((step) => Array<number>(transactionsFor(step, signing)).fill(expectedGas(step)));
  if (gas.length === 0) return { transactions: 0, likelyFee: 0n, mostFee: 0n };
  const { likely, most } = await currentFees(chain, options);
  return {
    transactions: gas.length,
    likelyFee: sum(gas.map(BigInt)) * likely,
    mostFee: sum(gas.map((used) => BigInt(paddedGas(used)))) * most,
  };
}

/** Checked before the first transaction, so that a plan does not stop halfway for want of gas. */
export async function requireFunds(
  chain: Chain,
  { steps }: Plan,
  quote: Quote,
  { signer }: Pick<SendOptions, 'signer'>,
): Promise<void> {
  if (!signer || quote.transactions === 0) return;
  // What a step sends on has come from the step before it.
  const own = steps.filter(({ actor, mustFinish }) => actor.address === signer.address && !mustFinish);
  await requireGasMoney(chain, signer.address, quote.mostFee + sum(own.map(({ value }) => value)));
}
