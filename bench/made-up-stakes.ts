// Mining 100,000 deposits takes many minutes, so the index lists them and the chain has only their
// sum.
import { id, toQuantity } from 'ethers';
import { startGateway } from '../test/support/gateway';

const PER_BLOCK = 10;
const BLOCKS_APART = 900;
const PAGE = 1000;

/**
 * Of every five transfers, three are deposits and two are withdrawals. There is a user for every
 * five.
 */
export function madeUpStakes(pool, token, count, firstBlock) {
  const [holder, address] = [pool.target.toLowerCase(), token.target.toLowerCase()];
  const stakes = { holder, token: address, total: 0n, deposits: [], withdrawals: [], calls: [] };
  for (let n = 0; n < count; n += 1) {
    const user = id(`user ${Math.floor(n / 5)}`).slice(0, 42);
    const amount = 10n ** 18n + BigInt(n);
    const place = {
      blockNum: toQuantity(firstBlock + Math.floor(n / PER_BLOCK) * BLOCKS_APART),
      hash: id(`stake ${n}`),
    };
    const moved = {
      ...place,
      category: 'erc20',
      rawContract: { address, value: toQuantity(amount) },
    };
    const isDeposit = n % 5 < 3;
    if (isDeposit) stakes.deposits.push({ ...moved, from: user, to: holder });
    else stakes.withdrawals.push({ ...moved, from: holder, to: user });
    stakes.calls.push({
      ...place,
      category: 'external',
      from: user,
      to: holder,
      rawContract: { value: '0x0' },
    });
    stakes.total += isDeposit ? amount : -amount;
  }
  return stakes;
}

function rowsFor(
  stakes,
  { category, toAddress, fromAddress, contractAddresses, excludeZeroValue },
) {
  if (category.includes('external'))
    return toAddress === stakes.holder && excludeZeroValue === false ? stakes.calls : [];
  if (contractAddresses && !contractAddresses.includes(stakes.token)) return [];
  if (toAddress === stakes.holder) return stakes.deposits;
  return fromAddress === stakes.holder ? stakes.withdrawals : [];
}

/** A gateway that lists the stakes before the few rows that its upstream has. */
export function withMadeUpRows(upstream, stakes) {
  const lists = new Map();
  async function listOf(query, call, forward) {
    const { result } = await forward({
      ...call,
      params: [{ ...query, order: 'asc', maxCount: toQuantity(PAGE) }],
    });
    const [from, to] = [Number(query.fromBlock), Number(query.toBlock)];
    const own = rowsFor(stakes, query).filter(
      ({ blockNum }) => Number(blockNum) >= from && Number(blockNum) <= to,
    );
    const all = [...own, ...result.transfers];
    return query.order === 'desc' ? all.reverse() : all;
  }
  return startGateway(upstream, {
    async answer(call, forward) {
      if (call.method !== 'alchemy_getAssetTransfers') return forward();
      const [{ pageKey = '0', ...query }] = call.params;
      const key = JSON.stringify(query);
      if (!lists.has(key)) lists.set(key, await listOf(query, call, forward));
      const end = Number(pageKey) + Number(query.maxCount);
      const more = end < lists.get(key).length && { pageKey: `${end}` };
      return { result: { transfers: lists.get(key).slice(Number(pageKey), end), ...more } };
    },
  });
}
