import { getAddress, id } from 'ethers';
import { it } from 'vitest';
import { refundList } from '../test/contracts/distributor-fixture';
import { mined } from '../test/support/chain';
import { deploy } from '../test/support/contracts';
import { installErc1820 } from '../test/support/erc1820';
import { ETHER, useChain } from '../test/support/world';
import { figure } from './measure';

const w = useChain();
const gasOf = async (sending) => (await mined(sending)).gasUsed;
const fresh = (seed) => getAddress(id(seed).slice(0, 42));

it('gas', async () => {
  await installErc1820(w.minter);
  async function report(name, args, what, use) {
    const contract = await deploy(w.admin, name, ...args);
    const created = await gasOf(contract.deploymentTransaction());
    figure(name, `${created} to deploy, ${await use(contract)} ${what}`);
    return contract;
  }
  const list = [w.admin, [], true];
  const transfer = (token) => gasOf(token.transfer(fresh('wallet'), ETHER));
  const token = (name, ...rest) =>
    report(
      name,
      ['Token', 'TKN', 1000n * ETHER, ...rest, ...list],
      'to transfer to a new wallet',
      transfer,
    );

  const plain = await report('TestERC20', ['TKN', 18], 'to transfer to a new wallet', (own) =>
    mined(own.mint(w.admin, 1000n * ETHER)).then(() => transfer(own)),
  );
  for (const name of ['UnstuckToken', 'GuardedToken', 'ERC223Token']) await token(name);
  const callable = await token('CallableToken', 18, 0);
  const erc777 = await token('ERC777Token', 1, []);

  await report('ReleasableVault', list, 'to release an ERC-20', (vault) =>
    mined(plain.transfer(vault, 2n * ETHER)).then(() =>
      gasOf(vault.releaseERC20(plain, fresh('release'), ETHER)),
    ),
  );
  const refunds = refundList(
    Array.from({ length: 301 }, (_, n) => [plain, fresh(`refund ${n}`), ETHER]),
  );
  const terms = [refunds.root, [plain], [301n * ETHER], 86_400, w.admin];
  const distributor = await report(
    'RefundDistributor',
    terms,
    'to push an ERC-20 to 300 new wallets',
    async (own) => {
      await mined(plain.mint(own, 301n * ETHER));
      return gasOf(own.push(...refunds.pushArgs([...Array(300).keys()])));
    },
  );
  figure(
    'RefundDistributor',
    `${await gasOf(distributor.claim(...refunds.claimArgs(300)))} to claim one entry of 301`,
  );
  await report(
    'ServiceEscrow',
    [callable, ...list],
    'for a first payment by transferAndCall',
    (escrow) => gasOf(callable.transferAndCall(escrow, ETHER, '0x')),
  );
  await report(
    'LockMint',
    [erc777, 5760, 161_280, 0, 'Mint', 'MINT', ...list],
    'for a first lock',
    (mint) => mined(erc777.authorizeOperator(mint)).then(() => gasOf(mint.lock(w.admin, ETHER))),
  );
  await report(
    'BulkSender',
    [],
    'to send an ERC-20 to 100 new wallets, through its proxy',
    async (logic) => {
      const proxy = await deploy(
        w.admin,
        'HarnessProxy',
        logic,
        logic.interface.encodeFunctionData('initialize', [
          w.treasury.address,
          w.admin.address,
          [],
          true,
        ]),
      );
      const wallets = Array.from({ length: 100 }, (_, n) => fresh(`bulk ${n}`));
      await mined(plain.approve(proxy, 100n * ETHER));
      return gasOf(
        logic.attach(proxy.target).sendERC20(
          plain,
          wallets,
          wallets.map(() => ETHER),
          { value: ETHER },
        ),
      );
    },
  );
});
