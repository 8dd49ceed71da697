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
import { chunk, sum, zip } from '../model/utils/collections';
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

function lastScanOf(
  at: Snapshot,
  scanned: ContractScan,
  facts: Controls,
  fingerprint: string,
): LastScan {
  const { address, holdings, gaps } = scanned;
  const exitOf = ({ asset, balance, owed, exit }: Holding): LastScan['exits'] => {
    if (exit.verdict !== 'admin' || !balance) return [];
    const [route] = exit.routes;
    if (!route || route.template === 'self') return [];
    const amount = balance === owed ? owed : balance - owed;
    const message = encodeRoute(route, { asset, holder: address, to: RECIPIENT, amount });
    if (!message || route.pays === 'fixed') return [];
    return [{ key: assetKey(asset), to: message.to, data: message.data }];
  };
  return {
    address,
    report: contractReport(scanned, at.id),
    arrivals: holdings.map(({ claims }) =>
      claims
        .filter(({ hold }) => !hold?.dust)
        .map(({ block, transaction, sender, amount, unclear, lot }) => ({
          block,
          transaction,
          sender: checksum(sender),
          amount: `${amount}`,
          unclear,
          isSuspect: unclear && lot.bypassesPayable === true,
        })),
    ),
    dust: holdings.map(({ claims }) => {
      const dustClaims = claims.filter(({ hold, unclear }) => hold?.dust && !unclear);
      return `${sum(dustClaims.map(({ amount }) => amount))}`;
    }),
    unpriced: scanned.unpriced,
    facts,
    gaps,
    fingerprint,
    block: at.block,
    hash: at.blockHash,
    scannedAt: Date.now(),
    exits: holdings.flatMap(exitOf).slice(0, EXITS_RETRIED),
  };
}

/** The contracts that have logged since they were last looked at. */
async function whoLogged(at: Snapshot, lastScans: LastScan[]): Promise<Set<Address>> {
  const behind = lastScans.filter(({ block }) => block < at.block);
  const groups = chunk(behind, CONTRACTS_PER_QUERY).map(async (group) => {
    const since = new Map(group.map(({ address, block }) => [address, block]));
    const from = Math.min(...since.values()) + 1;
    const filters = [{ address: [...since.keys()] }];
    const limit = await tryLogs(at, filters, from, at.block);
    // Past this, scanning them all again is cheaper than finding out.
    if (crawlCalls(limit, 1, from, at.block) > CALLS_PER_RESCAN * since.size)
      return [...since.keys()];
    const { logs, complete } = limit.logs
      ? { logs: limit.logs, complete: true }
      : await collectLogs(at, filters, from, at.block, { mostLogs: 20_000 });
    const fresh = logs.filter(
      ({ address, blockNumber }) => Number(blockNumber) > (since.get(toAddress(address)) ?? 0),
    );
    return complete ? fresh.map(({ address }) => toAddress(address)) : [...since.keys()];
  });
  return new Set((await Promise.all(groups)).flat());
}

/** The contracts whose last look was at a block that a reorg has replaced. */
async function whoWasReorged(at: Snapshot, lastScans: LastScan[]): Promise<Set<Address>> {
  const standing = await Promise.all(lastScans.map((last) => isOnChain(at, last)));
  return new Set(lastScans.filter((_, n) => !standing[n]).map(({ address }) => address));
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
      return [
        {
          address,
          call: { from: STRANGER, to, data, value: 0n },
          watches: [{ asset, account: address }],
        },
      ];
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
  const slots = targets.flatMap(({ address }) =>
    Array.from({ length: SLOTS_WATCHED }, (_, slot) => ({ address, slot: `0x${wordOf(slot)}` })),
  );
  const [inventories, logged, reorged, words] = await Promise.all([
    takeInventories(at, targets, options),
    whoLogged(at, [...lastScans.values()]),
    whoWasReorged(at, [...lastScans.values()]),
    readSlots(at, slots),
    supportsOverrides(at),
  ]);
  const [facts, opened] = await Promise.all([
    readControls(at, inventories),
    whoOpened(at, [...lastScans.values()], inventories),
  ]);
  const listed = new Set(options.tokens);
  const stored = chunk(words, SLOTS_WATCHED);
  const fingerprints = await Promise.all(
    inventories.map((inventory, n) =>
      fingerprintOf(at, inventory, facts[n] as Controls, stored[n] as Hex[], listed),
    ),
  );

  const current = new Map<Address, LastScan>();
  const changed = inventories.filter((inventory, n) => {
    const { address } = inventory.target;
    const last = lastScans.get(address);
    const isUnchanged =
      last &&
      last.fingerprint === fingerprints[n] &&
      last.block <= at.block &&
      !reorged.has(address) &&
      Date.now() - last.scannedAt < RESCAN_AFTER_MS;
    if (
      !isUnchanged ||
      last.gaps.length + inventory.gaps.length > 0 ||
      logged.has(address) ||
      opened.has(address)
    )
      return true;
    // The contract has logged nothing since its last scan, so those blocks need not be read again.
    const { history } = inventory.reading;
    if (history.ownCursor >= last.block) history.ownCursor = at.block;
    if (last.block < at.block) inventory.save();
    current.set(address, { ...last, block: at.block, hash: at.blockHash });
    return false;
  });

  // Own logs are read even where nothing is held, for the roles.
  await Promise.all(changed.map(({ reading, save }) => readOwnLogs(at, reading, save)));
  for (const [inventory, scanned] of zip(
    changed,
    await scanInventories(withLogCache(at, options), changed, options),
  )) {
    const n = inventories.indexOf(inventory);
    const { history } = inventory.reading;
    const hasRoles =
      history.ownCursor >= at.block && (history.sampledFrom === null || !mayHaveRoles(scanned));
    if (!hasRoles && history.sampledFrom !== null)
      scanned.gaps.push(
        `${checksum(scanned.address)}: the endpoint does not list its role changes. To read them, ${explorerAdvice(at)}.`,
      );
    current.set(
      scanned.address,
      lastScanOf(
        at,
        scanned,
        { ...facts[n], ...(hasRoles && roleControls(history)) },
        fingerprints[n] as string,
      ),
    );
  }
  for (const [address, last] of current)
    if (JSON.stringify(last) !== JSON.stringify(lastScans.get(address)))
      store.writeLastScan(address, last);
  return targets.map(({ address }) => current.get(address) as LastScan);
}
