// Looks at a fleet cheaply, and in full only at the contracts where something has changed.
import { createHash } from 'node:crypto';
import { getCode, type Snapshot } from '../chain/chain';
import { explorerAdvice } from '../chain/explorer-advice';
import { crawlCalls, tryLogs } from '../chain/logs/log-limits';
import { collectLogs } from '../chain/logs/logs';
import { changeOf, tryEach } from '../chain/simulate/probe';
import { readSlots, supportsOverrides } from '../chain/simulate/state-overrides';
import { encodeRoute } from '../exits/call-template';
import { RECIPIENT, STRANGER } from '../exits/exit';
import { isOnChain } from '../history/history-cache';
import { readOwnLogs } from '../history/logs/own-logs';
import { type Inventory, type Target, takeInventories } from '../holdings/inventory';
import { type Address, checksum, type Hex, toAddress, wordOf } from '../model/address';
import { type AssetId, assetKey } from '../model/asset';
import type { Holding } from '../model/holding';
import type { ContractReport } from '../model/reports/report';
import { chunk, isPresent, totalOf, zip } from '../model/utils/collections';
import { bigintsAsStrings } from '../model/utils/text';
import type { ContractScan, ContractScanOptions } from '../scan/contract-scan';
import { scanInventories, withLogCache } from '../scan/scan-contracts';
import { contractReport } from '../scan/scan-report';
import type { AuditStore, Controls } from '../store/audit-state';
import { readControls, roleControls } from './read-controls';

/** What arrived by one transaction and is still there, dust aside. */
export interface ObservedArrival {
  block: number;
  transaction: Hex;
  /** Checksummed. */
  sender: string;
  amount: string;
  unclear: boolean;
  /**
   * The arrival is unclear, but may well be a mistake: a plain payment to a contract that has
   * payable functions.
   */
  isSuspect: boolean;
}

export interface Observation {
  address: Address;
  report: ContractReport;
  /** For each holding of the report. */
  arrivals: ObservedArrival[][];
  /** For each holding of the report, how much of what is stuck is dust. */
  dust: string[];
  unpriced?: boolean | undefined;
  facts: Controls;
  gaps: string[];
}

interface LastScan extends Observation {
  fingerprint: string;
  /** The holder's own logs have been looked at up to this block. */
  block: number;
  hash: Hex;
  scannedAt: number;
  /** Its admin's exits, to be tried again as a stranger. */
  exits: { key: string; to: Address; data: Hex }[];
}

/** A change that shows in no log, balance or early storage slot is found within this time. */
const RESCAN_AFTER_MS = 24 * 3_600_000;
const SLOTS_WATCHED = 12;
const EXITS_RETRIED = 4;
const CALLS_PER_RESCAN = 50;
const CONTRACTS_PER_QUERY = 500;

/** The call by which the holding's admin would release it. */
function exitToRetry(holder: Address, holding: Holding): LastScan['exits'][number] | undefined {
  const { asset, balance, owed, exit } = holding;
  if (exit.verdict !== 'admin' || !balance) return undefined;
  const [route] = exit.routes;
  if (!route || route.template === 'self') return undefined;
  const amount = balance === owed ? owed : balance - owed;
  const message = encodeRoute(route, { asset, holder, to: RECIPIENT, amount });
  if (!message || route.pays === 'fixed') return undefined;
  return { key: assetKey(asset), to: message.to, data: message.data };
}

function arrivalsOf({ claims }: Holding): ObservedArrival[] {
  return claims
    .filter(({ hold }) => !hold?.dust)
    .map(({ block, transaction, sender, amount, unclear, lot }) => ({
      block,
      transaction,
      sender: checksum(sender),
      amount: `${amount}`,
      unclear,
      isSuspect: unclear && lot.bypassesPayable === true,
    }));
}

function stuckDustOf({ claims }: Holding): string {
  return `${totalOf(claims.filter(({ hold, unclear }) => hold?.dust && !unclear))}`;
}

function lastScanOf(
  at: Snapshot,
  scanned: ContractScan,
  facts: Controls,
  fingerprint: string,
): LastScan {
  const { address, holdings, gaps } = scanned;
  const exits = holdings.map((holding) => exitToRetry(address, holding)).filter(isPresent);
  return {
    address,
    report: contractReport(scanned, at.id),
    arrivals: holdings.map(arrivalsOf),
    dust: holdings.map(stuckDustOf),
    unpriced: scanned.unpriced,
    facts,
    gaps,
    fingerprint,
    block: at.block,
    hash: at.blockHash,
    scannedAt: Date.now(),
    exits: exits.slice(0, EXITS_RETRIED),
  };
}

/** Those of one query's contracts that have logged. Where that cannot be told, all of them. */
async function whoLoggedAmong(at: Snapshot, group: LastScan[]): Promise<Address[]> {
  const lastBlocks = new Map(group.map(({ address, block }) => [address, block]));
  const contracts = [...lastBlocks.keys()];
  const from = Math.min(...lastBlocks.values()) + 1;
  const filters = [{ address: contracts }];
  const limit = await tryLogs(at, filters, from, at.block);
  // Past this, scanning them all again is cheaper than finding out.
  if (crawlCalls(limit, 1, from, at.block) > CALLS_PER_RESCAN * contracts.length) return contracts;
  const { logs, complete } = limit.logs
    ? { logs: limit.logs, complete: true }
    : await collectLogs(at, filters, from, at.block, { mostLogs: 20_000 });
  if (!complete) return contracts;
  const newLogs = logs.filter(
    ({ address, blockNumber }) => Number(blockNumber) > (lastBlocks.get(toAddress(address)) ?? 0),
  );
  return newLogs.map(({ address }) => toAddress(address));
}

/** The contracts that have logged since they were last looked at. */
async function whoLogged(at: Snapshot, lastScans: LastScan[]): Promise<Set<Address>> {
  const behind = lastScans.filter(({ block }) => block < at.block);
  const groups = chunk(behind, CONTRACTS_PER_QUERY).map((group) => whoLoggedAmong(at, group));
  return new Set((await Promise.all(groups)).flat());
}

/** The contracts whose last look was at a block that a reorg has replaced. */
async function whoWasReorged(at: Snapshot, lastScans: LastScan[]): Promise<Set<Address>> {
  const isKept = await Promise.all(lastScans.map((last) => isOnChain(at, last)));
  const reorged = lastScans.filter((_, index) => !isKept[index]);
  return new Set(reorged.map(({ address }) => address));
}

/** The contracts whose admin's exit now works for a stranger. */
async function whoOpened(
  at: Snapshot,
  lastScans: LastScan[],
  inventories: Inventory[],
): Promise<Set<Address>> {
  const held = new Map(inventories.map(({ target, balances }) => [target.address, balances]));
  const tries = lastScans.flatMap(({ address, exits }) =>
    exits.flatMap(({ key, to, data }) => {
      const asset = held.get(address)?.find((holding) => assetKey(holding.asset) === key)?.asset;
      if (!asset) return [];
      const call = { from: STRANGER, to, data, value: 0n };
      return [{ address, call, watches: [{ asset, account: address }] }];
    }),
  );
  if (tries.length === 0 || !(await supportsOverrides(at))) return new Set();
  const opened = new Set<Address>();
  for (const [{ address }, result] of zip(tries, await tryEach(at, tries))) {
    const balanceChange = changeOf(result, 0) ?? 0n;
    if (balanceChange < 0n) opened.add(address);
  }
  return opened;
}

async function fingerprintOf(
  at: Snapshot,
  { target, balances, reading }: Inventory,
  facts: Controls,
  slots: Hex[],
  listed: Set<Address>,
): Promise<string> {
  const { transfers } = reading.history;
  const held = balances.map(({ asset, balance }): [AssetId, bigint | null] => [asset, balance]);
  const state = [
    target,
    held,
    // A listed token is never spam.
    held.map(([{ token }]) => token !== null && listed.has(token)),
    transfers.length,
    transfers.at(-1)?.transaction,
    facts,
    slots,
    await getCode(at, target.address),
  ];
  return createHash('sha256').update(JSON.stringify(state, bigintsAsStrings)).digest('hex');
}

const mayHaveRoles = ({ profile }: ContractScan): boolean =>
  profile?.has('hasRole(bytes32,address)') ?? true;

/** What can be read of a contract without a scan. */
interface Glance {
  inventory: Inventory;
  facts: Controls;
  fingerprint: string;
  /** Since its last scan it has logged, a reorg has passed, or its exit has opened to strangers. */
  isDisturbed: boolean;
}

async function glanceAt(
  at: Snapshot,
  targets: Target[],
  lastScans: LastScan[],
  options: ContractScanOptions,
): Promise<Glance[]> {
  const slots = targets.flatMap(({ address }) =>
    Array.from({ length: SLOTS_WATCHED }, (_, slot) => ({ address, slot: `0x${wordOf(slot)}` })),
  );
  const [inventories, logged, reorged, words] = await Promise.all([
    takeInventories(at, targets, options),
    whoLogged(at, lastScans),
    whoWasReorged(at, lastScans),
    readSlots(at, slots),
    supportsOverrides(at),
  ]);
  const [controls, opened] = await Promise.all([
    readControls(at, inventories),
    whoOpened(at, lastScans, inventories),
  ]);
  const listed = new Set(options.tokens);
  const storages = chunk(words, SLOTS_WATCHED);
  const disturbed = new Set([...logged, ...reorged, ...opened]);
  return Promise.all(
    inventories.map(async (inventory, index) => {
      const facts = controls[index] as Controls;
      const storage = storages[index] as Hex[];
      const fingerprint = await fingerprintOf(at, inventory, facts, storage, listed);
      return {
        inventory,
        facts,
        fingerprint,
        isDisturbed: disturbed.has(inventory.target.address),
      };
    }),
  );
}

function isStillTrue(at: Snapshot, last: LastScan, glance: Glance): boolean {
  if (glance.isDisturbed || glance.fingerprint !== last.fingerprint) return false;
  if (last.gaps.length > 0 || glance.inventory.gaps.length > 0) return false;
  return last.block <= at.block && Date.now() - last.scannedAt < RESCAN_AFTER_MS;
}

/** Moves a scan that is still true on to this block. */
function carryForward(at: Snapshot, last: LastScan, inventory: Inventory): LastScan {
  // The contract has logged nothing since its last scan, so those blocks need not be read again.
  const { history } = inventory.reading;
  if (history.ownCursor >= last.block) history.ownCursor = at.block;
  if (last.block < at.block) inventory.save();
  return { ...last, block: at.block, hash: at.blockHash };
}

async function rescan(
  at: Snapshot,
  glances: Glance[],
  options: ContractScanOptions,
): Promise<LastScan[]> {
  const inventories = glances.map(({ inventory }) => inventory);
  // Own logs are read even where nothing is held, for the roles.
  await Promise.all(inventories.map(({ reading, save }) => readOwnLogs(at, reading, save)));
  const scans = await scanInventories(withLogCache(at, options), inventories, options);
  return zip(glances, scans).map(([{ inventory, facts, fingerprint }, scanned]) => {
    const { history } = inventory.reading;
    const isSampled = history.sampledFrom !== null;
    const areRolesRead = history.ownCursor >= at.block && (!isSampled || !mayHaveRoles(scanned));
    if (isSampled && !areRolesRead) {
      scanned.gaps.push(
        `${checksum(scanned.address)}: the endpoint does not list its role changes. To read them, ${explorerAdvice(at)}.`,
      );
    }
    const roles = areRolesRead ? roleControls(history) : {};
    return lastScanOf(at, scanned, { ...facts, ...roles }, fingerprint);
  });
}

export async function observe(
  at: Snapshot,
  targets: Target[],
  store: AuditStore,
  options: ContractScanOptions,
): Promise<Observation[]> {
  const lastScans = new Map<Address, LastScan>();
  for (const { address } of targets) {
    const last = store.readLastScan<LastScan>(address);
    if (last) lastScans.set(address, last);
  }

  const current = new Map<Address, LastScan>();
  const changed: Glance[] = [];
  for (const glance of await glanceAt(at, targets, [...lastScans.values()], options)) {
    const { address } = glance.inventory.target;
    const last = lastScans.get(address);
    if (last && isStillTrue(at, last, glance)) {
      current.set(address, carryForward(at, last, glance.inventory));
    } else {
      changed.push(glance);
    }
  }
  for (const scan of await rescan(at, changed, options)) current.set(scan.address, scan);

  for (const [address, scan] of current) {
    const isStored = JSON.stringify(scan) === JSON.stringify(lastScans.get(address));
    if (!isStored) store.writeLastScan(address, scan);
  }
  return targets.map(({ address }) => current.get(address) as LastScan);
}
