// Follows funds through the wallets that pass them on, from the account that loses them to the one
// that keeps them. Pure.
import type { Address } from '../model/address';
import { assetKey } from '../model/asset';
import { groupBy, min } from '../model/utils/collections';
import type { NetMovement } from './movements';

export interface SimulatedPayment extends NetMovement {
  /** The wallet or the distributor between `from` and `to`. */
  through?: Address | undefined;
  /** These calls take the funds only as far as `through`, which is to send them on later. */
  isPromised?: boolean | undefined;
}

/** A movement into a wallet, with how much of what arrived is still there. */
interface Inflow {
  movement: NetMovement;
  left: bigint;
  /** How many forwards have drawn on it. With a token's fee, each may leave a unit by rounding. */
  forwards: bigint;
}

/**
 * What left the source for `share` to arrive. If 100 left and 98 arrived, a share of 49 stands for
 * 50.
 */
function grossOf({ movement }: Inflow, share: bigint): bigint {
  return (share * movement.amount) / movement.arrives;
}

/**
 * Draws a forward from its wallet's inflows, in order. `fromOwnFunds` is the part that they do not
 * cover.
 */
function drawFromInflows(
  forward: NetMovement,
  inflows: Inflow[],
): { payouts: SimulatedPayment[]; fromOwnFunds: bigint } {
  const payouts: SimulatedPayment[] = [];
  let uncovered = forward.amount;
  for (const inflow of inflows) {
    const share = min(inflow.left, uncovered);
    if (share === 0n) continue;
    inflow.left -= share;
    inflow.forwards += 1n;
    uncovered -= share;
    const arrives = (share * forward.arrives) / forward.amount;
    payouts.push({
      ...forward,
      from: inflow.movement.from,
      through: forward.from,
      amount: grossOf(inflow, share),
      arrives,
    });
  }
  return { payouts, fromOwnFunds: uncovered };
}

/** What stays in the wallet is a payment to the wallet, unless it is only left by rounding. */
function keptOf(inflow: Inflow): SimulatedPayment[] {
  const { movement, left, forwards } = inflow;
  const hasFee = movement.arrives < movement.amount;
  if (left === 0n || (hasFee && left <= forwards)) return [];
  return [{ ...movement, amount: grossOf(inflow, left), arrives: left }];
}

const walletKey = (wallet: Address, { asset }: NetMovement): string =>
  `${wallet} ${assetKey(asset)}`;

/**
 * `isForward` tells the movements by which a wallet passes funds on. If a vault pays its admin 100,
 * and the admin forwards 60 to Alice, the vault has paid 60 to Alice and 40 to the admin.
 * `promised` are forwards that are to come after these calls. They count as far as their wallet has
 * been given the funds.
 */
export function payoutsOf(
  movements: NetMovement[],
  isForward: (movement: NetMovement) => boolean,
  promised: NetMovement[] = [],
): SimulatedPayment[] {
  const forwards = movements.filter(isForward);
  const wallets = new Set(
    [...forwards, ...promised].map((forward) => walletKey(forward.from, forward)),
  );
  const isInflow = (movement: NetMovement): boolean =>
    !isForward(movement) && wallets.has(walletKey(movement.to, movement));
  const inflows = movements
    .filter(isInflow)
    .map((movement): Inflow => ({ movement, left: movement.arrives, forwards: 0n }));
  const byWallet = groupBy(inflows, ({ movement }) => walletKey(movement.to, movement));
  const sourcesOf = (forward: NetMovement): Inflow[] =>
    byWallet.get(walletKey(forward.from, forward)) ?? [];

  const payouts: SimulatedPayment[] = [];
  for (const movement of movements) {
    if (isInflow(movement)) continue;
    if (!isForward(movement)) {
      payouts.push(movement);
      continue;
    }
    const { payouts: passedOn, fromOwnFunds } = drawFromInflows(movement, sourcesOf(movement));
    payouts.push(...passedOn);
    if (fromOwnFunds === 0n) continue;
    payouts.push({
      ...movement,
      amount: fromOwnFunds,
      arrives: (fromOwnFunds * movement.arrives) / movement.amount,
    });
  }
  for (const forward of promised) {
    const { payouts: toPassOn } = drawFromInflows(forward, sourcesOf(forward));
    payouts.push(...toPassOn.map((payout) => ({ ...payout, isPromised: true })));
  }
  payouts.push(...inflows.flatMap(keptOf));
  // What is put back has not been paid to anyone.
  return payouts.filter(({ from, to }) => from !== to).sort((a, b) => a.call - b.call);
}
