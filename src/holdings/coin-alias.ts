import { asNumber } from '../chain/abi';
import { balanceRead } from '../chain/assets';
import { quantity, type Snapshot } from '../chain/chain';
import { readData } from '../chain/read';
import { supportsOverrides } from '../chain/simulate/state-overrides';
import { type Address, toAddress } from '../model/address';
import type { Balance } from '../model/holding';

/** Polygon's and zkSync's system contracts, which log the native coin as a token. */
const SYSTEM_ALIASES = [
  '0x0000000000000000000000000000000000001010',
  '0x000000000000000000000000000000000000800a',
].map(toAddress);
const CELO = toAddress('0x471ece3750da237f93b8e339c536989b8978a438');

/**
 * Whether a token is the native coin under an ERC-20 address, so that both must count as one
 * holding.
 */
export async function isCoinAlias(
  at: Snapshot,
  holder: Address,
  { asset, balance }: Balance,
  coinBalance: bigint | null,
): Promise<boolean> {
  if (asset.standard !== 'erc20') return false;
  if (SYSTEM_ALIASES.includes(asset.token as Address)) return true;
  if (!coinBalance || balance !== coinBalance) return false;
  if (asset.token === CELO) return true;
  if (!(await supportsOverrides(at))) return false;
  // With the holder's native balance raised by 1, an alias reports 1 more too.
  const raised = coinBalance + 1n;
  const overrides = { [holder]: { balance: quantity(raised) } };
  const [reply] = await readData(at, [balanceRead({ asset, account: holder })], overrides);
  return asNumber(reply) === raised;
}
