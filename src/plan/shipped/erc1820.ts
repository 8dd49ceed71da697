import { readFileSync } from 'node:fs';
import { Transaction } from 'ethers';
import { getBlock, getCode, getNonce, type Snapshot } from '../../chain/chain';
import { checksum, toAddress } from '../../model/address';
import { describeAmount, nativeAsset } from '../../model/asset';
import { keyAt } from '../../model/authority';
import { StuckFundsError } from '../../model/errors';
import type { Plan } from '../../model/plan';
import type { Step } from '../../model/step';
import { packagePath } from '../../model/utils/package';
import { draftStep, type Signing } from '../draft';
import { fundReplays } from '../fund-replays';

export const ERC1820 = toAddress('0x1820a4B7618BdE71Dce8cdc73aAB6C95905faD24');

/**
 * The steps that put the ERC-1820 registry on a chain that lacks it, by the standard's own
 * pre-signed transaction.
 */
export async function registrySteps(
  at: Snapshot,
  signing: Signing,
): Promise<Pick<Plan, 'steps' | 'warnings'>> {
  if ((await getCode(at, ERC1820)) !== '0x') return { steps: [], warnings: [] };
  const presigned: string = JSON.parse(
    readFileSync(packagePath('dist/contracts/erc1820.json'), 'utf8'),
  );
  const { from, data, gasPrice } = Transaction.from(presigned);
  const deployer = toAddress(from as string);
  const [nonce, block] = await Promise.all([
    getNonce(at, deployer, at.block),
    getBlock(at, at.block),
  ]);
  const refusal = (why: string, next: string): StuckFundsError =>
    new StuckFundsError(
      `ERC-777 needs the ERC-1820 registry, which cannot be set up on chain ${at.id}`,
      { why, next },
    );
  if (nonce > 0) {
    throw refusal(
      `Its one deployment, from ${checksum(deployer)}, has been used up here without creating it.`,
      'Choose a token that needs no registry, such as CallableToken.',
    );
  }
  if (BigInt(block?.baseFeePerGas ?? 0) > (gasPrice as bigint)) {
    throw refusal(
      'Its deployment is signed for 100 gwei, and the base fee is higher.',
      'Try again when gas is cheaper.',
    );
  }

  const description = "fund the ERC-1820 registry's keyless deployer";
  const replays = { sender: deployer, signed: [presigned], description };
  const funding = await fundReplays(at, replays, signing);
  const steps: Step[] = funding ? [funding] : [];
  steps.push(
    draftStep({
      description: 'deploy the ERC-1820 registry',
      actor: keyAt(deployer),
      to: null,
      data,
      presigned,
      after: funding ? [1] : [],
    }),
  );
  const cost = funding
    ? ` That costs ${describeAmount(funding.value, nativeAsset(at.id))}, which does not come back.`
    : '';
  return {
    steps,
    warnings: [`Chain ${at.id} has no ERC-1820 registry, so it is set up first.${cost}`],
  };
}
