import { readFileSync } from 'node:fs';
import { Transaction } from 'ethers';
import { asNumber } from '../../chain/abi';
import { getBlock, getCode, getNonce, type Snapshot } from '../../chain/chain';
import { readData } from '../../chain/read';
import { checksum, toAddress } from '../../model/address';
import { describeAmount, nativeAsset } from '../../model/asset';
import { StuckFundsError } from '../../model/errors';
import type { Plan, Step } from '../../model/plan';
import { packagePath } from '../../model/utils/package';
import { draftStep, type Signing, signerOf } from '../draft';

export const ERC1820 = toAddress('0x1820a4B7618BdE71Dce8cdc73aAB6C95905faD24');

/** The steps that put the ERC-1820 registry on a chain that lacks it, by the standard's own pre-signed transaction. */
export async function registrySteps(at: Snapshot, signing: Signing): Promise<Pick<Plan, 'steps' | 'warnings'>> {
  if ((await getCode(at, ERC1820)) !== '0x') return { steps: [], warnings: [] };
  const presigned: string = JSON.parse(readFileSync(packagePath('dist/contracts/erc1820.json'), 'utf8'));
  const { from, data, gasLimit, gasPrice } = Transaction.from(presigned);
  const deployer = toAddress(from as string);
  const [nonce, [held], block] = await Promise.all([
    getNonce(at, deployer, at.block),
    readData(at, [{ coinOf: deployer }]),
    getBlock(at, at.block),
  ]);
  const refuse = (why: string, next: string): StuckFundsError =>
    new StuckFundsError(`ERC-777 needs the ERC-1820 registry, which cannot be set up on chain ${at.id}`, { why, next });
  if (nonce > 0) {
    throw refuse(
      `Its one deployment, from ${checksum(deployer)}, has been used up here without creating it.`,
      'Choose a token that needs no registry, such as CallableToken.',
    );
  }
  if (BigInt(block?.baseFeePerGas ?? 0) > (gasPrice as bigint)) {
    throw refuse(
      'Its deployment is signed for 100 gwei, and the base fee is higher.',
      'Try again when gas is cheaper.',
    );
  }

  const asset = nativeAsset(at.id);
  const signer = signerOf(signing);
  const amount = gasLimit * (gasPrice as bigint) - (asNumber(held) ?? 0n);
  const steps: Step[] = [];
  if (amount > 0n) {
    const payments = [{ asset, from: signer.address, to: deployer, amount, arrives: amount }];
    steps.push(
      draftStep({
        description: "fund the ERC-1820 registry's keyless deployer",
        actor: signer,
        to: deployer,
        data: '0x',
        value: amount,
        payments,
        enables: presigned,
      }),
    );
  }
  const actor = { kind: 'key' as const, address: deployer };
  steps.push(
    draftStep({
      description: 'deploy the ERC-1820 registry',
      actor,
      to: null,
      data,
      presigned,
      after: amount > 0n ? [1] : [],
    }),
  );
  const cost = amount > 0n ? ` That costs ${describeAmount(amount, asset)}, which does not come back.` : '';
  return { steps, warnings: [`Chain ${at.id} has no ERC-1820 registry, so it is set up first.${cost}`] };
}
