import { asNumber } from '../chain/abi';
import { balanceIn, balanceRead } from '../chain/assets';
import type { Snapshot } from '../chain/chain';
import { asDecimals, asSymbol, decimalsRead, symbolRead } from '../chain/metadata';
import { GAS_PER_READ, type Reply, readAll } from '../chain/read';
import type { Address } from '../model/address';
import { type Asset, type AssetId, nativeAsset } from '../model/asset';
import type { Balance } from '../model/holding';
import { chunk, isPresent, unique, zip } from '../model/utils/collections';
import { groupDigits } from '../model/utils/text';

export interface BalanceQuery {
  holder: Address;
  id: AssetId & Pick<Asset, 'dialect'>;
}

function problemWith(reply: Reply): string {
  if (reply.failure === 'endpoint') return `the endpoint did not answer (${reply.error?.said})`;
  if (reply.failure === 'out-of-gas') {
    return `its balance takes more than ${groupDigits(GAS_PER_READ)} gas to read`;
  }
  if (reply.failure) return 'the call for its balance reverts';
  return 'the call for its balance returns nothing';
}

/** Where the balance is null, `reply` shows why. */
function balanceOrProblem(asset: Asset, balance: bigint | null, reply: Reply): Balance {
  if (balance !== null) return { asset, balance };
  const problem = problemWith(reply);
  if (reply.failure === 'endpoint') return { asset, balance, problem, isUnanswered: true };
  return { asset, balance, problem };
}

/** Reads balances, symbols and decimals together, for any number of holders. */
export async function readAssetBalances(at: Snapshot, wanted: BalanceQuery[]): Promise<Balance[]> {
  const tokens = unique(wanted.map(({ id }) => id.token).filter(isPresent));
  const queries = wanted.map(({ holder, id }) => ({
    account: holder,
    asset: { ...id, symbol: null, decimals: null },
  }));
  const metadataReads = tokens.flatMap((token) => [symbolRead(token), decimalsRead(token)]);
  const replies = await readAll(at, [...metadataReads, ...queries.map(balanceRead)]);
  const metadataReplies = replies.slice(0, metadataReads.length);
  const metadata = new Map(zip(tokens, chunk(metadataReplies, 2)));
  const balanceReplies = replies.slice(metadataReads.length);

  return zip(queries, balanceReplies).map(([query, reply]): Balance => {
    const { token, standard } = query.asset;
    if (!token) return balanceOrProblem(nativeAsset(at.id), asNumber(reply.data), reply);

    const [symbol, decimals] = metadata.get(token) ?? [];
    const asset: Asset = {
      ...query.asset,
      symbol: asSymbol(symbol?.data ?? null),
      decimals: standard === 'erc20' ? asDecimals(decimals?.data ?? null) : null,
    };
    // Without its decimals an amount would be read in the wrong unit, so a lost answer spoils the
    // whole reading.
    if (decimals?.failure === 'endpoint') return balanceOrProblem(asset, null, decimals);
    return balanceOrProblem(asset, balanceIn(reply, query), reply);
  });
}
