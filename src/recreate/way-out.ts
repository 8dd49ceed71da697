// Whether the funds could leave a contract that does not exist yet. Its code is read at home, and tried here.
import { profileOf } from '../authority/profile';
import { getCode, type Snapshot } from '../chain/chain';
import { contractsAmong } from '../chain/contracts-among';
import type { ProbeOptions } from '../chain/simulate/probe';
import { type ExitSubject, isOpen } from '../exits/exit';
import { searchWaves } from '../exits/search-waves';
import type { Funds } from '../holdings/stranded';
import { type Address, checksum } from '../model/address';
import { assetName } from '../model/asset';
import { unique } from '../model/utils/collections';
import { Obstacle } from './obstacle';

export interface WayOutQuery {
  address: Address;
  funds: Funds[];
  admins: Address[];
  /** Those whom its creation names, and so may have made an admin that no getter shows. */
  suspects: Address[];
  /** The contracts that will have been made. */
  made: Set<Address>;
  afterwards: ProbeOptions;
}

export interface WayOut {
  /** The accounts that were seen to move the funds. */
  callers: Address[];
  warnings: string[];
}

/** A collection's count names no NFT to try. */
const canBeTried = ({ asset }: Funds): boolean => asset.standard !== 'erc721' || asset.tokenId !== null;

export async function requireWayOut(here: Snapshot, home: Snapshot, query: WayOutQuery): Promise<WayOut> {
  const { address, admins, suspects, made, afterwards } = query;
  const atHome = await profileOf(home, address);
  if (atHome.wallet) return { callers: [], warnings: [] };
  const subjects = query.funds
    .filter(canBeTried)
    .map(({ asset, balance }): ExitSubject => ({ asset, amount: balance }));
  if (subjects.length === 0) {
    const held = query.funds.length === 0 ? 'No funds were seen at the address' : 'It holds only NFTs';
    return { callers: [], warnings: [`${held}, so no way out was tried.`] };
  }

  // The search would put a changed copy of the code in place, where the creation has yet to put its own.
  const profile = { ...atHome, codeAddresses: [], named: unique([...admins, ...atHome.named, ...suspects]) };
  const { found } = await searchWaves(here, { profile, subjects, probe: afterwards }, subjects, true);
  const attempts = [...found.values()].flat();
  if (attempts.some((attempt) => isOpen(attempt) && attempt.pays !== 'fixed'))
    throw new Obstacle('none-found', `Once ${checksum(address)} is made, anyone can take the funds out of it.`);

  const callers = unique(attempts.filter((attempt) => !isOpen(attempt)).map(({ caller }) => caller));
  const contracts = (await contractsAmong(home, callers)).filter((caller) => !made.has(caller));
  const codes = await Promise.all(contracts.map((contract) => getCode(here, contract)));
  const absent = contracts.filter((_, place) => codes[place] === '0x');
  const stuck = subjects.filter((subject) => !found.get(subject)?.some(({ caller }) => !absent.includes(caller)));
  const wayOut = { callers: callers.filter((caller) => !absent.includes(caller)), warnings: [] };
  if (stuck.length === 0) return wayOut;

  const names = stuck.map(({ asset }) => assetName(asset)).join(', ');
  const canBeUpgraded = admins.length > 0 && atHome.proxy !== null && atHome.proxy.kind !== 'clone';
  if (canBeUpgraded)
    return { ...wayOut, warnings: [`No function was found that moves ${names}. It may take an upgrade.`] };
  if (stuck.length < subjects.length) return { ...wayOut, warnings: [`No way out was found for ${names}.`] };
  const [first] = absent;
  if (!first) throw new Obstacle('none-found', `It can be made here, but no way out of it was found for ${names}.`);
  throw new Obstacle(
    'none-found',
    `Only ${checksum(first)} can move its funds, and that contract is not on this chain.`,
    {
      next: 'Recreate that one first.',
    },
  );
}
