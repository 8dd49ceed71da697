// How an account that a contract has approved takes an asset from it.
import { encodeCall, selectorOf } from '../chain/abi';
import type { Address, Hex } from '../model/address';
import type { Asset } from '../model/asset';
import type { ArgumentRole, Template } from '../model/holding';

interface Read {
  to: Address;
  data: Hex;
}

function callOnToken(
  token: Address,
  name: string,
  types: string[],
  roles: ArgumentRole[],
): Template {
  return { selector: selectorOf(`${name}(${types})`), types, roles, name, via: { address: token } };
}

/** The spender's own call. The coin has none. */
export function pullOf({ token, standard }: Asset): Template | undefined {
  if (token === null) return undefined;
  const accounts = ['address', 'address'];
  if (standard === 'erc20' || standard === 'erc721') {
    const number = standard === 'erc20' ? 'amount' : 'id';
    return callOnToken(token, 'transferFrom', [...accounts, 'uint256'], ['holder', 'to', number]);
  }
  if (standard === 'erc6909') {
    return callOnToken(
      token,
      'transferFrom',
      [...accounts, 'uint256', 'uint256'],
      ['holder', 'to', 'id', 'amount'],
    );
  }
  const types = [...accounts, 'uint256', 'uint256', 'bytes'];
  return callOnToken(token, 'safeTransferFrom', types, ['holder', 'to', 'id', 'amount', 'zero']);
}

export const isPull = ({ via }: Template, { token }: Asset): boolean =>
  via !== undefined && via.address === token;

export const allowanceRead = (token: Address, holder: Address, spender: Address): Read => ({
  to: token,
  data: encodeCall('allowance(address,address)', holder, spender),
});

/** The reads that show whether `spender` may pull the asset. */
export function approvalReads(
  { token, tokenId, standard }: Asset,
  holder: Address,
  spender: Address,
): Read[] {
  if (token === null) return [];
  if (standard === 'erc20') return [allowanceRead(token, holder, spender)];
  if (standard === 'erc6909') {
    return [
      { to: token, data: encodeCall('isOperator(address,address)', holder, spender) },
      {
        to: token,
        data: encodeCall('allowance(address,address,uint256)', holder, spender, tokenId),
      },
    ];
  }
  const reads = [
    { to: token, data: encodeCall('isApprovedForAll(address,address)', holder, spender) },
  ];
  if (standard === 'erc721') {
    reads.push({ to: token, data: encodeCall('getApproved(uint256)', tokenId) });
  }
  return reads;
}
