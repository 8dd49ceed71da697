import { Contract, parseUnits, solidityPackedKeccak256, toBeHex } from 'ethers';
import { beforeAll } from 'vitest';
import { mined } from './chain';
import { artifact, deploy } from './contracts';
import { strand, useChain } from './world';

const USDC = '0xA0b86991c6218b36c1d19D4a2e9Eb0cE3606eB48';
const WETH = '0xC02aaA39b223FE8D0A0e5C4F27eAD9083C756Cc2';
const UNISWAP_2 = '0x5C69bEe701ef814a2B6a3EDD4B1652CB9cc5aA6f';
const UNISWAP_3 = '0x1F98431c8aD98523631AE4a59f267346ea31F984';
const V2 = (name) => `@uniswap/v2-core/build/${name}.json`;
const V3 = (name) => `@uniswap/v3-core/artifacts/contracts/${name}.sol/${name}.json`;

const sqrt = (n) => BigInt(Math.round(Math.sqrt(Number(n))));

/**
 * A local chain with Ethereum's id, and with USDC, WETH and Uniswap 2 and 3 at their addresses
 * there. Ether is at $2,000. Amounts are in whole tokens, and a side of a pair or a pool is
 * `[token, amount]`.
 */
export function useMarket() {
  const w = useChain({ args: ['--chain-id', '1'] });
  let [pairs, pools, provider] = [];

  /** Uniswap 3's factory has its own address in its code. */
  async function moved(contract, address) {
    const code = await w.provider.getCode(contract);
    const [from, to] = [contract.target, address].map((text) => text.slice(2).toLowerCase());
    await w.provider.send('anvil_setCode', [address, code.replaceAll(from, to)]);
    return contract.attach(address);
  }

  w.token = async (symbol, decimals = 18, address = undefined) => {
    const deployed = await deploy(w.minter, 'SettableToken');
    const token = address ? await moved(deployed, address) : deployed;
    await mined(token.setUp(symbol, decimals));
    return Object.assign(token, { units: (whole) => parseUnits(String(whole), decimals) });
  };
  /** Alice sends it by her own transfer. */
  w.send = (token, holder, whole) => strand(token, w.alice, holder, token.units(whole));
  /** It is minted to the holder, and to so many others. */
  w.drop = (token, holder, whole, others = 0) =>
    mined(token.drop(holder, token.units(whole), others));

  w.pair = async (...sides) => {
    const tokens = sides.map(([token]) => token);
    await mined(pairs.createPair(...tokens));
    const pair = new Contract(
      await pairs.getPair(...tokens),
      artifact(V2('UniswapV2Pair')).abi,
      w.minter,
    );
    for (const [token, whole] of sides) await mined(token.mint(pair, token.units(whole)));
    await mined(pair.mint(w.minter));
  };
  w.pool = async (...sides) => {
    const [[x, a], [y, b]] = sides
      .map(([token, whole]) => [token, token.units(whole)])
      .sort(([p], [q]) => (BigInt(p.target) < BigInt(q.target) ? -1 : 1));
    await mined(pools.createPool(x, y, 3000));
    const pool = new Contract(
      await pools.getPool(x, y, 3000),
      artifact(V3('UniswapV3Pool')).abi,
      w.minter,
    );
    await mined(pool.initialize(sqrt((b << 192n) / a)));
    // It costs more if the second has changed since the estimate.
    await mined(provider.provide(pool, sqrt(a * b), { gasLimit: 2_000_000 }));
  };

  beforeAll(async () => {
    [w.usdc, w.weth] = [await w.token('USDC', 6, USDC), await w.token('WETH', 18, WETH)];
    pairs = await moved(await deploy(w.minter, V2('UniswapV2Factory'), w.minter), UNISWAP_2);
    pools = await moved(await deploy(w.minter, V3('UniswapV3Factory')), UNISWAP_3);
    // Its constructor's work: feeAmountTickSpacing[3000] = 60.
    const slot = solidityPackedKeccak256(['uint256', 'uint256'], [3000, 4]);
    await w.provider.send('anvil_setStorageAt', [UNISWAP_3, slot, toBeHex(60, 32)]);
    provider = await deploy(w.minter, 'LiquidityProvider');
    await w.pool([w.weth, 1_000_000], [w.usdc, 2_000_000_000]);
  });
  return w;
}
