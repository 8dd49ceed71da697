import type { Chain } from '../chain/chain';
import { sum } from '../model/collections';
import type { Plan, Step } from '../model/plan';
import type { Hands } from '../plan/draft';
import { pathTo } from '../plan/path';
import { currentFees, expectedGas, paddedGas } from './fees';
import type { FeeOptions, SendOptions } from './session';
import { refuseOverCap, requireGasMoney } from './transaction';

export interface Quote {
  /** How many transactions the signer sends; what goes into a Safe batch is not among them. */
  transactions: number;
  /** In wei. */
  likelyFee: bigint;
  mostFee: bigint;
}

function transactionsFor({ actor, to, presigned }: Step, hands: Hands): number {
  if (presigned) return 0;
  const path = pathTo(actor, hands);
  if (path?.kind === 'timelock')
    return [path.propose, path.execute].filter((part) => part && part.kind !== 'batch').length;
  if (to !== null && path?.kind === 'batch') return 0;
  return actor.kind === 'timelock' ? 2 : 1;
}

export async function quotePlan(chain: Chain, steps: Step[], hands: Hands, options: FeeOptions): Promise<Quote> {
  for (const step of steps) refuseOverCap(expectedGas(step), step.description);
  const gas = steps.flatMap((step) => Array<number>(transactionsFor(step, hands)).fill(expectedGas(step)));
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
