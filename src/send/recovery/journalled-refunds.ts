// What the journal knows that the chain may not show: which lots each transaction paid, and
// payments of the native coin.
import type { Records } from '../../books/facts';
import type { Address, Hex } from '../../model/address';
import type { Plan } from '../../model/plan';
import type { JournalledPayment } from '../../model/refunds/credit';
import type { MemoEntry } from '../../model/refunds/memo';
import type { Payment, Step } from '../../model/step';
import { isPresent, remember, unique, zip } from '../../model/utils/collections';
import { lotEntriesOf, memoOf } from '../../plan/payouts/memos';
import type { Journal, JournalView } from '../../store/journal';

/** A payment that arrived. The journal lacks its transaction if it was found by balances alone. */
interface MadePayment {
  plan: Plan;
  step: Step;
  payment: Payment;
  amount: bigint;
  transaction: Hex | undefined;
  block: number | undefined;
}

function paymentsMade(journal: JournalView): MadePayment[] {
  const { plan } = journal;
  return plan.steps.flatMap((step, index) => {
    const { result } = journal.stateOf({ step: index, phase: 'call' });
    const { arrived = [], transaction, block } = result ?? {};
    const paid = zip(step.payments, arrived).filter(([, amount]) => amount);
    return paid.map(([payment, amount]) => ({ plan, step, payment, amount, transaction, block }));
  });
}

function asCredit(made: MadePayment): JournalledPayment | undefined {
  const { plan, step, payment, amount, transaction, block } = made;
  const { asset, from, to, lots = [] } = payment;
  if (!transaction || block === undefined) return undefined;
  if (lots.every(({ purpose }) => purpose === 'sweep')) return undefined;
  // `sign` executes another plan's payments, and does not record whose lots they are.
  if (!plan.subject && !step.entries) return undefined;
  const { standard, token, tokenId } = asset;
  const call = { actors: unique([step.actor.address, from]), memo: lotEntriesOf(payment) };
  // A distributor pays only lots that its funding has settled.
  const holder = step.entries ? null : plan.subject;
  return { standard, token, tokenId, from, to, amount, transaction, block, call, holder };
}

function memosOf(made: MadePayment[], holder: Address): Map<Hex, MemoEntry[]> {
  const memos = new Map<Hex, MemoEntry[]>();
  const taking = made.filter(({ payment }) => payment.from === holder);
  const transactionByStep = new Map(taking.map(({ step, transaction }) => [step, transaction]));
  for (const [step, transaction] of transactionByStep) {
    if (!transaction) continue;
    remember(memos, transaction, () => []).push(...memoOf(step, holder));
  }
  return memos;
}

/** For the refunds whose transactions are not known: who was paid, by the lot's transaction. */
function redirectsOf(made: MadePayment[]): Map<Hex, Address> {
  const unplaced = made.filter(({ transaction, block }) => !transaction || block === undefined);
  const refunds = unplaced
    .flatMap(({ payment }) => payment.lots ?? [])
    .filter(({ purpose }) => purpose === 'refund');
  return new Map(refunds.map((lot) => [lot.transaction, lot.distributor ?? lot.payee]));
}

function coinOf(made: MadePayment[], holder: Address): Records['coin'] {
  const coin: Records['coin'] = { transfers: [], refunded: [] };
  for (const { plan, payment, amount, transaction, block } of made) {
    const { asset, from, to, lots = [] } = payment;
    if (asset.token !== null || !transaction || block === undefined) continue;
    const moved = {
      standard: 'native' as const,
      token: null,
      tokenId: null,
      block,
      transaction,
      amount,
    };
    if (to === holder) {
      coin.transfers.push({ ...moved, incoming: true, party: from, origin: 'direct' });
    }
    if (from === holder) coin.transfers.push({ ...moved, incoming: false, party: to });
    if (!plan.payer) {
      coin.refunded.push(...lots.map((lot) => ({ transaction: lot.transaction, leftAt: block })));
    }
  }
  return coin;
}

/**
 * `refundWallets` are those that the config names. The accounts that the journal has paid from are
 * added.
 */
export function journalledRefunds(
  journals: Journal[],
  holder: Address,
  refundWallets: Address[] = [],
): Records {
  const views = journals.flatMap((journal) => journal.views);
  const made = views.flatMap(paymentsMade);
  const forHolder = made.filter(({ plan, step }) => plan.subject === holder && !step.entries);
  const journalled = made.map(asCredit).filter(isPresent);
  const payers = journalled.filter((payment) => payment.holder === holder).map(({ from }) => from);
  const holderPlans = views.map(({ plan }) => plan).filter(({ subject }) => subject === holder);
  const plannedPayers = holderPlans.map(({ payer }) => payer).filter(isPresent);
  const wallets = unique([...refundWallets, ...plannedPayers, ...payers]);
  return {
    memos: memosOf(forHolder, holder),
    redirects: redirectsOf(forHolder),
    coin: coinOf(forHolder, holder),
    journalled,
    refundWallets: wallets.filter((wallet) => wallet !== holder),
  };
}
