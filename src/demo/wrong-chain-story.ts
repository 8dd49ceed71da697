import { connect } from '../chain/chain';
import { StuckFundsError } from '../model/errors';
import { startAnvil } from './anvil';
import type { DemoChain } from './demo-chain';
import { COIN, ETHER } from './vault-story';

/** How many more transactions the admin has sent on the home chain than on the demo's. */
const NONCES_AHEAD = 2;

async function tellWithHome(demo: DemoChain, home: DemoChain): Promise<void> {
  const { admin, alice } = await demo.people();
  await home.setNonce(admin, (await demo.nonceOf(admin)) + NONCES_AHEAD);
  const shop = await home.create(admin, 'BulkSenderV1');
  await demo.send(alice, shop, '0x', 3n * ETHER);
  const showBalances = (): Promise<void> => demo.showBalances({ shop, alice }, [COIN]);

  demo.say(
    "The admin has a shop's contract on another chain. Alice pays 3 ETH to its address, but on this chain, where it has no code.",
  );
  await showBalances();
  demo.say("The admin's key has not used that address's nonce here, so it can put a vault there.");
  await demo.run(['recreate', shop, '--home', home.url, '--yes']);
  await demo.run(['rescue', shop, '--refund', '--yes']);
  await showBalances();
  if ((await demo.coinOf(shop)) !== 0n) throw new StuckFundsError("Alice's ether did not come out");
}

export async function wrongChainStory(demo: DemoChain): Promise<void> {
  const node = await startAnvil(['--chain-id', '1']);
  try {
    await tellWithHome(demo, demo.beside(await connect(node.url), node.url));
  } finally {
    node.stop();
  }
}
