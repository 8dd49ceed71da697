import { asNumber } from '../chain/abi';
import { readBalances } from '../chain/assets';
import { type Chain, getCode, pin, type RpcLog, type RpcReceipt, type Snapshot } from '../chain/chain';
import { readSlots } from '../chain/overrides';
import { readData } from '../chain/read';
import { checksum, toAddress } from '../model/address';
import { describeAmount } from '../model/asset';
import { isPresent, max, min, sum, zip } from '../model/collections';
import { StuckFundsError } from '../model/errors';
import type { Check, Payment, Step, StepResult } from '../model/plan';
import { ROUNDING } from '../plan/pay-out';
import { holderKey, paymentHolders } from '../plan/rehearse';
import { sentence } from '../plan/settle';
import { countedOnce, decodeMovement } from '../scan/transfer-events';

/** The first check that does not hold. */
export async function brokenCheck(at: Snapshot, checks: Check[]): Promise<Check | undefined> {
  const words = await Promise.all(
    checks.map(async ({ address, read }) =>
      'slot' in read
        ? (await readSlots(at, [{ address, slot: read.slot }]))[0]
        : (await readData(at, [{ to: address, data: read.data }]))[0],
    ),
  );
  return zip(checks, words).find(([{ equals }, word]) => asNumber(word) !== asNumber(equals))?.[0];
}

/** How much of a payment some logs show. */
export function loggedAmount(logs: RpcLog[], { asset, from, to }: Payment): bigint {
  const moves = countedOnce(logs.map(decodeMovement).filter(isPresent), to);
  const own = moves.filter((move) => move.token === asset.token && move.from === from && move.to === to);
  return sum(
    own.flatMap(({ items, standard }) =>
      (items === 'oversized' ? [] : items).map(({ tokenId, amount }) => {
        // An early NFT logs its id where an amount would be.
        if (asset.standard === 'erc721' && standard === 'erc20') return amount === asset.tokenId ? 1n : 0n;
        return tokenId === asset.tokenId ? amount : 0n;
      }),
    ),
  );
}

/** Whether this much counts as the payment, allowing for rounding and a fee that drifted. */
export const delivers = ({ arrives }: Payment, arrived: bigint): boolean =>
  arrived > 0n && arrived >= arrives - arrives / 1000n - ROUNDING;

/** What each payment delivered in a block, by balances. Undefined where the endpoint no longer has that state. */
async function byBalances(chain: Chain, receipt: RpcReceipt, payments: Payment[]): Promise<(bigint | undefined)[]> {
  const block = Number(receipt.blockNumber);
  const holders = paymentHolders(payments);
  const [before = [], after = []] = await Promise.all(
    [block - 1, block].map(async (n) => readBalances(await pin(chain, n), holders)),
  );
  const fee = BigInt(receipt.gasUsed) * BigInt(receipt.effectiveGasPrice ?? 0) + BigInt(receipt.l1Fee ?? 0);
  const changes = new Map(
    holders.map((holder, index) => {
      const [from, to] = [before[index], after[index]];
      const paidGas = holder.asset.token === null && holder.account === toAddress(receipt.from);
      return [holderKey(holder), isPresent(from) && isPresent(to) ? to - from + (paidGas ? fee : 0n) : undefined];
    }),
  );
  return payments.map((payment) => {
    const { asset, from, to, amount } = payment;
    const [own, gain] = [from, to].map((account) => changes.get(holderKey({ asset, account })));
    if (own === undefined || gain === undefined) return undefined;
    if (payment.onward) return min(max(0n, -own), amount);
    if (delivers(payment, gain) && own < 0n) return min(gain, amount);
    // Either side may have had other dealings in the same block, so one side's balance with a second witness will do.
    const planned = sum(
      payments
        .filter(
          (other) => holderKey({ asset: other.asset, account: other.from }) === holderKey({ asset, account: from }),
        )
        .map((other) => other.amount),
    );
    const witnessed =
      asset.token === null
        ? -own === planned || gain === payment.arrives
        : delivers(payment, loggedAmount(receipt.logs, payment)) && (own < 0n || gain > 0n);
    return witnessed ? payment.arrives : own < 0n ? max(0n, min(gain, amount)) : 0n;
  });
}

/** Judges a mined step by what it changed, never by its status alone. */
export async function verifyStep(chain: Chain, step: Step, receipt: RpcReceipt): Promise<StepResult> {
  const where = { transaction: receipt.transactionHash, block: Number(receipt.blockNumber) };
  if (Number(receipt.status) !== 1) return { status: 'failed', ...where, note: 'The transaction reverted.' };
  const { payments, checks } = step;
  const measured = payments.length > 0 ? await byBalances(chain, receipt, payments) : [];
  const now = await pin(chain);
  if (measured.includes(undefined) && now.block - where.block < 16) {
    throw new StuckFundsError(`the balances after ${where.transaction} could not be read`, {
      next: 'Run stuck-funds resume.',
    });
  }
  const arrived = zip(payments, measured).map(
    ([payment, amount]) => amount ?? (payment.asset.token ? loggedAmount(receipt.logs, payment) : payment.arrives),
  );
  const missed = zip(payments, arrived).filter((pair) => !delivers(...pair));
  if (missed.length > 0) {
    const notes = missed.map(
      ([{ asset, to, arrives }, got]) =>
        `${checksum(to)} got ${describeAmount(got, asset)} of ${describeAmount(arrives, asset)}.`,
    );
    return {
      status: arrived.some((amount) => amount > 0n) ? 'partial' : 'failed',
      ...where,
      arrived,
      note: notes.join(' '),
    };
  }
  const broken = await brokenCheck(now, checks);
  if (broken)
    return {
      status: 'failed',
      ...where,
      arrived,
      note: sentence(`the transaction succeeded, but ${broken.otherwise}`),
    };
  const note = measured.includes(undefined)
    ? 'The endpoint no longer has that block’s balances, so it was judged by its receipt.'
    : undefined;
  if (step.to !== null) return { status: 'done', ...where, arrived, note };
  const created = receipt.contractAddress && toAddress(receipt.contractAddress);
  if (created && (await getCode(now, created)) !== '0x') return { status: 'done', ...where, created };
  return { status: 'failed', ...where, note: 'The transaction created no code.' };
}
