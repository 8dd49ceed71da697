import type { ContractInterface } from '../chain/code/contract-interface';

const WALLET_INTERFACES: Record<string, string[]> = {
  'a smart account': [
    'validateUserOp((address,uint256,bytes,bytes,uint256,uint256,uint256,uint256,uint256,bytes,bytes),bytes32,uint256)',
    'validateUserOp((address,uint256,bytes,bytes,bytes32,uint256,bytes32,bytes,bytes),bytes32,uint256)',
    'isValidSignature(bytes32,bytes)',
    'isValidSignature(bytes,bytes)',
  ],
  'a multisig': ['getOwners()', 'confirmTransaction(uint256)'],
  'a timelock': ['getMinDelay()', 'queuedTransactions(bytes32)', 'isActionQueued(bytes32)'],
  "a Governor's treasury": ['relay(address,uint256,bytes)'],
  'a vesting contract': [
    'vestedAmount(uint64)',
    'vestedAmount(address,uint64)',
    'vestedAmount(address)',
    'vestedAmount()',
    'releasableAmount(address)',
    'releaseTime()',
    'cliff()',
    'vestingSchedule()',
    'getVestingSchedulesCount()',
  ],
};

/**
 * What kind of wallet a contract is by its interface; null if none. An admin's arbitrary call alone
 * makes none.
 */
export function walletKindOf({ has }: Pick<ContractInterface, 'has'>): string | null {
  for (const [kind, signatures] of Object.entries(WALLET_INTERFACES)) {
    if (signatures.some(has)) return kind;
  }
  return null;
}
