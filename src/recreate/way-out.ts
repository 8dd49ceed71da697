// Whether the funds could leave a contract that does not exist yet. Its code is read at home, and
// tried here.
import { type Profile, profileOf } from '../authority/profile';
import type { Snapshot } from '../chain/chain';
import { contractsAmong } from '../chain/contracts-among';
import type { ProbeOptions } from '../chain/simulate/probe';
import { type ExitSubject, isOpen, type ProvenAttempt } from '../exits/exit';
import { searchWaves } from '../exits/search-waves';
import type { Funds } from '../holdings/stranded';
import { type Address, checksum } from '../model/address';
import { assetName } from '../model/asset';
import { unique } from '../model/utils/collections';
import type { Chains } from './action';
import { Obstacle } from './obstacle';

export interface WayOutQuery {
  address: Address;
  funds: Funds[];
  admins: Address[];
  /** The accounts that the creation names. One of them may be an admin that no getter shows. */
  suspects: Address[];
  /** The contracts that will have been made. */
  made: Set<Address>;
  afterwards: ProbeOptions;
}

export interface WayOut {
  /** The accounts that were seen to move the funds, by a function that is not open to anyone. */
  callers: Address[];
  /** The fixed recipients of the functions that anyone may call. */
  payees: Address[];
  warnings: string[];
  /** Set if none of the funds can leave. */
  obstacle?: Obstacle;
}

const NO_SEARCH: WayOut = { callers: [], payees: [], warnings: [] };

/** An ERC-721 balance with no token id is only a count, and names no NFT to move. */
const canBeTried = ({ asset }: Funds): boolean =>
  asset.standard !== 'erc721' || asset.tokenId !== null;

/** Those of the callers that are contracts at home, and will not be here. */
async function absentAmong(
  { here, home }: Chains,
  callers: Address[],
  made: Set<Address>,
): Promise<Address[]> {
  const contracts = (await contractsAmong(home, callers)).filter((caller) => !made.has(caller));
  const present = await contractsAmong(here, contracts);
  return contracts.filter((contract) => !present.includes(contract));
}

function noWayOut(address: Address, assets: string, absentCaller: Address | undefined): Obstacle {
  const name = checksum(address);
  if (!absentCaller) {
    return new Obstacle(
      'none-found',
      `${name} can be made here, but no way out of it was found for ${assets}.`,
    );
  }
  const only = `Only ${checksum(absentCaller)} can move the funds of ${name}, and that contract is not on this chain.`;
  return new Obstacle('none-found', only, { next: 'Recreate that one first.' });
}

/**
 * The calls that move each subject out, once the contract has been made here. A function by which
 * anyone could take the funds is an obstacle.
 */
async function searchAfterCreation(
  here: Snapshot,
  { address, admins, suspects, afterwards }: WayOutQuery,
  atHome: Profile,
  subjects: ExitSubject[],
): Promise<Map<ExitSubject, ProvenAttempt[]>> {
  // With `codeAddresses`, the search would put a changed copy of the code where the creation has
  // yet to put its own.
  const profile = {
    ...atHome,
    codeAddresses: [],
    named: unique([...admins, ...atHome.named, ...suspects]),
  };
  const search = { profile, subjects, probe: afterwards };
  const { found: attemptsBySubject } = await searchWaves(here, search, subjects, true);
  const attempts = [...attemptsBySubject.values()].flat();
  if (attempts.some((attempt) => isOpen(attempt) && attempt.pays !== 'fixed')) {
    throw new Obstacle(
      'none-found',
      `Once ${checksum(address)} is made, anyone can take the funds out of it.`,
    );
  }
  return attemptsBySubject;
}

export async function findWayOut(chains: Chains, query: WayOutQuery): Promise<WayOut> {
  const { address, funds, admins, made } = query;
  const atHome = await profileOf(chains.home, address);
  if (atHome.wallet) return NO_SEARCH;
  const subjects = funds
    .filter(canBeTried)
    .map(({ asset, balance }): ExitSubject => ({ asset, amount: balance }));
  if (subjects.length === 0) {
    const held = funds.length === 0 ? 'No funds were seen at' : 'Only NFTs were seen at';
    return { ...NO_SEARCH, warnings: [`${held} ${checksum(address)}, so no way out was tried.`] };
  }

  const attemptsBySubject = await searchAfterCreation(chains.here, query, atHome, subjects);
  const attempts = [...attemptsBySubject.values()].flat();
  const restricted = attempts.filter((attempt) => !isOpen(attempt));
  const callers = unique(restricted.map(({ caller }) => caller));
  const payees = unique(attempts.filter(isOpen).flatMap(({ payee }) => payee ?? []));
  const absent = await absentAmong(chains, callers, made);
  const canActHere = (caller: Address): boolean => !absent.includes(caller);
  const wayOut = { callers: callers.filter(canActHere), payees, warnings: [] };
  const stuck = subjects.filter(
    (subject) => !attemptsBySubject.get(subject)?.some(({ caller }) => canActHere(caller)),
  );
  if (stuck.length === 0) return wayOut;

  const assets = stuck.map(({ asset }) => assetName(asset)).join(', ');
  const canBeUpgraded = admins.length > 0 && atHome.proxy !== null && atHome.proxy.kind !== 'clone';
  if (canBeUpgraded) {
    const warning = `No function was found that moves ${assets}. It may take an upgrade.`;
    return { ...wayOut, warnings: [warning] };
  }
  if (stuck.length < subjects.length) {
    return { ...wayOut, warnings: [`No way out was found for ${assets}.`] };
  }
  return { ...wayOut, obstacle: noWayOut(address, assets, absent[0]) };
}
