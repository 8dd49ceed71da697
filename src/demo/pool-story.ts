import type { Address } from '../model/address';
import type { Asset } from '../model/asset';
import { StuckFundsError } from '../model/errors';
import type { Stage } from './stage';

const whole = (amount: number): bigint => BigInt(amount) * 10n ** 6n;
const DAY = 86_400;

export async function poolStory(stage: Stage): Promise<void> {
  const [admin, alice, bob, carol, treasury] = (await stage.accounts()) as [
    Address,
    Address,
    Address,
    Address,
    Address,
  ];
  const create = async (symbol: string): Promise<Asset & { token: Address }> => {
    const token = await stage.create(alice, 'TestERC20', ['string', 'uint8'], [symbol, 6]);
    return { standard: 'erc20', token, tokenId: null, symbol, decimals: 6 };
  };
  const [staked, reward] = [await create('STK'), await create('GOV')];
  const pool = await stage.create(admin, 'StakingPool', ['address', 'address'], [staked.token, reward.token]);
  const transfer = async (from: Address, token: Address, amount: bigint): Promise<string> => {
    await stage.call(from, token, 'mint(address,uint256)', [from, amount]);
    return stage.call(from, token, 'transfer(address,uint256)', [pool, amount]);
  };
  const showBalances = (): Promise<void> => stage.showBalances({ pool, alice, bob, carol }, [staked, reward]);

  stage.say(
    "In a staking pool, Alice and Bob deposit STK, and a treasury sends GOV as a pot for their rewards. Carol means to deposit too, but sends her STK by plain transfer, which the pool doesn't notice.",
  );
  await transfer(treasury, reward.token, whole(5000));
  for (const [user, amount] of [
    [alice, whole(6000)],
    [bob, whole(3000)],
  ] as const) {
    await stage.call(user, staked.token, 'mint(address,uint256)', [user, amount]);
    await stage.call(user, staked.token, 'approve(address,uint256)', [pool, amount]);
    await stage.call(user, pool, 'stake(uint256)', [amount]);
  }
  const mistake = await transfer(carol, staked.token, whole(750));
  await stage.wait(DAY);
  await stage.call(bob, pool, 'unstake(uint256)', [whole(1000)]);
  await showBalances();

  stage.say(
    "The admin's rescue function could take all of it. Only the mistake is called stuck, and only that goes back.",
  );
  await stage.run(['scan', pool]);
  await stage.run(['rescue', pool, '--refund', '--yes']);
  await showBalances();
  const left = await Promise.all([staked, reward].map(({ token }) => stage.ask(token, 'balanceOf(address)', pool)));
  if (left.join() !== [whole(8000), whole(5000)].join())
    throw new StuckFundsError('more or less than the mistake left the pool');

  stage.say('When Carol asks what became of her transfer:');
  await stage.run(['scan', '--tx', mistake]);
}
