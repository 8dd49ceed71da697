// What lies at addresses that have no code, for many addresses at once and without a crawl.
import type { RpcLog, Snapshot } from '../chain/chain';
import { getLogs } from '../chain/logs/logs';
import { asRpcError } from '../chain/rpc/rpc-error';
import { decodeMovement, type Movement, transferFilters } from '../history/transfer-events';
import type { Address } from '../model/address';
import { type Asset, type AssetId, assetKey } from '../model/asset';
import { StuckFundsError } from '../model/errors';
import { knownTokens, majorTokens } from '../model/tokens/known-tokens';
import { isLure } from '../model/tokens/lure';
import { chunk, groupBy, unique, uniqueBy, zip } from '../model/utils/collections';
import { type BalanceQuery, readAssetBalances } from './balances';

/** For more addresses than this, hundreds of balances each would be hundreds of calls. */
const FEW_ADDRESSES = 3;
const ADDRESSES_PER_QUERY = 1000;
/** A millionth of a coin, in wei. */
const COIN_DUST = 10n ** 12n;
/** In base units, of a token with six decimals or more. */
const TOKEN_DUST = 10n;
const WHOLE_LOGS = 'logs of the whole chain';
const COIN: AssetId = { standard: 'native', token: null, tokenId: null };

export interface Funds {
  asset: Asset;
  balance: bigint;
}

export interface StrandedOptions {
  /** Checked whether or not a log names them. */
  tokens?: Address[] | undefined;
  /** The same, for one address each. */
  assets?: BalanceQuery[] | undefined;
  /** Tokens that are passed over. */
  ignores?: ((token: Address) => boolean) | undefined;
}

export interface Stranded {
  /** Only the addresses that hold something, in the order in which they were given. */
  funds: Map<Address, Funds[]>;
  /** False where there may be other tokens, which could not be looked for. */
  isComplete: boolean;
}

/** The transfers to these addresses, if the endpoint lists those of the whole chain at once. */
async function incomingLogs(at: Snapshot, addresses: Address[]): Promise<RpcLog[] | undefined> {
  const { logWidth = Number.POSITIVE_INFINITY, noLogs } = at.limits;
  if (noLogs || logWidth <= at.block || at.lacks.has(WHOLE_LOGS)) return undefined;
  // The first filter is for what an account sends or wraps, which these cannot have done.
  const filters = chunk(addresses, ADDRESSES_PER_QUERY).flatMap((batch) =>
    transferFilters(batch).slice(1),
  );
  try {
    return (
      await Promise.all(filters.map((filter) => getLogs(at, filter, 0, at.block, true)))
    ).flat();
  } catch (error) {
    if (!asRpcError(error).isOutage) at.lacks.add(WHOLE_LOGS);
    return undefined;
  }
}

function assetsShownBy({ standard, token, to: holder, items }: Movement): BalanceQuery[] {
  // A collection's count takes one read, however many NFTs came.
  if (standard === 'erc721') return [{ holder, id: { standard, token, tokenId: null } }];
  if (items === 'oversized') return [];
  return items.map(({ tokenId }) => ({ holder, id: { standard, token, tokenId } }));
}

/** The known tokens whose balances are read beside those that the logs show. */
function knownTokensFor(chainId: number, addressCount: number, hasLogs: boolean): Address[] {
  const major = [...majorTokens(chainId).values()];
  if (addressCount <= FEW_ADDRESSES) return hasLogs ? major : knownTokens(chainId);
  return hasLogs ? [] : major;
}

/** Anyone can send dust, or a token that advertises a site, to any address. */
function isNegligible({ asset, balance }: Funds): boolean {
  if (asset.token === null) return balance < COIN_DUST;
  if (asset.symbol !== null && isLure(asset.symbol)) return true;
  const dust = (asset.decimals ?? 0) >= 6 ? TOKEN_DUST : 0n;
  return balance <= dust;
}

/** The coin, known tokens, and whatever the endpoint's logs show at once, dust and lures aside. */
export async function strandedFunds(
  at: Snapshot,
  addresses: Address[],
  { tokens = [], assets = [], ignores }: StrandedOptions = {},
): Promise<Stranded> {
  const holders = unique(addresses);
  if (holders.length === 0) return { funds: new Map(), isComplete: true };
  const logs = await incomingLogs(at, holders);
  const checked = [...tokens, ...knownTokensFor(at.id, holders.length, logs !== undefined)];
  const ids = [
    COIN,
    ...checked.map((token): AssetId => ({ standard: 'erc20', token, tokenId: null })),
  ];
  const movements = (logs ?? []).flatMap((log) => decodeMovement(log) ?? []);
  const byHolder = groupBy(
    [...movements.flatMap(assetsShownBy), ...assets],
    ({ holder }) => holder,
  );
  const wanted = holders
    .flatMap((holder) => [...(byHolder.get(holder) ?? []), ...ids.map((id) => ({ holder, id }))])
    .filter(({ id }) => !id.token || !ignores?.(id.token));
  const distinct = uniqueBy(wanted, ({ holder, id }) => holder + assetKey(id));

  const funds = new Map<Address, Funds[]>();
  const balances = await readAssetBalances(at, distinct);
  for (const [{ holder }, { asset, balance, problem, isUnanswered }] of zip(distinct, balances)) {
    if (isUnanswered)
      throw new StuckFundsError('the balances of addresses with no code are unread', {
        why: `For one of them, ${problem}.`,
        next: 'Run the command again, or use another endpoint.',
      });
    if (balance === null || isNegligible({ asset, balance })) continue;
    funds.set(holder, [...(funds.get(holder) ?? []), { asset, balance }]);
  }
  const hasUnlistedIds = movements.some(
    ({ standard, items }) => standard !== 'erc721' && items === 'oversized',
  );
  return { funds, isComplete: logs !== undefined && !hasUnlistedIds };
}
