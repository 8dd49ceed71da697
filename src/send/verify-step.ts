import { asNumber } from '../chain/abi';
import { getCode, type RpcReceipt, type Snapshot } from '../chain/chain';
import { readData } from '../chain/read';
import { readSlots } from '../chain/simulate/state-overrides';
import { type Address, checksum, toAddress } from '../model/address';
import { describeAmount } from '../model/asset';
import type { StepResult } from '../model/plan';
import type { Check, Step } from '../model/step';
import { zip } from '../model/utils/collections';
import { sentence } from '../model/utils/text';
import { arrivalsOf, delivers } from './arrivals';

/** The first check that does not hold. */
export async function brokenCheck(at: Snapshot, checks: Check[]): Promise<Check | undefined> {
  const words = await Promise.all(
    checks.map(async ({ address, read }) => {
      if ('slot' in read) return (await readSlots(at, [{ address, slot: read.slot }]))[0];
      return (await readData(at, [{ to: address, data: read.data }]))[0];
    }),
  );
  return checks.find(({ equals }, index) => asNumber(words[index]) !== asNumber(equals));
}

/** The contract that a step was to create, if it has code now. */
async function createdBy(
  now: Snapshot,
  { makes }: Step,
  { contractAddress }: RpcReceipt,
): Promise<Address | undefined> {
  const address = makes ?? (contractAddress && toAddress(contractAddress));
  if (!address || (await getCode(now, address)) === '0x') return undefined;
  return address;
}

/** Judges a mined step by what it changed, never by its status alone. */
export async function verifyStep(
  now: Snapshot,
  step: Step,
  receipt: RpcReceipt,
  coinBefore?: (bigint | null)[],
): Promise<StepResult> {
  const where = { transaction: receipt.transactionHash, block: Number(receipt.blockNumber) };
  if (Number(receipt.status) !== 1) {
    return { status: 'failed', ...where, note: 'The transaction reverted.' };
  }
  const { payments, checks } = step;
  const { arrived, byReceipt } = await arrivalsOf(now, step, receipt, coinBefore);
  if (arrived === 'unknown') {
    const note =
      'Its block hides whether it paid. Check the transaction on an explorer before you pay again.';
    return { status: 'partial', ...where, note };
  }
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
  if (broken) {
    const note = sentence(`the transaction succeeded, but ${broken.otherwise}`);
    return { status: 'failed', ...where, arrived, note };
  }
  if (step.to === null || step.makes) {
    const created = await createdBy(now, step, receipt);
    if (created) return { status: 'done', ...where, created };
    const place = step.makes ? ` at ${checksum(step.makes)}` : '';
    return { status: 'failed', ...where, note: `The transaction created no code${place}.` };
  }
  const note = byReceipt
    ? 'The endpoint no longer has that block’s balances, so it was judged by its receipt.'
    : undefined;
  return { status: 'done', ...where, arrived, note };
}
