// What a machine that has only a distributor's list can learn of it from the chain.
import { findAdmins } from '../../authority/find-admins';
import { profileOf } from '../../authority/profile';
import { asNumber, selectorOf } from '../../chain/abi';
import { getBlock, type Snapshot } from '../../chain/chain';
import { contractsAmong } from '../../chain/contracts-among';
import { creationBlock } from '../../chain/creation';
import { bisect } from '../../chain/logs/page-blocks';
import { readData } from '../../chain/read';
import { nullIfRefused } from '../../chain/rpc/rpc-error';
import { recentTransfers } from '../../history/logs/recent-transfers';
import { decodeMovement } from '../../history/transfer-events';
import type { Address } from '../../model/address';
import type { Asset } from '../../model/asset';
import { emptyHistory, type History } from '../../model/history';
import { isPresent, unique, uniqueBy } from '../../model/utils/collections';

export const CLAIM_DAYS = 365;

/**
 * Without old state, a distributor's deadline says when it was made. Failing that, every block
 * counts.
 */
export async function deploymentBlock(at: Snapshot, distributor: Address): Promise<number> {
  const created = await creationBlock(at, distributor);
  if (created !== null) return created;
  const [answer] = await readData(at, [{ to: distributor, data: selectorOf('deadline()') }]);
  const deadline = asNumber(answer);
  const madeAt = Number(deadline ?? 0n) - CLAIM_DAYS * 86_400;
  if (madeAt > at.timestamp) return 0;
  return bisect(0, at.block, async (block) => {
    const header = await getBlock(at, block).catch(nullIfRefused);
    return header === null || Number(header.timestamp) >= madeAt;
  });
}

/** The accounts that first sent the distributor each of these tokens. */
export async function fundersOf(
  at: Snapshot,
  distributor: Address,
  assets: Asset[],
  since: number,
): Promise<Address[]> {
  const { logs } = await recentTransfers(at, [distributor], assets, since);
  const moves = logs.map(decodeMovement).filter(isPresent);
  const inflows = moves.filter(
    ({ to, items }) => to === distributor && items !== 'oversized' && items[0]?.amount,
  );
  return unique(uniqueBy(inflows, ({ token }) => token).map(({ from }) => from));
}

/** For each account: its admins if it is a contract, and otherwise the account itself. */
export async function insidersOf(
  at: Snapshot,
  accounts: Address[],
  historyOf: (contract: Address) => History | undefined = () => undefined,
): Promise<Address[]> {
  const contracts = await contractsAmong(at, accounts);
  const admins = contracts.map(async (contract) => {
    const history = historyOf(contract) ?? emptyHistory(contract, 0);
    const profile = await profileOf(at, contract);
    const { adminAccounts } = await findAdmins(at, profile, history);
    return [...adminAccounts];
  });
  const keys = accounts.filter((account) => !contracts.includes(account));
  return unique([...keys, ...(await Promise.all(admins)).flat()]);
}
