import type { Address } from '../model/address';
import { authorityOf, isWallet } from './authority';
import { isReadOnly } from './bytecode';
import type { Snapshot } from './chain';
import { type Surface, surfaceOf } from './surface';

export type AccountKind = 'wallet' | 'smart-account' | 'pool' | 'router' | 'contract';

const POOL = ['token0()', 'getReserves()', 'coins(uint256)', 'getPoolId()', 'getPoolTokens(bytes32)', 'unlock(bytes)'];
const ROUTER = [
  'WETH()',
  'WETH9()',
  'factory()',
  'execute(bytes,bytes[])',
  'uniswapV3SwapCallback(int256,int256,bytes)',
];
const ACCOUNT = [
  'entryPoint()',
  'isValidSignature(bytes32,bytes)',
  'execute(bytes32,bytes)',
  'submitTransaction(address,uint256,bytes)',
];
/** A target and calldata, with at most a value and an operation beside them. */
const ANY_CALL = /^\(?address(\[\])?,(uint256(\[\])?,)?bytes(\[\])?(,uint\d+){0,2}(\)\[\])?$/;
const NOT_ACCOUNTS = [
  'totalSupply()',
  'onTokenTransfer(address,uint256,bytes)',
  'tokenFallback(address,uint256,bytes)',
];

function makesAnyCall(surface: Surface): boolean {
  const { functions, has } = surface;
  const upgradesOnly = has('upgradeToAndCall(address,bytes)') ? 1 : 0;
  const calls = functions.filter((found) => !isReadOnly(found) && ANY_CALL.test(found.types));
  return calls.length > upgradesOnly && !NOT_ACCOUNTS.some(has);
}

/** Whether an address is somebody's account, which can move on whatever it is sent, or a piece of machinery. */
export async function accountKind(at: Snapshot, address: Address): Promise<AccountKind> {
  if (isWallet(await authorityOf(at, address))) return 'wallet';
  const surface = await surfaceOf(at, address);
  if (POOL.some(surface.has)) return 'pool';
  if (ACCOUNT.some(surface.has) && !surface.has('totalSupply()')) return 'smart-account';
  if (ROUTER.some(surface.has)) return 'router';
  return makesAnyCall(surface) ? 'smart-account' : 'contract';
}
