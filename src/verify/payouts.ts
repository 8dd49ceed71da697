// Follows funds through the wallets that pass them on, from the account that loses them to the one that keeps them. Pure.
import type { Address } from '../model/address';
import { assetKey } from '../model/asset';
import { groupBy, min } from '../model/utils/collections';
import type { NetMovement } from './movements';

export interface SimulatedPayment extends NetMovement {
  /** The wallet or the distributor between `from` and `to`. */
  through?: Address | undefined;
  /** These calls take it only as far as that wallet. */
  isPromised?: boolean | undefined;
}

/** A movement into a wallet, with how much of what arrived is still there. */
interface Inflow {
  movement: NetMovement;
  left: bigint;
  /** Each forward may leave a unit behind by rounding. */
  forwards: bigint;
}

/** The part of an inflow that `share` of its arrived units stand for, with the token's fee on them. */
function grossOf({ movement }: Inflow, share: bigint): bigint {
  return (share * movement.amount) / movement.arrives;
}

function forwarded(forward: NetMovement, inflows: Inflow[]): { payouts: SimulatedPayment[]; own: bigint } {
  const payouts: SimulatedPayment[] = [];
  let rest = forward.amount;
  for (const inflow of inflows) {
    const share = min(inflow.left, rest);
    if (share === 0n) continue;
    inflow.left -= share;
    inflow.forwards += 1n;
    rest -= share;
    const arrives = (share * forward.arrives) / forward.amount;
    payouts.push({
      ...forward,
      from: inflow.movement.from,
      through: forward.from,
      amount: grossOf(inflow, share),
      arrives,
    });
  }
  return { payouts, own: rest };
}

function keptOf(inflow: Inflow): SimulatedPayment[] {
  const { movement, left, forwards } = inflow;
  const hasFee = movement.arrives < movement.amount;
  if (left === 0n || (hasFee && left <= forwards)) return [];
  return [{ ...movement, amount: grossOf(inflow, left), arrives: left }];
}

const walletKey = (wallet: Address, { asset }: NetMovement): string => `${wallet} ${assetKey(asset)}`;

/**
 * `isForward`: the account that makes the call pays it from its own balance.
 * `promised` are forwards that are to come after these calls. They count as far as their wallet has been given the funds.
 */
export function payoutsOf(
  movements: NetMovement[],
  isForward: (movement: NetMovement) => boolean,
  promised: NetMovement[] = [],
): SimulatedPayment[] {
  const forwards = movements.filter(isForward);
  const wallets = new Set([...forwards, ...promised].map((forward) => walletKey(forward.from, forward)));
  const isInflow = (movement: NetMovement): boolean =>
    !isForward(movement) && wallets.has(walletKey(movement.to, movement));
  const inflows = movements
    .filter(isInflow)
    .map((movement): Inflow => ({ movement, left: movement.arrives, forwards: 0n }));
  const byWallet = groupBy(inflows, ({ movement }) => walletKey(movement.to, movement));
  const sourcesOf = (forward: NetMovement): Inflow[] => byWallet.get(walletKey(forward.from, forward)) ?? [];

  const payouts = movements.flatMap((movement): SimulatedPayment[] => {
    if (!isForward(movement)) return isInflow(movement) ? [] : [movement];
    const { payouts: passed, own } = forwarded(movement, sourcesOf(movement));
    if (own === 0n) return passed;
    return [...passed, { ...movement, amount: own, arrives: (own * movement.arrives) / movement.amount }];
  });
  const later = promised.flatMap((forward) => forwarded(forward, sourcesOf(forward)).payouts);
  payouts.push(...later.map((payout) => ({ ...payout, isPromised: true })));
  payouts.push(...inflows.flatMap(keptOf));
  // What is put back has not been paid to anyone.
  return payouts.filter(({ from, to }) => from !== to).sort((a, b) => a.call - b.call);
}
