// From what the calls move to the refunds that they pay: through wallets, second contracts and
// distributors, and then against the scans.
import { assetKey, nativeAsset } from '../model/asset';
import type { Holding } from '../model/holding';
import { withConsents } from './consents';
import type { VerifyContext } from './context';
import { type Distributed, throughDistributors } from './distributors';
import type { MatchedPayment } from './dues';
import type { Remarks } from './finding';
import { listByMemo } from './guess-lists';
import { judgePayouts } from './judge-payouts';
import type { NetMovement } from './movements';
import { fixedPayeesOf, isPaidByCaller, type Observed } from './observe';
import { payoutsOf } from './payouts';
import { holderFor } from './scan-sources';

/**
 * A way out may pay only a certain wallet, which makes none of these calls. A file to sign then
 * declares the forwards that the wallet is to make afterwards.
 */
function promisedForwards(
  { callers, declared }: VerifyContext,
  holdings: Holding[],
  movements: NetMovement[],
): NetMovement[] {
  const wallets = new Set(fixedPayeesOf(holdings).filter((payee) => !callers.includes(payee)));
  const promised: NetMovement[] = [];
  for (const forward of declared?.forwards ?? []) {
    if (!wallets.has(forward.from) || forward.amount <= 0n) continue;
    const inflow = movements.find(
      ({ to, asset }) => to === forward.from && assetKey(asset) === assetKey(forward.asset),
    );
    if (inflow) promised.push({ ...forward, asset: inflow.asset, call: inflow.call });
  }
  return promised;
}

/** A way out may pay a second contract, whose own way out takes the funds on. */
function throughSecondContracts(holdings: Holding[], movements: NetMovement[]): NetMovement[] {
  const onwardRoutes = holdings.flatMap(({ exit }) => exit.routes).filter(({ onward }) => onward);
  const secondContracts = onwardRoutes.map(({ payee }) => payee);
  if (secondContracts.length === 0) return movements;
  return payoutsOf(movements, ({ from }) => secondContracts.includes(from));
}

/** Who gets the funds in the end. */
function followFunds(context: VerifyContext, observed: Observed): Promise<Distributed> {
  const { at, calls, callers, memo, tree, declared, accepted } = context;
  const { scans, movements, distributors } = observed;
  const holdings = scans.flatMap((scan) => scan.holdings);
  const payouts = payoutsOf(
    throughSecondContracts(holdings, movements),
    (movement) => isPaidByCaller(calls, movement),
    promisedForwards(context, holdings, movements),
  );
  return throughDistributors(at, payouts, distributors, {
    tree,
    guesses: (distributor) => [
      declared?.list ?? [],
      listByMemo(at, distributor, holdings, memo, accepted),
    ],
    admins: [...callers, ...scans.flatMap(({ admins = [] }) => admins)],
  });
}

export async function matchPayments(
  context: VerifyContext,
  observed: Observed,
): Promise<Remarks & { payments: MatchedPayment[] }> {
  const { at, callers, memo, accepted, declared, scanning } = context;
  const { scans, movements, failures } = observed;
  const { payouts, refused } = await followFunds(context, observed);
  // A memo would seem false only because its payment failed or was refused.
  const arePayoutsMissing = refused.length > 0 || failures.size > 0;
  const judged = judgePayouts({
    payouts,
    movements,
    memo: arePayoutsMissing ? [] : memo,
    declared: declared?.lots ?? [],
    accepted,
    coin: nativeAsset(at.id),
    chainId: at.id,
    scanFor: (payer) =>
      scans.find(({ address }) => address === holderFor(payer, callers, scanning.contract)),
  });
  const refusedFunding = refused
    .flatMap(({ funding }) => funding)
    .map((payout) => ({ ...payout, lots: [], held: [], excess: payout.amount }));
  const matched = await withConsents(at, accepted.overrides, judged.matched);
  return {
    payments: [...matched, ...refusedFunding],
    findings: [...refused.map(({ finding }) => finding), ...judged.findings],
    warnings: judged.warnings,
  };
}
