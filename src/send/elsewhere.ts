// Before a step is signed, the chain is asked whether it has already happened some other way.
import { readBalances } from '../chain/assets';
import { type Chain, getNonce, getReceipt, pin, quantity, type RpcTransaction, type Snapshot } from '../chain/chain';
import { collectLogs } from '../chain/logs';
import { bisect } from '../chain/pager';
import { asRpcError } from '../chain/rpc/rpc-error';
import { type Address, checksum, toAddress } from '../model/address';
import { assetKey, assetName, describeAmount } from '../model/asset';
import { isPresent, sum, unique, zip } from '../model/collections';
import { StuckFundsError } from '../model/errors';
import type { Payment, Step, StepResult } from '../model/plan';
import { transferFilters } from '../scan/transfer-events';
import type { Journal } from '../store/journal';
import { brokenCheck, delivers, loggedAmount, verifyStep } from './verify';

const MAX_FOREIGN = 50;
const MAX_BLOCKS_SEARCHED = 2000;
const PLAN_AGAIN = 'Run the command again, to plan from the chain as it is now.';

const cannotTell = (why: string): StuckFundsError =>
  new StuckFundsError('it cannot be told whether this payment has already been made', {
    why,
    next: 'Resume with an archive endpoint. Or check the recipient on an explorer, and run stuck-funds resume --abandon.',
  });

/** The mined transaction that used a nonce, somewhere after block `from`. */
export async function transactionWithNonce(
  at: Snapshot,
  sender: Address,
  nonce: number,
  from: number,
): Promise<RpcTransaction | undefined> {
  const inBlock = async (block: number): Promise<RpcTransaction | undefined> => {
    const found = await at.rpc.call<{ transactions: RpcTransaction[] } | null>('eth_getBlockByNumber', [
      quantity(block),
      true,
    ]);
    return found?.transactions.find((tx) => toAddress(tx.from) === sender && Number(tx.nonce) === nonce);
  };
  try {
    const start = Math.min(from, at.block - 1);
    const low = (await getNonce(at, sender, start)) > nonce ? 0 : start;
    return await inBlock(await bisect(low, at.block, async (block) => (await getNonce(at, sender, block)) > nonce));
  } catch (error) {
    if (asRpcError(error).isOutage) throw error;
  }
  for (let block = from; block <= Math.min(at.block, from + MAX_BLOCKS_SEARCHED); block += 1) {
    const found = await inBlock(block);
    if (found) return found;
  }
  return undefined;
}

/** What the signer has sent since the plan was made, apart from the plan. Null if some of it cannot be found. */
async function foreignTransactions(at: Snapshot, journal: Journal): Promise<RpcTransaction[] | null> {
  const { signer, nonce: first, plan } = journal.header;
  if (!signer) return [];
  const mined = journal.signed.filter(
    (signed) => signed.from === signer && journal.stateOf(signed).result?.transaction === signed.hash,
  );
  const used = Array.from(
    { length: Math.max(0, (await getNonce(at, signer, at.block)) - first) },
    (_, offset) => first + offset,
  );
  const others = used.filter((nonce) => !mined.some((signed) => signed.nonce === nonce));
  if (others.length > MAX_FOREIGN) return null;
  const found = await Promise.all(others.map((nonce) => transactionWithNonce(at, signer, nonce, plan.block)));
  return found.includes(undefined) ? null : found.filter(isPresent).filter(({ hash }) => !journal.isOurs(hash));
}

/** The native coin has no logs, so the recipient's balance is read around each of the signer's other transactions. */
async function coinPaid(
  chain: Chain,
  { asset, to, amount }: Payment,
  foreign: RpcTransaction[] | null,
): Promise<bigint> {
  if (!foreign)
    throw cannotTell(
      'The signer has sent other transactions since the plan was made, and they could not all be found.',
    );
  const gains = foreign.map(async (tx) => {
    if (tx.to && toAddress(tx.to) === to && BigInt(tx.value) > 0n) return BigInt(tx.value);
    if (tx.input === '0x') return 0n;
    const block = Number(tx.blockNumber);
    const [before, after] = await Promise.all(
      [block - 1, block].map(async (n) => (await readBalances(await pin(chain, n), [{ asset, account: to }]))[0]),
    );
    if (!isPresent(before) || !isPresent(after))
      throw cannotTell(`The endpoint no longer has the balances around ${tx.hash}, which the signer sent.`);
    // The signer's own balance is also lowered by gas, which makes any rise count.
    return after <= before ? 0n : toAddress(tx.from) === to ? amount : after - before;
  });
  return sum(await Promise.all(gains));
}

async function paidOutside(
  at: Snapshot,
  journal: Journal,
  payments: Payment[],
  foreign: RpcTransaction[] | null,
): Promise<bigint[]> {
  const { block } = journal.header.plan;
  const tokens = unique(payments.map(({ asset }) => asset.token).filter(isPresent));
  const filters = tokens.length > 0 ? transferFilters(unique(payments.map(({ to }) => to)), tokens) : [];
  const { logs, complete } =
    filters.length > 0 && at.block > block
      ? await collectLogs(at, filters, block + 1, at.block)
      : { logs: [], complete: true };
  if (!complete) throw cannotTell('The endpoint did not serve the logs since the plan was made.');
  const outside = logs.filter(({ transactionHash }) => !journal.isOurs(transactionHash));
  return Promise.all(
    payments.map((payment) => (payment.asset.token ? loggedAmount(outside, payment) : coinPaid(at, payment, foreign))),
  );
}

/** A holding that has fallen by more than this plan took has been moved by someone else, perhaps to the same people. */
async function fallenHolding(at: Snapshot, journal: Journal, { payments }: Step): Promise<string | undefined> {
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
    const expected =
      balance - sum(made.filter((payment) => assetKey(payment.asset) === assetKey(asset)).map(({ amount }) => amount));
    return now !== null && now < expected && !paysGas(asset.token);
  });
  return fallen && `Some ${assetName(fallen[0].asset)} has left the contract since the plan was made. ${PLAN_AGAIN}`;
}

/** The step's result if it has already happened, or if the chain has changed so that it must not be sent. */
export async function settledElsewhere(at: Snapshot, journal: Journal, step: Step): Promise<StepResult | undefined> {
  const { payments, checks } = step;
  const foreign = await foreignTransactions(at, journal);
  const twins = foreign?.filter(
    (tx) => (tx.to && toAddress(tx.to)) === step.to && tx.input === step.data && BigInt(tx.value) === step.value,
  );
  for (const twin of twins ?? []) {
    const receipt = await getReceipt(at, twin.hash);
    const result = receipt && (await verifyStep(at, step, receipt));
    if (result && result.status !== 'failed') return { note: 'Another transaction of the signer did it.', ...result };
  }
  if (payments.length === 0) {
    return checks.length > 0 && !(await brokenCheck(at, checks))
      ? { status: 'done', note: 'It had already been done.' }
      : undefined;
  }
  const arrived = await paidOutside(at, journal, payments, foreign);
  if (zip(payments, arrived).every((pair) => delivers(...pair)))
    return { status: 'done', arrived, note: 'It was paid outside this plan.' };
  const [payment, amount] = zip(payments, arrived).find(([, got]) => got > 0n) ?? [];
  if (payment && amount) {
    return {
      status: 'failed',
      note: `${checksum(payment.to)} has got ${describeAmount(amount, payment.asset)} outside this plan. ${PLAN_AGAIN}`,
    };
  }
  const note = await fallenHolding(at, journal, step);
  return note === undefined ? undefined : { status: 'failed', note };
}
