// A DSProxy only delegates. It deploys the code that it is given, so the call and its carrier go in
// one transaction.
import { argumentsOf, asAddress, encodeCall, selectorOf } from '../../chain/abi';
import type { Message } from '../../chain/assets';
import { interfaceOf } from '../../chain/code/contract-interface';
import { shippedArtifact } from '../../chain/contracts/artifacts';
import { type Hex, ZERO } from '../../model/address';
import type { DsProxy } from '../../model/authority';
import { callTo, type Operation } from '../admin-operation';
import { type CarriedOperation, callOfArguments } from '../carried-calls';
import type { AuthorityKind } from './authority-kind';

const DS_EXECUTE = 'execute(bytes,bytes)';
const CARRY = 'carry(address,uint256,bytes)';
const carrierCode = (): string => shippedArtifact('CallCarrier').bytecode;

function dsProxyOperation({ address, owner }: DsProxy, { to, value, data }: Message): Operation {
  const call = callTo(address, DS_EXECUTE, carrierCode(), encodeCall(CARRY, to, value, data));
  return {
    name: 'The call',
    contract: address,
    isBegun: false,
    stages: [{ name: 'execute', by: owner, call }],
  };
}

export const dsProxy: AuthorityKind<DsProxy> = {
  reads: (to) => ['cache()', 'owner()'].map((getter) => ({ to, data: selectorOf(getter) })),
  async recognise({ at, address, replies: [cache, owner], resolve }): Promise<DsProxy | undefined> {
    if (!asAddress(cache) || !owner) return undefined;
    if (!(await interfaceOf(at, address)).has(DS_EXECUTE)) return undefined;
    return { kind: 'ds-proxy', address, owner: await resolve(asAddress(owner) ?? ZERO) };
  },
  operation: (_acting, proxy, call) => dsProxyOperation(proxy, call),
  senders: ({ owner }) => [[owner]],
  carried(_reading, { address: by }, { data }): CarriedOperation | undefined {
    const [code, calldata] = argumentsOf(DS_EXECUTE, data) ?? [];
    if (code !== carrierCode()) return undefined;
    const fields = argumentsOf(CARRY, calldata as Hex);
    return fields && { stage: 'execute', by, calls: [callOfArguments(fields)] };
  },
  obeys: ({ owner }) => owner,
  withOneWay: (proxy, { narrow }) => ({ ...proxy, owner: narrow(proxy.owner) }),
  isWallet: () => true,
  walletGetter: 'cache()',
  isPersonal: true,
  storesCalls: () => true,
};
