import { asNumber } from '../chain/abi';
import { balanceIn, balanceRead } from '../chain/assets';
import type { Snapshot } from '../chain/chain';
import { asDecimals, asSymbol, decimalsRead, symbolRead } from '../chain/metadata';
import { GAS_PER_READ, type Reply, readAll } from '../chain/read';
import type { Address } from '../model/address';
import { type Asset, type AssetId, nativeAsset } from '../model/asset';
import type { Balance } from '../model/holding';
import { isPresent, unique, zip } from '../model/utils/collections';
import { groupDigits } from '../model/utils/text';

export interface Wanted {
  holder: Address;
  id: AssetId & Pick<Asset, 'dialect'>;
}

function problemWith(reply: Reply): string {
  if (reply.failure === 'endpoint') return `the endpoint did not answer (${reply.error?.said})`;
  if (reply.failure === 'out-of-gas') return `its balance takes more than ${groupDigits(GAS_PER_READ)} gas to read`;
  return reply.failure ? 'the call for its balance reverts' : 'the call for its balance returns nothing';
}

/** Reads balances, symbols and decimals together, for any number of holders. */
export async function readWanted(at: Snapshot, wanted: Wanted[]): Promise<Balance[]> {
  const tokens = unique(wanted.map(({ id }) => id.token).filter(isPresent));
  const holders = wanted.map(({ holder, id }) => ({ account: holder, asset: { ...id, symbol: null, decimals: null } }));
  const replies = await readAll(at, [
    ...tokens.flatMap((token) => [symbolRead(token), decimalsRead(token)]),
    ...holders.map(balanceRead),
  ]);
  const positions = new Map(tokens.map((token, index) => [token, 2 * index]));

  return zip(holders, replies.slice(2 * tokens.length)).map(([holder, reply]): Balance => {
    const { token, standard } = holder.asset;
    const position = token ? (positions.get(token) as number) : 0;
    const [symbol, decimals] = replies.slice(position, position + 2);
    const asset: Asset = token
      ? {
          ...holder.asset,
          symbol: asSymbol(symbol?.data ?? null),
          decimals: standard === 'erc20' ? asDecimals(decimals?.data ?? null) : null,
        }
      : nativeAsset(at.id);
    // Without its decimals an amount would be read in the wrong unit, so a lost answer spoils the whole reading.
    const lost = token && decimals?.failure === 'endpoint' ? decimals : undefined;
    const balance = lost ? null : token ? balanceIn(reply, holder) : asNumber(reply.data);
    if (balance !== null) return { asset, balance };
    const failed = lost ?? reply;
    return {
      asset,
      balance,
      problem: problemWith(failed),
      ...(failed.failure === 'endpoint' && { isUnanswered: true }),
    };
  });
}
