// A call that is no refund, in words.
import { argumentsOf, decodeCall } from '../chain/abi';
import { type Address, checksum, toAddress } from '../model/address';
import { plainText } from '../model/utils/text';
import type { FinalCall } from './unwrap';

const ACCOUNTS_LISTED = 5;

type Wording = (target: string, args: string[]) => string;

const upgrades: Wording = (proxy, [code]) =>
  `replaces the code behind ${proxy} with that of ${code}`;
const upgradesOther: Wording = (_admin, [proxy = '', ...args]) => upgrades(proxy, args);
const approves: Wording = (token, [spender]) => `lets ${spender} take its tokens of ${token}`;

/** What functions of these names usually do. Only a contract's code says what they really do. */
const WORDINGS: Record<string, Wording> = {
  'transferOwnership(address)': (contract, [owner]) => `hands ${contract} over to ${owner}`,
  'renounceOwnership()': (contract) => `leaves ${contract} with no owner`,
  'grantRole(bytes32,address)': (contract, [, account]) => `gives ${account} a role in ${contract}`,
  'revokeRole(bytes32,address)': (contract, [, account]) =>
    `takes a role in ${contract} from ${account}`,
  'approve(address,uint256)': approves,
  'increaseAllowance(address,uint256)': approves,
  'setApprovalForAll(address,bool)': (token, [operator]) =>
    `changes whether ${operator} may take its NFTs of ${token}`,
  'upgradeTo(address)': upgrades,
  'upgradeToAndCall(address,bytes)': upgrades,
  'upgrade(address,address)': upgradesOther,
  'upgradeAndCall(address,address,bytes)': upgradesOther,
  'addOwnerWithThreshold(address,uint256)': (safe, [owner]) => `makes ${owner} an owner of ${safe}`,
  'removeOwner(address,address,uint256)': (safe, [, owner]) =>
    `removes ${owner} from the owners of ${safe}`,
  'swapOwner(address,address,address)': (safe, [, old, owner]) =>
    `puts ${owner} in the place of ${old} among the owners of ${safe}`,
  'changeThreshold(uint256)': (safe) => `changes how many owners of ${safe} have to sign`,
  'enableModule(address)': (safe, [module]) => `lets ${module} act for ${safe} with no signatures`,
  'setGuard(address)': (safe, [guard]) => `lets ${guard} block the transactions of ${safe}`,
  'setFallbackHandler(address)': (safe, [handler]) => `lets ${handler} answer for ${safe}`,
  'approveHash(bytes32)': (safe) => `approves another transaction of ${safe}`,
  'updateDelay(uint256)': (timelock) => `changes the delay of ${timelock}`,
  'setPendingAdmin(address)': (contract, [admin]) => `lets ${admin} take ${contract} over`,
};

const describeArgument = (text: string): string =>
  /^0x[0-9a-f]{40}$/i.test(text) ? checksum(toAddress(text)) : plainText(text, 140);

/** As in `transfer(0x7099…79C8, 5) on 0x5FbD…0aa3`, with whole addresses. */
export function callWords({
  to,
  data,
  signature,
}: Pick<FinalCall, 'to' | 'data' | 'signature'>): string {
  const decoded = decodeCall(data, signature);
  const called = decoded
    ? `${decoded.name}(${decoded.values.map(describeArgument).join(', ')})`
    : data.slice(0, 10);
  return `${called} on ${checksum(to)}`;
}

/**
 * A sentence about a call. `named` are the accounts in its data, listed if its function is unknown.
 */
export function describeCall(call: FinalCall, named: Address[]): string {
  const caller = checksum(call.from);
  if (call.data === '0x') return `${caller} calls ${checksum(call.to)} with no data.`;
  for (const [signature, wording] of Object.entries(WORDINGS)) {
    const args = argumentsOf(signature, call.data)?.map((arg) => describeArgument(String(arg)));
    if (!args) continue;
    const [name] = signature.split('(');
    return `${caller} ${wording(checksum(call.to), args)}, by ${name}.`;
  }
  const decoded = decodeCall(call.data, call.signature);
  if (decoded || named.length === 0) return `${caller} calls ${callWords(call)}.`;
  const accounts = named.slice(0, ACCOUNTS_LISTED).map(checksum).join(', ');
  return `${caller} calls ${callWords(call)}, naming ${accounts}.`;
}
