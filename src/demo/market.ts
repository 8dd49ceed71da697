import { type Market, marketOf } from '../holdings/markets';
import type { Address } from '../model/address';
import type { DemoChain } from './demo-chain';

/** OpenZeppelin's ERC-20 keeps its name and symbol within these. */
const ERC20_SLOTS = 5;
const COINS = 50_000n;
const DOLLARS_A_COIN = 2400n;

/**
 * A local chain is priced like Ethereum, so this puts stand-ins at USDC's address and Uniswap's.
 * Returns USDC's.
 */
export async function openMarket(demo: DemoChain, deployer: Address): Promise<Address> {
  const { pairs, wrappedCoin, dollars } = marketOf(31337) as Market;
  const [usdc] = dollars as [Address];
  await demo.copy(
    await demo.create(deployer, 'TestERC20', ['string', 'uint8'], ['USDC', 6]),
    usdc,
    ERC20_SLOTS,
  );
  const reserves = [wrappedCoin, COINS * 10n ** 18n, usdc, COINS * DOLLARS_A_COIN * 10n ** 6n];
  await demo.copy(
    await demo.create(
      deployer,
      'DemoMarket',
      ['address', 'uint256', 'address', 'uint256'],
      reserves,
    ),
    pairs,
  );
  return usdc;
}
