import { encodeCall } from '../chain/abi';
import { StuckFundsError } from '../model/errors';
import type { DemoChain } from './demo-chain';
import { COIN, ETHER } from './vault-story';

const SEND_ETHER = 'sendEther(address[],uint256[])';
const FEE = (7n * ETHER) / 1000n;

export async function upgradeStory(demo: DemoChain): Promise<void> {
  const { admin, alice, bob, carol, treasury } = await demo.people();
  const first = await demo.create(admin, 'BulkSenderV1');
  const initialize = encodeCall('initialize(address,address)', treasury, admin);
  const sender = await demo.create(
    admin,
    'ERC1967Proxy',
    ['address', 'bytes'],
    [first, initialize],
  );
  const payCarol = async (): Promise<boolean> =>
    Number(
      (
        await demo.send(
          bob,
          sender,
          encodeCall(SEND_ETHER, [carol], [5n * ETHER]),
          5n * ETHER + FEE,
        )
      ).status,
    ) === 1;
  const showBalances = (): Promise<void> =>
    demo.showBalances({ 'bulk sender': sender, bob, carol }, [COIN]);

  await demo.call(alice, sender, 'registerVIP()', [], ETHER / 10n);
  if (await payCarol()) throw new StuckFundsError('the faulty BulkSender did not fail');
  await demo.send(bob, sender, '0x', 2n * ETHER);
  demo.say(
    "A bulk sender has a fault. Alice, a VIP, never meets it, but Bob's send to Carol fails. He tries topping the contract up with 2 ETH, and it has no way to withdraw.",
  );
  await showBalances();
  await demo.run(['scan', sender]);

  demo.say('An upgrade mends it at the same address. Storage and ownership are checked first.');
  await demo.run(['upgrade', '--proxy', sender, '--implementation', 'BulkSender', '--yes']);
  demo.say("Now Bob's ether can come out.");
  await demo.run(['rescue', sender, '--refund', '--yes']);
  const mended = (await demo.ask(sender, 'isVIP(address)', alice)) === 1n && (await payCarol());
  if (!mended) throw new StuckFundsError('the upgrade did not mend the BulkSender');
  demo.say("Alice is still a VIP, and Bob's 5 ETH reach Carol.");
  await showBalances();
}
