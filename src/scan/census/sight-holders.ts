// What each account holds, and what kind of account it is. Hundreds share each call.
import { asWallet } from '../../authority/profile';
import { walletKindOf } from '../../authority/wallet-kind';
import { asNumber } from '../../chain/abi';
import { balanceRead } from '../../chain/assets';
import type { Snapshot } from '../../chain/chain';
import { interfaceOf } from '../../chain/code/contract-interface';
import { prefetchCodes } from '../../chain/code/prefetch-codes';
import { resolveProxy } from '../../chain/code/proxy';
import { contractsAmong } from '../../chain/contracts-among';
import { readData } from '../../chain/read';
import type { Address } from '../../model/address';
import type { HolderKind, Sighting } from '../../model/census';
import { chunk, zip } from '../../model/utils/collections';
import { groupDigits } from '../../model/utils/text';
import { type CensusRun, forOneRound } from './census-run';

/** Each round takes about ten calls, which is the most that an interruption loses. */
const ACCOUNTS_PER_ROUND = 2700;
const CONTRACTS_PER_ROUND = 500;

async function readBalances(
  { at, token }: CensusRun,
  accounts: Address[],
): Promise<(bigint | null)[]> {
  const reads = accounts.map((account) => balanceRead({ asset: token, account }));
  return (await readData(at, reads)).map(asNumber);
}

/**
 * A balance can change with no log, as in a rebase. What an earlier run made of that contract is
 * then dropped.
 */
export async function forgetChangedContracts(run: CensusRun): Promise<void> {
  const { at, sightings } = run;
  const earlier = [...sightings].filter(
    ([, { block, kind }]) => block < at.block && (kind === 'contract' || kind === 'releasable'),
  );
  const accounts = earlier.map(([account]) => account);
  const balances = await readBalances(run, accounts);
  for (const [[account, sighting], balance] of zip(earlier, balances)) {
    if (balance !== sighting.balance) sightings.delete(account);
  }
}

function firstKind(balance: bigint | null, hasCode: boolean): HolderKind {
  if (hasCode) return 'unsorted';
  // An ERC-721 refuses to count what address zero has.
  return balance ? 'key' : 'empty';
}

/** Reads the balance of each account that has no sighting, and whether it is a contract. */
export async function sightAccounts(run: CensusRun, accounts: Address[]): Promise<void> {
  const { at, sightings } = run;
  const unsighted = accounts.filter((account) => !sightings.has(account));
  let done = accounts.length - unsighted.length;
  for (const round of chunk(unsighted, ACCOUNTS_PER_ROUND)) {
    at.observer.progress(
      `Reading balances: ${groupDigits(done)} of ${groupDigits(accounts.length)} accounts`,
    );
    const balances = zip(round, await readBalances(run, round));
    const holders = balances.filter(([, balance]) => balance !== 0n).map(([account]) => account);
    const contracts = new Set(await contractsAmong(at, holders));
    for (const [account, balance] of balances) {
      sightings.set(account, {
        block: at.block,
        kind: firstKind(balance, contracts.has(account)),
        balance,
      });
    }
    done += round.length;
    run.saveNowAndThen();
  }
}

/** As in a scan, nothing in a wallet counts as stuck, unless the wallet is a Releasable. */
async function contractKind(at: Snapshot, address: Address): Promise<HolderKind> {
  const contractInterface = await interfaceOf(at, address);
  if (contractInterface.has('allowUnlocked()')) return 'releasable';
  if (walletKindOf(contractInterface)) return 'wallet';
  return (await asWallet(at, address, [])) ? 'wallet' : 'contract';
}

async function contractKinds(at: Snapshot, contracts: Address[]): Promise<HolderKind[]> {
  await prefetchCodes(at, contracts);
  const proxies = await Promise.all(contracts.map((address) => resolveProxy(at, address)));
  const implementations = proxies.flatMap((proxy) => proxy?.facets ?? proxy?.implementation ?? []);
  await prefetchCodes(at, implementations);
  return Promise.all(contracts.map((address) => contractKind(at, address)));
}

/** Tells the wallets from the contracts in which the token can be stuck. */
export async function sortContracts(run: CensusRun, holders: [Address, Sighting][]): Promise<void> {
  const { at } = run;
  const unsorted = holders.filter(([, { kind }]) => kind === 'unsorted');
  let done = 0;
  for (const round of chunk(unsorted, CONTRACTS_PER_ROUND)) {
    at.observer.progress(
      `Reading code: ${groupDigits(done)} of ${groupDigits(unsorted.length)} contracts`,
    );
    const contracts = round.map(([address]) => address);
    const kinds = await contractKinds(forOneRound(at), contracts);
    for (const [[, sighting], kind] of zip(round, kinds)) sighting.kind = kind;
    done += round.length;
    run.saveNowAndThen();
  }
}
