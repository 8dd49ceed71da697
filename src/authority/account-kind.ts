import { FunctionFragment, type ParamType } from 'ethers';
import { coder, selectorOf } from '../chain/abi';
import { askContract } from '../chain/ask-contract';
import type { Snapshot } from '../chain/chain';
import { type ContractFunction, codeFacts, isReadOnly } from '../chain/code/bytecode';
import {
  addressesFromGetters,
  type ContractInterface,
  interfaceOf,
  readGetters,
} from '../chain/code/contract-interface';
import { type Address, addressOfWord, isBurnAddress, toAddress } from '../model/address';
import { type Authority, hasSomeoneBehind } from '../model/authority';
import { kindOf } from './kinds/kinds';
import { authorityOf, isWallet } from './resolve-authority';

export type AccountKind = 'wallet' | 'smart-account' | 'pool' | 'router' | 'contract';

const POOL_FUNCTIONS = [
  'token0()',
  'getReserves()',
  'coins(uint256)',
  'getPoolId()',
  'getPoolTokens(bytes32)',
  'unlock(bytes)',
];
const ROUTER_FUNCTIONS = [
  'WETH()',
  'WETH9()',
  'execute(bytes,bytes[])',
  'uniswapV3SwapCallback(int256,int256,bytes)',
];
const ACCOUNT_FUNCTIONS = [
  'entryPoint()',
  'isValidSignature(bytes32,bytes)',
  'execute(bytes32,bytes)',
  'submitTransaction(address,uint256,bytes)',
];
/** A target and calldata, with at most a value and an operation beside them. */
const ANY_CALL =
  /^\(?address(\[\])?,(uint256(\[\])?,)?bytes(\[\])?(,uint\d+(\[\])?){0,2}(\)(\[\])?)?$/;
const NON_ACCOUNT_FUNCTIONS = [
  'totalSupply()',
  'onTokenTransfer(address,uint256,bytes)',
  'tokenFallback(address,uint256,bytes)',
];
/** A proxy's own functions take an address and calldata too, and make no call for anyone. */
const PROXY_FUNCTIONS = ['upgradeToAndCall(address,bytes)', 'initialize(address,bytes)'];
const STRANGER = toAddress('0x5afe000000000000000000000000000000005742');
/** The identity precompile, which answers any call. */
const ECHO = toAddress('0x0000000000000000000000000000000000000004');

/**
 * The functions that look as if they make whatever call they are given, as
 * `execute(address,uint256,bytes)` does.
 */
function anyCallsOf({ functions, has }: ContractInterface): ContractFunction[] {
  if (NON_ACCOUNT_FUNCTIONS.some(has)) return [];
  const proxySelectors = PROXY_FUNCTIONS.map(selectorOf);
  return functions.filter(
    (fn) => !isReadOnly(fn) && ANY_CALL.test(fn.types) && !proxySelectors.includes(fn.selector),
  );
}

function harmlessValue({ type, arrayChildren, components }: ParamType): unknown {
  if (arrayChildren) return [harmlessValue(arrayChildren)];
  if (components) return components.map(harmlessValue);
  if (type === 'address') return ECHO;
  return type === 'bytes' ? '0x01' : 0;
}

/**
 * A public multicall has an account's functions, and gives whatever it holds to the first to ask.
 */
async function obeysAnyone(at: Snapshot, to: Address, calls: ContractFunction[]): Promise<boolean> {
  const tries = calls.map(({ selector, types }) => {
    const { inputs } = FunctionFragment.from(`f(${types})`);
    const data = selector + coder.encode(inputs, inputs.map(harmlessValue)).slice(2);
    return askContract(at, [{ from: STRANGER, to, data }, at.tag]);
  });
  return (await Promise.all(tries)).some((reply) => reply !== null);
}

/**
 * Whether an address is somebody's account, which can move on whatever it is sent, or a piece of
 * machinery.
 */
export async function accountKind(at: Snapshot, address: Address): Promise<AccountKind> {
  const authority = await authorityOf(at, address);
  if (kindOf(authority).isPersonal) return 'smart-account';
  if (isWallet(authority)) return 'wallet';
  const contractInterface = await interfaceOf(at, address);
  const { has, codes } = contractInterface;
  if (POOL_FUNCTIONS.some(has)) return 'pool';
  const anyCalls = anyCallsOf(contractInterface);
  if (await obeysAnyone(at, address, anyCalls)) return 'router';
  if (ACCOUNT_FUNCTIONS.some(has) && !has('totalSupply()')) return 'smart-account';
  if (ROUTER_FUNCTIONS.some(has)) return 'router';
  if (anyCalls.length === 0) return has('factory()') ? 'router' : 'contract';
  // An account spends its own tokens; code that takes other people's acts for them.
  return codes.some((code) => codeFacts(code).pullsTokens) ? 'router' : 'smart-account';
}

/**
 * Whether someone can have the account make a call of their choosing. Code that shows no functions
 * may be able to.
 */
export async function makesCalls(at: Snapshot, authority: Authority): Promise<boolean> {
  if (authority.kind !== 'contract') return isWallet(authority) && hasSomeoneBehind(authority);
  const { address } = authority;
  const [{ functions }, kind] = await Promise.all([
    interfaceOf(at, address),
    accountKind(at, address),
  ]);
  if (functions.length === 0) return true;
  return kind === 'smart-account' && !(await isOwnerless(at, address));
}

/**
 * The contract's owner has been renounced, and the contract names no other account and has no
 * roles.
 */
export async function isOwnerless(at: Snapshot, address: Address): Promise<boolean> {
  const [getters, named, { has }] = await Promise.all([
    readGetters(at, address),
    addressesFromGetters(at, address),
    interfaceOf(at, address),
  ]);
  const owner = getters.get(selectorOf('owner()'));
  const isRenounced = owner !== undefined && isBurnAddress(addressOfWord(owner));
  return isRenounced && named.every(isBurnAddress) && !has('hasRole(bytes32,address)');
}
