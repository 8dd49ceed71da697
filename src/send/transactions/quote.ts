import { type Chain, pin } from '../../chain/chain';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import { estimateGas } from '../../chain/simulate/estimate-gas';
import type { Plan, Quote } from '../../model/plan';
import type { Step } from '../../model/step';
import { min, sum, unique, zip } from '../../model/utils/collections';
import type { Signing } from '../../plan/draft';
import { signersTransactions, signsForSafe } from '../../plan/through-admins/signers-part';
import type { FeeOptions, SessionOptions } from '../session';
import { dataFee, paddedDataFee } from './data-fee';
import { currentFees, expectedGas, paddedGas } from './fees';
import { refuseOverCap, requireGasMoney } from './transaction';

/**
 * The node estimates this many steps, those with the most data. Each other step is given the
 * largest extra gas of those, and the smallest data fee.
 */
const STEPS_ESTIMATED = 20;

/**
 * What the node's estimate adds to the simulated gas, and the fee for the data. A step that waits
 * on another has no estimate yet.
 */
async function extrasOf(chain: Chain, step: Step): Promise<{ gas: number; fee: bigint }> {
  const { actor, data } = step;
  const [estimate, fee] = await Promise.all([
    estimateGas(chain, actor.address, step).catch(nullIfRefused),
    dataFee(chain, data),
  ]);
  if (typeof estimate !== 'number') return { gas: 0, fee };
  return { gas: Math.max(0, estimate - expectedGas(step)), fee };
}

export async function quotePlan(
  chain: Chain,
  steps: Step[],
  signing: Signing,
  options: FeeOptions,
): Promise<Quote> {
  for (const step of steps) refuseOverCap(expectedGas(step), step.description);
  const sent = signersTransactions(steps, signing);
  const signs = signsForSafe(steps, signing) ? { signsForSafe: true } : {};
  if (sent.length === 0) return { transactions: 0, likelyFee: 0n, mostFee: 0n, ...signs };
  const longest = unique(sent)
    .sort((a, b) => b.data.length - a.data.length)
    .slice(0, STEPS_ESTIMATED);
  const [{ likely, most }, extras] = await Promise.all([
    pin(chain).then((at) => currentFees(at, options)),
    Promise.all(longest.map((step) => extrasOf(chain, step))),
  ]);
  const extrasByStep = new Map(zip(longest, extras));
  const fallback = {
    gas: Math.max(...extras.map(({ gas }) => gas)),
    fee: extras.map(({ fee }) => fee).reduce(min),
  };
  const gas = sent.map((step) => expectedGas(step) + (extrasByStep.get(step)?.gas || fallback.gas));
  const dataFees = sum(sent.map((step) => (extrasByStep.get(step) ?? fallback).fee));
  return {
    ...signs,
    transactions: sent.length,
    likelyFee: sum(gas.map(BigInt)) * likely + dataFees,
    mostFee: sum(gas.map((used) => BigInt(paddedGas(used)))) * most + paddedDataFee(dataFees),
  };
}

/** Checked before the first transaction, so that a plan does not stop halfway for want of gas. */
export async function requireFunds(
  chain: Chain,
  { steps }: Plan,
  quote: Quote,
  { signer }: Pick<SessionOptions, 'signer'>,
): Promise<void> {
  if (!signer || quote.transactions === 0) return;
  // A step that must finish only forwards coin that the step before it has brought.
  const paidBySigner = steps.filter(
    ({ actor, mustFinish }) => actor.address === signer.address && !mustFinish,
  );
  const needed = quote.mostFee + sum(paidBySigner.map(({ value }) => value));
  await requireGasMoney(chain, signer.address, needed);
}
