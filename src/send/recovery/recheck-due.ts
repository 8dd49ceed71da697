// Since a plan was made, another admin may have refunded its lots, or have taken what was stuck and left only deposits.
import { isAbout } from '../../books/lots/books';
import { getBlock, quantity, type Snapshot } from '../../chain/chain';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import { minedBlocks } from '../../chain/transactions';
import { decodeMovement } from '../../history/transfer-events';
import type { Address, Hex } from '../../model/address';
import { type Asset, type AssetId, assetKey, assetName, tokenOrZero } from '../../model/asset';
import type { Holding } from '../../model/holding';
import { describeFate } from '../../model/lot';
import type { PaidLot, Payment, ScanSettings, Step } from '../../model/plan';
import { groupBy, isPresent, sum, totalOf, unique } from '../../model/utils/collections';
import type { ExportedBatch } from '../../plan/payouts/exported-batches';
import type { ContractScan } from '../../scan/contract-scan';
import { scanContracts } from '../../scan/scan-contracts';
import type { Journal } from '../../store/journal';
import { openScanCache } from '../../store/scan-cache';
import { journalsOf } from '../journals';
import type { Session } from '../session';
import { journalledRefunds } from './journalled-refunds';
import { movesSincePlan, partiesOf } from './moves-since-plan';

/** For each function that a plan calls, the tokens that it has come to reach since the plan was made. */
export type NewTokens = Map<string, Promise<Asset[]>>;

export interface Rechecking extends Pick<Session, 'journal' | 'stateDir'> {
  /** In this run, a scan has found all of the plan's lots of the native coin still due. */
  coinIsChecked?: boolean;
  /** The plan's block was seen below one of its mined steps, so no reorg can replace it unnoticed. */
  planBlockStands?: boolean;
  newTokens?: NewTokens;
  /** The other plans' batches that are still to be executed. */
  batches?: Promise<ExportedBatch[]>;
}

/** Whether, outside the plan, a token has left the holder or reached someone who is to be refunded. */
async function tokensMoved(at: Snapshot, journal: Journal, holder: Address, payments: Payment[]): Promise<boolean> {
  const parties = new Set(partiesOf(payments));
  const { logs, complete, isListed } = await movesSincePlan(at, journal.plan, payments);
  const moves = logs.map(decodeMovement).filter(isPresent);
  return (
    !complete ||
    isListed ||
    moves.some(({ from, to, transaction }) => (from === holder || parties.has(to)) && !journal.accountsFor(transaction))
  );
}

/** The native coin has no logs to say. After one scan in a run, a change in the balances concerned is the sign. */
async function coinMayHaveMoved(
  at: Snapshot,
  { journal, coinIsChecked }: Rechecking,
  payments: Payment[],
): Promise<boolean> {
  const { block, held } = journal.plan;
  const coin = payments.filter(({ asset }) => asset.token === null);
  if (coin.length === 0) return false;
  if (!coinIsChecked || held.every(({ asset }) => asset.token !== null)) return true;
  const hasChanged = async (account: Address): Promise<boolean> => {
    const read = (tag: string): Promise<unknown> =>
      at.rpc.call('eth_getBalance', [account, tag], { impatient: true }).catch(nullIfRefused);
    const [before, now] = await Promise.all([quantity(block), at.tag].map(read));
    return before === null || before !== now;
  };
  return (await Promise.all(partiesOf(coin).map(hasChanged))).includes(true);
}

/** A reorg of the block that the plan was made at may have undone the mistakes themselves. */
async function isPlanBlockGone(run: Rechecking, at: Snapshot): Promise<boolean> {
  const { block, blockHash, steps } = run.journal.plan;
  if (!blockHash || run.planBlockStands) return false;
  const stands =
    [at.blockHash, at.header.parentHash].includes(blockHash) || (await getBlock(at, block))?.hash === blockHash;
  run.planBlockStands = stands && steps.some((_, step) => run.journal.stateOf({ step, phase: 'call' }).result?.block);
  return !stands;
}

async function locateTickets(at: Snapshot, tickets: Hex[], assets: AssetId[]) {
  const blocks = await minedBlocks(at, tickets);
  return blocks.length === tickets.length ? { assets, blocks } : undefined;
}

async function scanAgain(
  at: Snapshot,
  stateDir: string,
  address: Address,
  settings: ScanSettings,
  payments: Payment[],
): Promise<ContractScan> {
  const { fromBlock, tickets, overrides, fromExits } = settings;
  const assets = payments.map(({ asset }) => asset);
  const parties = new Set(partiesOf(payments));
  const journals = await journalsOf(at, stateDir);
  const [scanned] = await scanContracts(at, [{ address, fromBlock }], {
    only: unique(assets.map(tokenOrZero)),
    assets,
    follow: () => assets,
    tickets: tickets?.length ? () => locateTickets(at, tickets, assets) : undefined,
    isPaid: (payee) => parties.has(payee),
    fromExits,
    withoutExits: true,
    cache: openScanCache(stateDir, at.id, at.observer.note),
    records: (holder) => ({ ...journalledRefunds(journals, holder), tickets, overrides: new Map(overrides) }),
  });
  return scanned as ContractScan;
}

const covers = (there: bigint, wanted: bigint): boolean => there >= wanted || isAbout(wanted, there);

/** Why a lot must no longer be paid. From a wallet, it need only be due; from the contract, it must still be there. */
function problemWith(paid: PaidLot, holding: Holding, fromContract: boolean): string | undefined {
  const { transaction, sender, amount = 1n, purpose, lifted } = paid;
  const isIt = (it: { transaction: string; sender: Address }): boolean =>
    it.transaction === transaction && it.sender === (sender ?? it.sender);
  const lots = holding.lots.filter(isIt);
  if (!covers(sum(lots.map(({ left, due }) => (fromContract ? left : due))), fromContract ? amount : 1n)) {
    const fate = lots.flatMap(({ fates }) => fates).at(-1);
    const what = `what ${transaction} brought is no longer all due`;
    return fate ? `${what}: ${describeFate(fate, holding.asset).slice(0, -1)}` : what;
  }
  const hold = holding.claims.find(isIt)?.hold;
  return purpose !== 'sweep' && hold?.perhapsPaid && hold.reason !== lifted
    ? `the refund of ${transaction} is now held: ${hold.reason}`
    : undefined;
}

function firstProblem({ address, holdings, emptied, gaps }: ContractScan, payments: Payment[]): string | undefined {
  for (const [key, own] of groupBy(payments, ({ asset }) => assetKey(asset))) {
    const holding = [...holdings, ...emptied].find(({ asset }) => assetKey(asset) === key);
    const name = assetName((own[0] as Payment).asset);
    if (!holding) return `it cannot be told whose the ${name} in the contract is now`;
    const problem = own
      .flatMap(({ lots = [], from }) => lots.map((lot) => problemWith(lot, holding, from === address)))
      .find(isPresent);
    if (problem) return problem;
    // Where history is missing, deposits pass for unclear.
    const free = holding.stuck + (gaps.length === 0 ? holding.unclear : 0n);
    if (totalOf(own.filter(({ from }) => from === address)) > free)
      return `it would now take ${name} that may be owed to users`;
  }
  return undefined;
}

const isChecked = ({ from, lots = [] }: Payment, subject: Address | null): boolean =>
  from === subject || lots.some(({ purpose }) => purpose === 'refund');

/** Scans the contract again if anything has happened outside the plan, and says why a step must now not be sent. */
export async function recheckDue(
  run: Rechecking,
  at: Snapshot,
  step: Pick<Step, 'payments'>,
): Promise<string | undefined> {
  const { journal, stateDir } = run;
  const { subject, sparesOwed, block, steps } = journal.plan;
  const payments = step.payments.filter((payment) => isChecked(payment, subject));
  if (!subject || !sparesOwed || payments.length === 0) return undefined;
  const isGone = await isPlanBlockGone(run, at);
  if (!isGone && at.block <= block) return undefined;
  const moved = await Promise.all([tokensMoved(at, journal, subject, payments), coinMayHaveMoved(at, run, payments)]);
  if (!isGone && !moved.includes(true)) return undefined;

  const scanned = await scanAgain(at, stateDir, subject, sparesOwed, payments);
  const unpaid = steps.flatMap((other, index) =>
    journal.stateOf({ step: index, phase: 'call' }).result ? [] : other.payments,
  );
  if (moved[1])
    run.coinIsChecked = !firstProblem(
      scanned,
      unpaid.filter(({ asset, from }) => asset.token === null && from === subject),
    );
  return firstProblem(scanned, payments);
}

/** The same by a scan alone, for a plan that is not in the journal. */
export async function whyNotDue(
  at: Snapshot,
  stateDir: string,
  subject: Address,
  settings: ScanSettings,
  payments: Payment[],
): Promise<string | undefined> {
  const own = payments.filter((payment) => isChecked(payment, subject));
  return own.length > 0 ? firstProblem(await scanAgain(at, stateDir, subject, settings, own), own) : undefined;
}

/** Why a batch that is still to be executed should no longer be. */
export function staleReason(run: Rechecking, at: Snapshot): Promise<string | undefined> {
  const { subject, steps } = run.journal.plan;
  const pending = steps.filter((_, step) => run.journal.stateOf({ step, phase: 'call' }).result?.status === 'exported');
  return recheckDue(run, at, {
    payments: pending.flatMap(({ payments }) => payments.filter(({ from }) => from === subject)),
  });
}
