import { dataLength, formatUnits, type Transaction } from 'ethers';
import { kindOf } from '../../authority/kinds/kinds';
import type { Chain, Snapshot } from '../../chain/chain';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import { GAS_CAP, intrinsicGas } from '../../chain/simulate/estimate-gas';
import type { Hex } from '../../model/address';
import { type Authority, authoritiesIn } from '../../model/authority';
import { StuckFundsError } from '../../model/errors';
import type { Step } from '../../model/step';
import { max, min } from '../../model/utils/collections';
import type { FeeOptions, Learnt } from '../session';

/** What a Safe, a timelock or the like adds to the call that it makes. */
const WRAPPING_GAS = 100_000;
/**
 * The older multisig and GovernorBravo keep a call in storage, and a DSProxy deploys the code that
 * carries it.
 */
const STORING_GAS = 200_000;
const GAS_PER_STORED_BYTE = 720;

export interface Fees {
  /** Null for a legacy transaction. */
  priority: bigint | null;
  /** The most that a unit of gas can cost. */
  most: bigint;
  /** What a unit of gas is likely to cost. */
  likely: bigint;
  /** The base fee, below which a transaction cannot be mined now. */
  floor: bigint;
  blockGasLimit: number;
}

export const gwei = (wei: bigint): string => `${formatUnits(wei, 9).replace(/\.0$/, '')} gwei`;

const TIP_KEPT_MS = 12_000;

async function suggestedTip(chain: Chain, learnt: Pick<Learnt, 'tip'>): Promise<Hex | null> {
  if (learnt.tip && Date.now() < learnt.tip.until) return learnt.tip.wei;
  const wei = await chain.rpc
    .call<Hex>('eth_maxPriorityFeePerGas', [], { impatient: true })
    .catch(nullIfRefused);
  learnt.tip = { wei, until: Date.now() + TIP_KEPT_MS };
  return wei;
}

/** `at` is the latest block. */
export async function currentFees(
  at: Snapshot,
  options: FeeOptions,
  learnt: Pick<Learnt, 'tip'> = {},
): Promise<Fees> {
  const { header: block } = at;
  const gasPrice = (): Promise<bigint> => at.rpc.call<Hex>('eth_gasPrice', []).then(BigInt);
  const floor = BigInt(block.baseFeePerGas ?? 0);
  const common = { floor, blockGasLimit: Number(block.gasLimit ?? GAS_CAP) };
  if (options.gasPrice !== undefined && options.gasPrice < floor) {
    throw new StuckFundsError(`gas costs more than --gas-price allows`, {
      why: `The base fee is ${gwei(floor)}, and the cap is ${gwei(options.gasPrice)}.`,
      next: 'Wait, or raise --gas-price.',
    });
  }
  if (options.legacy || !block.baseFeePerGas) {
    const price = await gasPrice();
    // The base fee can rise by an eighth in one block.
    const wanted = max(price, (floor * 9n) / 8n);
    const most = min(options.gasPrice ?? 2n * price, wanted);
    return { ...common, priority: null, most, likely: most };
  }
  const tip = options.priorityGasPrice ?? (await suggestedTip(at, learnt));
  const wantedTip = BigInt(tip ?? max(0n, (await gasPrice()) - floor));
  const uncapped = 2n * floor + wantedTip;
  const most = min(options.gasPrice ?? uncapped, uncapped);
  const priority = min(wantedTip, most);
  return { ...common, priority, most, likely: min(most, floor + priority) };
}

/** The fees with a tip that the node takes. A tip that the user chose is not overruled. */
export function withLeastTip(fees: Fees, least: bigint, { priorityGasPrice }: FeeOptions): Fees {
  if (fees.priority === null) return { ...fees, most: max(fees.most, least) };
  if (priorityGasPrice === undefined || priorityGasPrice >= least) {
    return {
      ...fees,
      priority: max(fees.priority, least),
      most: fees.most + max(0n, least - fees.priority),
    };
  }
  throw new StuckFundsError('the endpoint does not take a tip this low', {
    why: `It wants at least ${gwei(least)}, and --priority-gas-price is ${gwei(priorityGasPrice)}.`,
    next: `Run stuck-funds resume --priority-gas-price ${gwei(least).replace(' ', '')}.`,
  });
}

/**
 * Nodes replace a pending transaction only for a tenth more on both fees. This offers an eighth.
 */
export function outbid(fees: Fees, pending: Transaction, cap: bigint | undefined): Fees {
  const raised = (fee: bigint | null): bigint => ((fee ?? pending.gasPrice ?? 0n) * 9n) / 8n + 1n;
  const priority =
    fees.priority === null ? null : max(fees.priority, raised(pending.maxPriorityFeePerGas));
  const most = max(max(fees.most, raised(pending.maxFeePerGas)), priority ?? 0n);
  if (cap === undefined || most <= cap) return { ...fees, priority, most };
  throw new StuckFundsError('the pending transaction cannot be sped up within --gas-price', {
    why: `A replacement has to offer ${gwei(most)}.`,
    next: 'Raise --gas-price, and run stuck-funds resume.',
  });
}

const storesCalls = (authority: Authority): boolean =>
  kindOf(authority).storesCalls?.(authority) ?? false;

/**
 * What a step's transaction should use: the simulated call, the transaction's own cost, and any
 * wrapping.
 */
export function expectedGas({ gas, data, to, actor }: Step): number {
  if (to === null || actor.kind === 'key') return intrinsicGas(data) + gas;
  const isStored = authoritiesIn(actor).some(storesCalls);
  const storing = isStored ? STORING_GAS + GAS_PER_STORED_BYTE * dataLength(data) : 0;
  return intrinsicGas(data) + gas + WRAPPING_GAS + storing;
}

/** What MultiSend and a cold target add to one of its calls. */
const GAS_PER_BATCHED_CALL = 10_000;

/**
 * What a step adds to a Safe's transaction. A call that the Safe makes itself shares the cost of
 * the wrapping.
 */
export function gasInBatch(step: Step): number {
  const shared = step.actor.kind === 'safe' ? 21_000 + WRAPPING_GAS - GAS_PER_BATCHED_CALL : 0;
  return expectedGas(step) - shared;
}

/**
 * A gas limit from the simulated gas. The node's estimate is not enough: if an exit swallows the
 * failure of its inner call, the estimate settles on too little gas for that call.
 */
export const paddedGas = (expected: number): number => Math.ceil(expected * 1.25) + 20_000;
