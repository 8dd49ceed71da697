import type { Address } from '../model/address';
import type { Asset } from '../model/asset';
import { StuckFundsError } from '../model/errors';
import type { DemoChain } from './demo-chain';

const whole = (amount: number): bigint => BigInt(amount) * 10n ** 6n;
const DAY = 86_400;

export async function poolStory(demo: DemoChain): Promise<void> {
  const { admin, alice, bob, carol, treasury } = await demo.people();
  const create = async (symbol: string): Promise<Asset & { token: Address }> => {
    const token = await demo.create(alice, 'TestERC20', ['string', 'uint8'], [symbol, 6]);
    return { standard: 'erc20', token, tokenId: null, symbol, decimals: 6 };
  };
  const staked = await create('STK');
  const reward = await create('GOV');
  const pool = await demo.create(
    admin,
    'StakingPool',
    ['address', 'address'],
    [staked.token, reward.token],
  );
  const transfer = async (from: Address, token: Address, amount: bigint): Promise<string> => {
    await demo.call(from, token, 'mint(address,uint256)', [from, amount]);
    return demo.call(from, token, 'transfer(address,uint256)', [pool, amount]);
  };
  const showBalances = (): Promise<void> =>
    demo.showBalances({ pool, alice, bob, carol }, [staked, reward]);

  demo.say(
    "In a staking pool, Alice and Bob deposit STK, and a treasury sends GOV as a pot for their rewards. Carol means to deposit too, but sends her STK by plain transfer, which the pool doesn't notice.",
  );
  await transfer(treasury, reward.token, whole(5000));
  for (const [user, amount] of [
    [alice, whole(6000)],
    [bob, whole(3000)],
  ] as const) {
    await demo.call(user, staked.token, 'mint(address,uint256)', [user, amount]);
    await demo.call(user, staked.token, 'approve(address,uint256)', [pool, amount]);
    await demo.call(user, pool, 'stake(uint256)', [amount]);
  }
  const mistake = await transfer(carol, staked.token, whole(750));
  await demo.wait(DAY);
  await demo.call(bob, pool, 'unstake(uint256)', [whole(1000)]);
  await showBalances();

  demo.say(
    "The admin's rescue function could take all of it. Only the mistake is called stuck, and only that goes back.",
  );
  await demo.run(['scan', pool]);
  await demo.run(['rescue', pool, '--refund', '--yes']);
  await showBalances();
  const left = await Promise.all(
    [staked, reward].map(({ token }) => demo.ask(token, 'balanceOf(address)', pool)),
  );
  if (left.join() !== [whole(8000), whole(5000)].join())
    throw new StuckFundsError('more or less than the mistake left the pool');

  demo.say('When Carol asks what became of her transfer:');
  await demo.run(['scan', '--tx', mistake]);
}
