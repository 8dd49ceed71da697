// What do these calls do? Unwrap them, simulate them, scan what they pay out of, and account for
// every one.
import { authorityOf } from '../authority/resolve-authority';
import type { Snapshot } from '../chain/chain';
import { supportsOverrides } from '../chain/simulate/state-overrides';
import { type Address, toAddress } from '../model/address';
import { assetKey, nativeAsset, tokenOrZero } from '../model/asset';
import type { Lot } from '../model/lot';
import type { Plan } from '../model/plan';
import { lotId, type MemoEntry, memosIn } from '../model/refunds/memo';
import type { Tree } from '../model/refunds/refund-list';
import type { CallRole } from '../model/reports/verify-report';
import type { Payment, Step } from '../model/step';
import { groupBy, isPresent, totalOf, unique } from '../model/utils/collections';
import { sentence } from '../model/utils/text';
import { draftPlan, draftStep } from '../plan/draft';
import type { ContractScan } from '../scan/contract-scan';
import { accountForCalls, isDistribution } from './account-for-calls';
import { tryAsTheSafe } from './as-the-safe';
import { accountsNamed } from './calldata';
import { changesAfter } from './changes';
import { withConsents } from './consents';
import { callWords } from './describe-call';
import {
  type Distributed,
  type Distributor,
  findDistributors,
  type ListedRefund,
  throughDistributors,
} from './distributors';
import type { AcceptedTerms, MatchedPayment } from './dues';
import type { CallFinding, Remarks } from './finding';
import { listByMemo } from './guess-lists';
import { judgePayouts, type PlacedEntry } from './judge-payouts';
import { type MeasuredCalls, measure, type WatchList } from './measure';
import type { NetMovement } from './movements';
import { withSignatures } from './name-calls';
import { findOneUseCode } from './one-use';
import { payoutsOf, type SimulatedPayment } from './payouts';
import { rivalsOf, type SafeQueue } from './rivals';
import { holderFor, scanSources, type VerifierScan } from './scan-sources';
import { NotSimulated } from './simulate-calls';
import type { CallsToVerify } from './subject';
import { type FinalCall, type Unwrapped, unwrap } from './unwrap';
import { likelyAssets, scannedAssets } from './watched-assets';

/** What a file to sign says of itself. It tells where to look, and all of it is checked. */
export interface Declared {
  lots: MemoEntry[];
  /** A distributor's entries, for each token. */
  list: ListedRefund[][];
  /** What wallets are to send on. */
  forwards: Omit<NetMovement, 'call'>[];
}

export interface Verifying {
  accepted: AcceptedTerms;
  scanning: VerifierScan;
  tree?: Tree | undefined;
  declared?: Declared | undefined;
  safeQueue?: SafeQueue | undefined;
}

export interface Verification extends Remarks {
  title: string;
  calls: FinalCall[];
  roles: CallRole[];
  /** The calls as a plan has them, each with what it moves. */
  steps: Step[];
  payments: MatchedPayment[];
  scans: ContractScan[];
  /** Why the calls could not be simulated. Then nothing is known of them. */
  unsimulated?: string | undefined;
}

/** What is known once the calls have been simulated, and their sources scanned. */
interface Observed extends MeasuredCalls {
  scans: ContractScan[];
  likely: WatchList['assetsOf'];
  distributors: Map<Address, Distributor>;
}

class Verifier {
  private readonly calls: FinalCall[];
  private readonly callers: Address[];
  private readonly memo: PlacedEntry[];

  constructor(
    private readonly at: Snapshot,
    private readonly subject: CallsToVerify,
    private readonly unwrapped: Unwrapped,
    private readonly verifying: Verifying,
  ) {
    this.calls = unwrapped.calls;
    this.callers = unique(this.calls.map(({ from }) => from));
    this.memo = this.calls.flatMap(({ data }, call) =>
      memosIn(data).map((entry) => ({ ...entry, call })),
    );
  }

  private payoutsIn(movements: NetMovement[], promised: NetMovement[] = []): SimulatedPayment[] {
    return payoutsOf(movements, ({ call, from }) => this.calls[call]?.from === from, promised);
  }

  /**
   * Returns the test for a lot that the calls may refund. Its payee's history is then read,
   * whatever that costs.
   */
  private mayBePaid(): (lot: Lot) => boolean {
    const { accepted, tree, declared } = this.verifying;
    const listed = [...(tree?.entries() ?? [])].map(([, [, , recipient]]) => toAddress(recipient));
    const accounts = new Set([...this.callers, ...this.calls.flatMap(accountsNamed), ...listed]);
    const lots = new Set([...this.memo, ...(declared?.lots ?? [])].map(({ lot }) => lot));
    const redirects = accepted.overrides.filter(({ recipient }) => recipient);
    const redirected = new Set(redirects.map(({ transaction }) => transaction));
    return ({ transaction, sender }) =>
      accounts.has(sender) || redirected.has(transaction) || lots.has(lotId(transaction, sender));
  }

  /**
   * The first simulation finds what to scan. The scans tell single NFTs and fixed payees, which the
   * second watches.
   */
  private async observe(): Promise<Observed> {
    const { at, calls, callers } = this;
    const { scanning, accepted } = this.verifying;
    if (!(await supportsOverrides(at)))
      throw new NotSimulated('the endpoint refuses state overrides', {
        next: 'Use one that takes them.',
      });
    at.observer.progress('Simulating');
    const distributors = await findDistributors(at, unique(calls.flatMap(accountsNamed)));
    const distributorAddresses = new Set(distributors.keys());
    const { also = [] } = scanning;
    const tokenHints = also.flatMap(({ assets }) => assets.map(tokenOrZero));
    const likely = await likelyAssets(at, calls, tokenHints);
    const assetsOf: WatchList['assetsOf'] = (call, place) =>
      isDistribution(call, distributorAddresses) ? [] : likely(call, place);
    const contracts = [scanning.contract, ...also.map(({ address }) => address)].filter(isPresent);
    const unnamed = [...callers, ...contracts];
    const rough = await measure(at, calls, { assetsOf, unnamed });

    const taken = rough.movements.filter(({ call, from }) => calls[call]?.from !== from);
    const payouts = [...taken, ...this.payoutsIn(rough.movements)];
    const scans = await scanSources(
      at,
      { payouts, callers, isToBePaid: this.mayBePaid() },
      scanning,
      accepted,
    );
    const holdings = scans.flatMap((scan) => [...scan.holdings, ...scan.emptied]);
    const payees = holdings
      .flatMap(({ exit }) => exit.routes)
      .map(({ payee }) => payee)
      .filter(isPresent);
    const heldAssets = holdings.map(({ asset }) => asset);
    const exact = await measure(at, calls, {
      assetsOf: scannedAssets(rough.movements, heldAssets),
      unnamed: unique([...unnamed, ...payees]),
    });
    const movements = [...exact.movements, ...unidentified(rough.movements, exact.movements)];
    return { ...exact, movements, scans, likely: assetsOf, distributors };
  }

  /**
   * A way out may pay only a certain wallet, which makes none of these calls. A file says how that
   * is to send it on.
   */
  private promisedForwards({ scans, movements }: Observed): NetMovement[] {
    const routes = scans.flatMap(({ holdings }) => holdings.flatMap(({ exit }) => exit.routes));
    const payees = routes.map(({ payee }) => payee).filter(isPresent);
    const wallets = new Set(payees.filter((payee) => !this.callers.includes(payee)));
    const promised: NetMovement[] = [];
    for (const forward of this.verifying.declared?.forwards ?? []) {
      if (!wallets.has(forward.from) || forward.amount <= 0n) continue;
      const inflow = movements.find(
        ({ to, asset }) => to === forward.from && assetKey(asset) === assetKey(forward.asset),
      );
      if (inflow) promised.push({ ...forward, asset: inflow.asset, call: inflow.call });
    }
    return promised;
  }

  private distribute(observed: Observed): Promise<Distributed> {
    const { at, memo } = this;
    const { tree, declared, accepted } = this.verifying;
    const { scans, movements, distributors } = observed;
    const holdings = scans.flatMap((scan) => scan.holdings);
    // A way out may pay a second contract, whose own way out takes the funds on. They are followed
    // through it first.
    const onwardRoutes = holdings.flatMap(({ exit }) => exit.routes).filter(({ onward }) => onward);
    const secondContracts = onwardRoutes.map(({ payee }) => payee);
    const followed =
      secondContracts.length > 0
        ? payoutsOf(movements, ({ from }) => secondContracts.includes(from))
        : movements;
    const payouts = this.payoutsIn(followed, this.promisedForwards(observed));
    return throughDistributors(at, payouts, distributors, {
      tree,
      guesses: (distributor) => [
        declared?.list ?? [],
        listByMemo(at, distributor, holdings, memo, accepted),
      ],
      admins: [...this.callers, ...scans.flatMap(({ admins = [] }) => admins)],
    });
  }

  private stepsOf(movements: NetMovement[], payments: MatchedPayment[]): Promise<Step[]> {
    const byCall = groupBy(movements, ({ call }) => call);
    const byPayee = groupBy(
      payments.flatMap((payment) => [payment.to, payment.through].map((to) => ({ to, payment }))),
      ({ to }) => to,
    );
    const paymentOf = ({ call, ...moved }: NetMovement): Payment => {
      const candidates = (byPayee.get(moved.to) ?? []).map(({ payment }) => payment);
      const served = candidates.filter(
        (payment) =>
          assetKey(payment.asset) === assetKey(moved.asset) &&
          (payment.call === call || payment.through === moved.to),
      );
      return {
        ...moved,
        lots: served.flatMap(({ lots }) => lots.map(({ claim: _, ...lot }) => lot)),
      };
    };
    const steps = this.calls.map(async ({ from, to, value, data, signature }, place) =>
      draftStep({
        description:
          data === '0x' ? 'pay the native coin' : `call ${callWords({ to, data, signature })}`,
        actor: await authorityOf(this.at, from),
        to,
        value,
        data,
        payments: (byCall.get(place) ?? []).map(paymentOf),
      }),
    );
    return Promise.all(steps);
  }

  private async rivals(
    scans: ContractScan[],
    steps: Step[],
    payments: MatchedPayment[],
  ): Promise<Remarks[]> {
    const { at, subject, unwrapped, callers } = this;
    const { safeQueue, scanning } = this.verifying;
    const batchSafes = subject.requests
      .filter((request) => request.kind === 'batch')
      .map(({ safe }) => safe);
    const safes = unique([...batchSafes, ...unwrapped.safeTransactions.map(({ safe }) => safe)]);
    const plans = scans.flatMap(({ address, admins }): Plan[] => {
      const payers = unique(payments.map(({ from }) => from)).filter(
        (from) => holderFor(from, callers, scanning.contract) === address,
      );
      return payers.map((payer) =>
        draftPlan(at, subject.title, address, {
          steps,
          admins,
          payer: payer === address ? undefined : payer,
        }),
      );
    });
    return Promise.all(
      plans.map((plan) => rivalsOf(at, plan, unwrapped, safeQueue && { safes, read: safeQueue })),
    );
  }

  async verify(): Promise<Omit<Verification, 'title' | 'calls'>> {
    const { at, calls, callers, memo } = this;
    const { accepted, declared, scanning } = this.verifying;
    const [observed, oneUse] = await Promise.all([this.observe(), findOneUseCode(at, calls)]);
    const { scans, movements, failures, simulation, likely } = observed;
    const accounted = accountForCalls({
      calls,
      movements,
      failures,
      scans,
      oneUse,
      distributors: new Set(observed.distributors.keys()),
    });
    const { payouts, refused } = await this.distribute(observed);
    const judged = judgePayouts({
      payouts,
      movements,
      memo: refused.length > 0 || failures.size > 0 ? [] : memo,
      declared: declared?.lots ?? [],
      accepted,
      coin: nativeAsset(at.id),
      chainId: at.id,
      scanFor: (payer) =>
        scans.find(({ address }) => address === holderFor(payer, callers, scanning.contract)),
    });
    const unlisted = refused
      .flatMap(({ funding }) => funding)
      .map((payout) => ({ ...payout, lots: [], held: [], excess: payout.amount }));
    const payments = [...(await withConsents(at, accepted.overrides, judged.matched)), ...unlisted];
    const steps = await this.stepsOf(movements, payments);
    const targets = calls.filter(
      ({ data, delegates }, place) =>
        accounted.roles[place] === 'other' && data !== '0x' && !delegates,
    );
    const [changes, rivals, asTheSafe] = await Promise.all([
      changesAfter(at, simulation, {
        calls,
        assetsOf: likely,
        movements,
        scans,
        oneUse,
        targets: targets.map(({ to }) => to),
        lasting: accounted.lasting,
      }),
      this.rivals(scans, steps, payments),
      failures.size > 0 ? undefined : tryAsTheSafe(at, this.subject.requests, this.unwrapped),
    ]);
    const remarks = [judged, accounted, ...rivals, asTheSafe].filter(isPresent);
    const findings = [
      ...refused.map(({ finding }) => finding),
      ...remarks.flatMap((remark) => remark.findings),
      ...changes,
    ];
    return {
      roles: accounted.roles,
      steps,
      payments,
      scans,
      findings,
      warnings: unique(remarks.flatMap(({ warnings }) => warnings)),
    };
  }
}

/** NFTs that a collection's count shows to leave, beyond the single ones that were watched. */
function unidentified(rough: NetMovement[], exact: NetMovement[]): NetMovement[] {
  const placeOf = ({ call, asset, from }: NetMovement): string => `${call} ${asset.token} ${from}`;
  const identified = groupBy(exact, placeOf);
  return [...groupBy(rough, placeOf)].flatMap(([place, counted]) => {
    const amount = totalOf(counted) - totalOf(identified.get(place));
    return amount > 0n ? [{ ...(counted[0] as NetMovement), amount, arrives: 0n }] : [];
  });
}

export async function verifySubject(
  at: Snapshot,
  subject: CallsToVerify,
  verifying: Verifying,
): Promise<Verification> {
  const unnamed = await unwrap(at, subject.requests);
  const calls = await withSignatures(at, unnamed.calls);
  const unwrapped = { ...unnamed, calls };
  const staticFindings: CallFinding[] = [...(subject.findings ?? []), ...unwrapped.findings];
  const common = { title: subject.title, calls };
  try {
    const verified = await new Verifier(at, subject, unwrapped, verifying).verify();
    return { ...common, ...verified, findings: [...staticFindings, ...verified.findings] };
  } catch (error) {
    if (!(error instanceof NotSimulated)) throw error;
    const unsimulated =
      `${sentence(`it could not be simulated: ${error.message}`)} ${error.next ?? ''}`.trim();
    return {
      ...common,
      roles: calls.map(() => 'other'),
      steps: [],
      payments: [],
      scans: [],
      findings: staticFindings,
      warnings: [],
      unsimulated,
    };
  }
}
