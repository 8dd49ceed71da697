import type { Profile } from '../authority/profile';
import type { AssetFacts, Records } from '../books/facts';
import type { Names } from '../exits/search/argument-orders';
import { type Inventory, type InventoryOptions, isChosen } from '../holdings/inventory';
import type { Address } from '../model/address';
import type { AssetId } from '../model/asset';
import type { Transfer } from '../model/history';
import type { Balance, FromExits, Holding } from '../model/holding';
import type { Lot } from '../model/lot';
import type { ProxyInfo } from '../model/proxy';
import { groupDigits } from '../model/utils/text';
import type { Guards } from './guards';

export interface ContractScanOptions extends InventoryOptions {
  /** Accounts to try first as callers, such as the signer. */
  hints?: Address[] | undefined;
  names?: Names | undefined;
  records?(holder: Address): Records;
  /** From an earlier scan, for one that is made without exits. */
  fromExits?: FromExits | undefined;
  withoutExits?: boolean | undefined;
  /**
   * Holdings that would fetch fewer dollars are left out, unless `only` names them. NFTs have no
   * price, and stay.
   */
  minUsd?: number | undefined;
  /** Nothing is to be done with spam, so no way out is sought for it. */
  passesOverSpam?: boolean | undefined;
  /** Whether a lot may be paid on the strength of this scan. */
  isToBePaid?: ((lot: Lot) => boolean) | undefined;
}

export interface BalanceScan {
  address: Address;
  proxy: ProxyInfo | null;
  holdings: Balance[];
  gaps: string[];
}

export interface ContractScan extends BalanceScan, Guards {
  holdings: Holding[];
  /** Null when the endpoint failed before the contract could be studied. */
  profile: Profile | null;
  /** The accounts that the contract names or has given a role, with those who stand behind them. */
  admins?: Address[] | undefined;
  /** Not all of its history was read for all tokens, so it may hold some that were not found. */
  mayLackTokens?: boolean | undefined;
  /** Where its history was read from. */
  fromBlock: number;
  /**
   * The scan was about tickets, and read their assets' history only from this block. Before it, the
   * contract held none.
   */
  ticketsFrom: number | undefined;
  /** The holdings that `minUsd` left out. */
  belowMinUsd: Holding[];
  /** The endpoint would not quote, so a `usd` of null does not mean that there is no market. */
  unpriced?: boolean | undefined;
  /** The assets that were followed, and of which nothing is left. */
  emptied: Holding[];
  /** The tokens that have come in, as far as its history was read. */
  inflows: Transfer[];
  /** The payments of the native coin, if its books were kept. */
  coin?: Pick<AssetFacts, 'transfers' | 'untraced' | 'mayLackOutflows'> | undefined;
  /** Who last got its ERC-20s, the latest first. */
  lastPayees: { asset: AssetId; account: Address }[];
  fromExits?: FromExits | undefined;
}

export function balanceScanOf({ target, proxy, balances, gaps, only }: Inventory): BalanceScan {
  return {
    address: target.address,
    proxy,
    gaps,
    holdings: balances.filter(({ asset }) => isChosen(asset, only)),
  };
}

export function unreadOlderHistoryNote({ ticketsFrom }: ContractScan): string[] {
  if (!ticketsFrom) return [];
  const block = groupDigits(ticketsFrom);
  return [
    `Nothing before block ${block} was read, since the contract held none of it just before that.`,
  ];
}
