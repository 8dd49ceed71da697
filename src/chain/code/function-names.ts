import type { Hex } from '../../model/address';
import { selectorOf } from '../abi';

/** Views and claims that many contracts have. Bytecode has only selectors, so these are named when they turn up. */
const COMMON = [
  ...[
    'totalSupply',
    'totalAssets',
    'totalStaked',
    'totalDeposits',
    'totalDeposited',
    'totalLocked',
    'getReserves',
    'getCash',
  ].map((name) => `${name}()`),
  ...[
    'balance',
    'getBalance',
    'available',
    'releasable',
    'claim',
    'getReward',
    'harvest',
    'collect',
    'exit',
    'withdraw',
  ].map((name) => `${name}()`),
  ...['balanceOf', 'releasable', 'earned', 'deposits', 'totalLocked', 'claim', 'release'].map(
    (name) => `${name}(address)`,
  ),
  ...['releasable', 'deposits', 'release'].map((name) => `${name}(address,address)`),
  'withdraw(uint256)',
];

/** A function's signature where the user's ABIs or common use give it, and otherwise its selector. */
export const functionName = (selector: Hex, known?: Map<Hex, string>): string =>
  known?.get(selector) ?? COMMON.find((signature) => selectorOf(signature) === selector) ?? selector;
