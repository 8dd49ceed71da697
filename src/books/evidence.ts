import { authorityOf } from '../chain/authority';
import type { Snapshot } from '../chain/chain';
import { type Profile, tokensKnownTo } from '../chain/profile';
import { readReserved } from '../chain/releasable';
import { readCoinHistory } from '../history/coin/coin-history';
import { coinUse } from '../history/coin/receiver';
import { findOrigins } from '../history/origins';
import { readOwnLogs } from '../history/own-logs';
import type { Inventory } from '../holdings/inventory';
import { type Address, checksum, type Hex, ZERO } from '../model/address';
import { type Asset, assetKey, assetName, isNft, tokenOrZero } from '../model/asset';
import { accountsOf } from '../model/authority';
import { descending, groupBy, isPresent, sum, unique, zip } from '../model/collections';
import type { Transfer } from '../model/history';
import { type Forward, type Forwarded, findForwarded } from './forwarded';
import { findHolds, MAYBE_REFUNDED } from './holds';
import { findPurposes } from './payouts';
import type { Evidence } from './split';

/** What is known from outside the chain's logs. */
export interface Testimony {
  /** Transactions that are said to have brought the native coin. */
  transactions?: Hex[] | undefined;
  /** Where the refund of a transaction goes, or went, instead of to its sender. */
  redirects?: Map<Hex, Address> | undefined;
  /** Payments of the native coin that this tool made out of the holder, or back into it. */
  coinPaid?: Transfer[] | undefined;
  /** The same, where the coin went on from the admin's wallet; `party` is who got it. */
  coinForwarded?: Forward[] | undefined;
  /** The transactions that those payments refunded. */
  coinRefunded?: Hex[] | undefined;
  putBack?: Set<Hex> | undefined;
}

export interface Gathered {
  evidence: Evidence[];
  /** Tokens that the contract knows of or has had deposits of. */
  used: Set<Address>;
  depositors: Set<Address>;
  gaps: string[];
}

/** Everyone whose plain transfer may be funding rather than a mistake. */
async function findAdmins(at: Snapshot, { named, proxy }: Profile, { reading }: Inventory): Promise<Set<Address>> {
  const granted = [...reading.history.mentions].flatMap(([address, { admin }]) => (admin ? [address] : []));
  const heads = unique([proxy?.admin, proxy?.beacon].filter(isPresent));
  const behind = await Promise.all([...heads, ...named.slice(0, 12)].map((address) => authorityOf(at, address)));
  return new Set([...named, ...granted, ...behind.flatMap(accountsOf)]);
}

function sendersByAmount(transfers: Transfer[]): Address[] {
  const plain = transfers.filter(({ incoming, origin }) => incoming && origin !== 'took-part');
  return unique(plain.sort((a, b) => descending(a.amount, b.amount)).map(({ party }) => party));
}

/** Reads what is needed to split each readable balance of an inventory. */
export async function gatherEvidence(
  at: Snapshot,
  inventory: Inventory,
  profile: Profile,
  testimony: Testimony,
): Promise<Gathered> {
  const { reading, target } = inventory;
  const { history } = reading;
  const holder = checksum(history.holder);
  const held = inventory.balances.flatMap(({ asset, balance }) => (balance ? [{ asset, balance }] : []));
  const tokens = unique(held.map(({ asset }) => asset.token).filter(isPresent));
  const coin = held.find(({ asset }) => asset.token === null);

  await readOwnLogs(at, reading, inventory.save);
  async function readOrigins(): Promise<string | undefined> {
    const stillHeld = new Set([...tokens, ...(coin ? inventory.aliases : [])]);
    return findOrigins(at, profile, history, ({ token }) => (token ? stillHeld.has(token) : coin !== undefined));
  }
  const [originGap, known, admins, reserves, use] = await Promise.all([
    readOrigins(),
    tokensKnownTo(at, profile, tokens),
    findAdmins(at, profile, inventory),
    profile.releasable?.ours ? readReserved(at, history.holder, [ZERO, ...tokens]) : undefined,
    coin && !profile.wallet ? coinUse(at, profile, coin.balance) : undefined,
  ]);
  const all = inventory.transfers();
  const coinHistory =
    coin &&
    (await readCoinHistory(at, profile, history, {
      balance: coin.balance,
      named: testimony.transactions ?? [],
      journalled: testimony.coinPaid ?? [],
      logged: all.filter(({ token }) => token === null),
      refunded: testimony.coinRefunded ?? [],
      redirects: testimony.redirects,
      admins: [...admins],
      use,
    }));

  const byAsset = groupBy([...all.filter(({ token }) => token !== null), ...(coinHistory?.transfers ?? [])], assetKey);
  const open = held.flatMap(({ asset }) => byAsset.get(assetKey(asset)) ?? []);
  const isInsider = (account: Address): boolean => admins.has(account) || profile.stored.includes(account);

  async function followOutflows(asset: Asset, balance: bigint): Promise<Forwarded & Pick<Evidence, 'purposeOf'>> {
    const transfers = byAsset.get(assetKey(asset)) ?? [];
    const purposeOf = await findPurposes(at, transfers, balance, isInsider);
    const { redirects, coinForwarded = [] } = testimony;
    if (asset.token === null && !coinHistory?.traced) return { purposeOf, forwards: coinForwarded };
    return { purposeOf, ...(await findForwarded(at, transfers, { isInsider, purposeOf, redirects })) };
  }
  const [holds, outflows] = await Promise.all([
    findHolds(at, sendersByAmount(open)),
    Promise.all(held.map(({ asset, balance }) => followOutflows(asset, balance))),
  ]);
  const deposits = [...byAsset.values()].flat().filter(({ origin }) => origin === 'took-part');
  const deposited = new Set(deposits.map(({ token }) => token));
  const gaps = originGap ? [`${holder}: ${originGap}`] : [];

  function fundingOf(asset: Asset): string | undefined {
    if (profile.wallet) return 'the holder is a wallet';
    if (profile.vests) return 'the holder is a vesting contract';
    if (target.expects?.includes(tokenOrZero(asset))) return 'the config expects it there';
    if (deposited.has(asset.token)) return 'the contract has had deposits of it';
    if (asset.token === null) return use?.purpose;
    return known.has(asset.token) ? 'the contract names this token' : undefined;
  }

  function reservedOf(asset: Asset): bigint | undefined {
    const reserved = reserves?.get(tokenOrZero(asset)) ?? undefined;
    if (reserved === 0n) return profile.releasable?.reservesAreComplete ? 0n : undefined;
    // Any reserve holds back a whole collection.
    return reserved !== undefined && isNft(asset) ? 2n ** 256n : reserved;
  }

  const evidence = zip(held, outflows).map(
    ([{ asset, balance }, { forwards, uncheckedUntil = -1, purposeOf }]): Evidence => {
      const transfers = byAsset.get(assetKey(asset)) ?? [];
      const reserved = reservedOf(asset);
      const net = sum(transfers.map(({ incoming, amount }) => (incoming ? amount : -amount)));
      // Missing blocks do no harm when they lie before all that is here, and what is here adds up.
      const unseen =
        asset.token !== null && reading.gaps.some(({ to }) => net !== balance || to >= (transfers[0]?.block ?? 0));
      const isSilent =
        asset.token !== null && transfers.length === 0 && !(asset.standard === 'erc721' && asset.tokenId === null);
      const silence =
        isSilent && history.from === 0 && reading.gaps.length === 0
          ? `${holder} holds ${assetName(asset)} (${checksum(tokenOrZero(asset))}), but no log shows it arriving. If the endpoint prunes history, use one that keeps it all.`
          : undefined;
      const mayBeRepaid = ({ transaction, block }: Transfer): boolean =>
        unseen ||
        block <= uncheckedUntil ||
        (asset.token === null && coinHistory?.maybeRefunded.has(transaction) === true);
      return {
        asset,
        balance,
        transfers: profile.wallet ? transfers.map((transfer) => ({ ...transfer, origin: 'plain' })) : transfers,
        forwarded: forwards,
        reserved,
        funding: fundingOf(asset),
        blind: unseen ? 'part of its history is unread' : undefined,
        silence,
        putBack: testimony.putBack,
        admins,
        holdOf: (transfer) => (mayBeRepaid(transfer) ? MAYBE_REFUNDED : (holds.get(transfer.party) ?? null)),
        purposeOf,
        redirectOf: ({ transaction }) => testimony.redirects?.get(transaction),
        ...(asset.token === null ? { traced: coinHistory?.traced === true } : {}),
      };
    },
  );
  const used = new Set([...known, ...tokens.filter((token) => deposited.has(token) || token === history.holder)]);
  return { evidence, used, depositors: new Set(deposits.map(({ party }) => party)), gaps };
}
