// A DSProxy only delegates. It deploys the code that it is given, so the call and its carrier go in one transaction.
import { asAddress, encodeCall, selectorOf } from '../../chain/abi';
import type { Message } from '../../chain/assets';
import { interfaceOf } from '../../chain/code/contract-interface';
import { shippedArtifact } from '../../chain/contracts/artifacts';
import { ZERO } from '../../model/address';
import type { DsProxy } from '../../model/authority';
import { callTo, type Operation } from '../operation';
import type { AuthorityKind } from './authority-kind';

export const DS_EXECUTE = 'execute(bytes,bytes)';
export const CARRY = 'carry(address,uint256,bytes)';
export const carrierCode = (): string => shippedArtifact('CallCarrier').bytecode;

export const dsProxy: AuthorityKind = {
  reads: (to) => ['cache()', 'owner()'].map((getter) => ({ to, data: selectorOf(getter) })),
  async recognise({ at, address, replies: [cache, owner], resolve }) {
    if (!asAddress(cache) || !owner || !(await interfaceOf(at, address)).has(DS_EXECUTE)) return undefined;
    return { kind: 'ds-proxy', address, owner: await resolve(asAddress(owner) ?? ZERO) };
  },
};

export function dsProxyOperation({ address, owner }: DsProxy, { to, value, data }: Message): Operation {
  const call = callTo(address, DS_EXECUTE, carrierCode(), encodeCall(CARRY, to, value, data));
  return { name: 'The call', contract: address, isBegun: false, stages: [{ name: 'execute', by: owner, call }] };
}
