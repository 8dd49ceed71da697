// Before a step is signed, the chain is asked whether it has already happened some other way.
import { readBalances } from '../chain/assets';
import type { Snapshot } from '../chain/chain';
import { collectLogs } from '../chain/logs';
import { decodeMovement, transferFilters } from '../history/transfer-events';
import { type Address, checksum, toAddress } from '../model/address';
import { type Asset, assetKey, assetName, describeAmount } from '../model/asset';
import { groupBy, isPresent, max, min, sum, unique, uniqueBy, zip } from '../model/collections';
import { StuckFundsError } from '../model/errors';
import type { Payment, Step, StepResult } from '../model/plan';
import { ROUNDING } from '../plan/pay-out';
import { paymentHolders } from '../plan/rehearse';
import type { Journal } from '../store/journal';
import { changesAround, delivers, loggedAmount } from './arrivals';
import { type Foreign, foreignTransactions } from './foreign';
import { brokenCheck, verifyStep } from './verify';

export const PLAN_AGAIN = 'Run the command again, to plan from the chain as it is now.';

const cannotTell = (why: string): StuckFundsError =>
  new StuckFundsError('it cannot be told whether this payment has already been made', {
    why,
    next: 'Resume with an archive endpoint. Or check the recipient on an explorer, and run stuck-funds resume --abandon.',
  });

/** More than was planned is some other payment. */
const isThePayment = (payment: Payment, got: bigint): boolean => delivers(payment, got) && got <= payment.amount;

/** The native coin has no logs, so balances are read around the transaction. */
async function coinMoved(at: Snapshot, { tx, receipt }: Foreign, payment: Payment): Promise<[bigint, bigint]> {
  const { asset, from, to } = payment;
  if (toAddress(tx.from) === from && tx.to && toAddress(tx.to) === to) return [BigInt(tx.value), BigInt(tx.value)];
  if (tx.input === '0x') return [0n, 0n];
  const changes = await changesAround(at, receipt, paymentHolders([payment]));
  const [own, gain] = [from, to].map((account) => changes.of({ asset, account }));
  if (own === undefined || gain === undefined)
    throw cannotTell(`The endpoint no longer has the balances around ${tx.hash}, which the signer sent.`);
  return [max(0n, -own), max(0n, gain)];
}

/** What one transaction of the signer took from a payment's source and gave to its recipient. */
async function paidBy(at: Snapshot, foreign: Foreign, payment: Payment): Promise<bigint> {
  return payment.asset.token
    ? loggedAmount(foreign.receipt.logs, payment)
    : min(...(await coinMoved(at, foreign, payment)));
}

/** For each payment, what each transaction outside the plan has moved from its source to its recipient. */
async function paidOutside(
  at: Snapshot,
  journal: Journal,
  payments: Payment[],
  foreign: Foreign[] | null,
): Promise<bigint[][]> {
  const { block } = journal.header.plan;
  const tokens = unique(payments.map(({ asset }) => asset.token).filter(isPresent));
  const filters = tokens.length > 0 ? transferFilters(unique(payments.map(({ to }) => to)), tokens) : [];
  const { logs, complete } =
    filters.length > 0 && at.block > block
      ? await collectLogs(at, filters, block + 1, at.block)
      : { logs: [], complete: true };
  if (!complete) throw cannotTell('The endpoint did not serve the logs since the plan was made.');
  // A node that lags serves no logs and no error, and a reorg may have put a transaction before the plan's block.
  const outside = new Map([
    ...groupBy(logs, ({ transactionHash }) => transactionHash),
    ...(foreign ?? []).map(({ tx, receipt }) => [tx.hash, receipt.logs] as const),
  ]);
  const logged = [...outside].flatMap(([hash, own]) => (journal.accountsFor(hash) ? [] : [own]));
  return Promise.all(
    payments.map((payment) => {
      if (payment.asset.token) return logged.map((own) => loggedAmount(own, payment));
      if (foreign) return Promise.all(foreign.map((other) => paidBy(at, other, payment)));
      throw cannotTell(
        'The signer has sent other transactions since the plan was made, and they could not all be found.',
      );
    }),
  );
}

/** A holding that has fallen by more than this plan took has been moved by someone else, perhaps to the same people. */
async function fallenHolding(at: Snapshot, journal: Journal, { payments }: Step): Promise<Asset | undefined> {
  const { subject, held, steps } = journal.header.plan;
  const keys = new Set(payments.filter(({ from }) => from === subject).map(({ asset }) => assetKey(asset)));
  const watched = held.filter(({ asset }) => keys.has(assetKey(asset)));
  if (!subject || watched.length === 0) return undefined;
  const made = steps.flatMap((step, index) => {
    const arrived = journal.stateOf({ step: index, phase: 'call' }).result?.arrived ?? [];
    return step.payments.filter(({ from }, position) => from === subject && (arrived[position] ?? 0n) > 0n);
  });
  const balances = await readBalances(
    at,
    watched.map(({ asset }) => ({ asset, account: subject })),
  );
  // A wallet that holds the coin also pays its gas from it.
  const paysGas = (token: Address | null): boolean => token === null && subject === journal.header.signer;
  const fallen = zip(watched, balances).find(([{ asset, balance }, now]) => {
    const slack = asset.token !== null && (asset.decimals ?? 0) >= 6 ? ROUNDING : 0n;
    const taken = made.filter((payment) => assetKey(payment.asset) === assetKey(asset));
    const expected = balance - sum(taken.map(({ amount }) => amount + slack));
    return now !== null && now < expected && !paysGas(asset.token);
  });
  return fallen?.[0].asset;
}

/**
 * Beside deposits, a fall of the balance says nothing. But what the signer took out meanwhile may have been the stuck
 * part, and this step would then be paid from the deposits.
 */
async function takenBySigner(
  at: Snapshot,
  journal: Journal,
  step: Step,
  foreign: Foreign[],
): Promise<Asset | undefined> {
  const { subject, held, steps } = journal.header.plan;
  const exposed = step.payments.filter(
    ({ from, asset }) => from === subject && !held.some((other) => assetKey(other.asset) === assetKey(asset)),
  );
  for (const payment of uniqueBy(exposed, ({ asset }) => assetKey(asset))) {
    const { asset, from } = payment;
    const planned = steps
      .flatMap(({ payments }) => payments)
      .filter((other) => other.from === from && assetKey(other.asset) === assetKey(asset));
    for (const other of foreign) {
      const took = asset.token
        ? other.receipt.logs.map(decodeMovement).some((move) => move?.token === asset.token && move.from === from)
        : (await coinMoved(at, other, payment))[0] > 0n;
      if (!took) continue;
      const paid = await Promise.all(planned.map((own) => paidBy(at, other, own)));
      if (!zip(planned, paid).some((pair) => isThePayment(...pair))) return asset;
    }
  }
  return undefined;
}

/** What has arrived of each payment outside the plan, if all of them have. */
export async function arrivedOutside(at: Snapshot, journal: Journal, step: Step): Promise<bigint[] | undefined> {
  const arrived = (await paidOutside(at, journal, step.payments, await foreignTransactions(at, journal))).map(sum);
  return zip(step.payments, arrived).every((pair) => delivers(...pair)) ? arrived : undefined;
}

/** The step's result if it has already happened, or if the chain has changed so that it must not be sent. */
export async function settledElsewhere(at: Snapshot, journal: Journal, step: Step): Promise<StepResult | undefined> {
  const { payments, checks } = step;
  const foreign = await foreignTransactions(at, journal);
  const twins = foreign?.filter(
    ({ tx }) => (tx.to && toAddress(tx.to)) === step.to && tx.input === step.data && BigInt(tx.value) === step.value,
  );
  for (const { receipt } of twins ?? []) {
    const result = await verifyStep(at, step, receipt);
    if (result.status !== 'failed') return { note: 'Another transaction of the signer did it.', ...result };
  }
  if (payments.length === 0) {
    return checks.length > 0 && !(await brokenCheck(at, checks))
      ? { status: 'done', note: 'It had already been done.' }
      : undefined;
  }
  const arrived = zip(payments, await paidOutside(at, journal, payments, foreign)).map(
    ([payment, amounts]) => amounts.find((got) => isThePayment(payment, got)) ?? sum(amounts),
  );
  if (zip(payments, arrived).every((pair) => isThePayment(...pair)))
    return { status: 'done', arrived, note: 'It was paid outside this plan.' };
  const [payment, amount] = zip(payments, arrived).find(([, got]) => got > 0n) ?? [];
  if (payment && amount) {
    const next = step.mustFinish
      ? `If that was for something else, send the ${describeAmount(payment.amount, payment.asset)} yourself, and resume.`
      : PLAN_AGAIN;
    return {
      status: 'failed',
      note: `${checksum(payment.to)} has got ${describeAmount(amount, payment.asset)} outside this plan. ${next}`,
    };
  }
  const left = (await fallenHolding(at, journal, step)) ?? (await takenBySigner(at, journal, step, foreign ?? []));
  return (
    left && {
      status: 'failed',
      note: `Some ${assetName(left)} has left the contract since the plan was made. ${PLAN_AGAIN}`,
    }
  );
}
