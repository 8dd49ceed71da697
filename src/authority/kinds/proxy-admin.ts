import { asAddress, asNumber, selectorOf } from '../../chain/abi';
import { interfaceOf } from '../../chain/code/contract-interface';
import { ZERO } from '../../model/address';
import type { ProxyAdmin } from '../../model/authority';
import type { AuthorityKind } from './authority-kind';

export const proxyAdmin: AuthorityKind<ProxyAdmin> = {
  reads: (to) => [{ to, data: selectorOf('owner()') }],
  async recognise({ at, address, replies: [reply], resolve }): Promise<ProxyAdmin | undefined> {
    const owner = asNumber(reply) === 0n ? ZERO : asAddress(reply);
    if (!owner) return undefined;
    const { has } = await interfaceOf(at, address);
    if (!has('upgradeAndCall(address,address,bytes)')) return undefined;
    return { kind: 'proxy-admin', address, owner: await resolve(owner) };
  },
  isWallet: () => false,
  walletGetter: null,
  removalEvent: 'OwnershipTransferred(address,address)',
};
