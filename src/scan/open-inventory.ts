// The first part of a scan's round: the facts are read, and the books opened from them.
import type { Profile } from '../authority/profile';
import type { ContractFacts } from '../books/facts';
import { type BooksSubject, type GatheredFacts, gatherFacts } from '../books/gather/gather-facts';
import { withExits } from '../books/keep-books';
import type { AssetBooks } from '../books/rules/evidence';
import { openBooks } from '../books/rules/open-books';
import type { Snapshot } from '../chain/chain';
import type { ExitQuery } from '../exits/find-exits';
import { isRescueFunction } from '../exits/known-functions';
import { readOwnLogs } from '../history/logs/own-logs';
import { readAssetBalances } from '../holdings/balances';
import type { Inventory } from '../holdings/inventory';
import { assetKey } from '../model/asset';
import type { Exit } from '../model/holding';
import { uniqueBy } from '../model/utils/collections';
import { readWorths, type Worths } from './appraise';
import type { ContractScanOptions } from './contract-scan';
import { prefetchExits } from './prefetch';

/** One contract that is being scanned. */
export interface ScanJob {
  at: Snapshot;
  inventory: Inventory;
  profile: Profile;
  options: ContractScanOptions;
}

type ExitProver = (query: Omit<ExitQuery, 'profile'>) => Promise<Exit[]>;

export interface OpenInventory {
  /** The assets whose books are kept. `facts.assets` and `books` are in the same order. */
  subjects: BooksSubject[];
  facts: GatheredFacts;
  books: AssetBooks[];
  worths: Worths;
  proveExits: ExitProver;
}

/** What is held, and what a ticket asks about though none of it is left. */
async function subjectsOf(
  at: Snapshot,
  { target, balances }: Inventory,
  { follow }: ContractScanOptions,
): Promise<BooksSubject[]> {
  const heldKeys = new Set(balances.map(({ asset }) => assetKey(asset)));
  const followed = uniqueBy(follow?.(target.address) ?? [], assetKey);
  const notHeld = followed
    .filter((id) => !heldKeys.has(assetKey(id)))
    .map((id) => ({ holder: target.address, id }));
  const emptied = (await readAssetBalances(at, notHeld)).filter(({ balance }) => balance === 0n);
  const subjects: BooksSubject[] = [];
  for (const { asset, balance } of [...balances, ...emptied]) {
    if (balance !== null) subjects.push({ asset, balance });
  }
  return subjects;
}

async function startProver({ at, inventory, profile, options }: ScanJob): Promise<ExitProver> {
  if (options.withoutExits) return async () => [];
  const { mentions, sampledFrom } = inventory.reading.history;
  const { hints, names } = options;
  const baseQuery = { profile, mentions, lacksRoles: sampledFrom !== null, hints, names };
  const prove = await prefetchExits(at, inventory, baseQuery);
  return (query) => prove({ ...baseQuery, ...query });
}

/** Prices are read beside the facts, and so are the exits where their query can be guessed. */
export async function openInventory(job: ScanJob): Promise<OpenInventory> {
  const { at, inventory, profile, options } = job;
  const { names, isToBePaid } = options;
  const { holder } = inventory.reading.history;

  const [subjects] = await Promise.all([
    subjectsOf(at, inventory, options),
    readOwnLogs(at, inventory.reading, inventory.save),
  ]);
  const proveExits = await startProver(job);
  const toPrice = options.withoutExits ? [] : subjects.filter(({ balance }) => balance > 0n);
  const records = options.records?.(holder) ?? {};
  const [worths, gathered] = await Promise.all([
    readWorths(at, holder, toPrice),
    gatherFacts(at, { inventory, profile, subjects, records, isRescueFunction, isToBePaid }),
  ]);

  let contract: ContractFacts = { ...gathered.contract, signatures: names, isToBePaid };
  if (options.fromExits) contract = withExits(contract, options.fromExits);
  const books = openBooks(contract, gathered.assets);
  return { subjects, facts: { ...gathered, contract }, books, worths, proveExits };
}
