import type { Admins } from '../../authority/find-admins';
import type { Profile } from '../../authority/profile';
import { asNumber, encodeCall, selectorOf } from '../../chain/abi';
import { isKeyAccount, type Snapshot } from '../../chain/chain';
import { codeFacts, isReadOnly } from '../../chain/code/bytecode';
import { readData } from '../../chain/read';
import { readAllowances, readEarlierApprovals } from '../../history/logs/earlier-approvals';
import type { Reading } from '../../history/reading';
import type { Address } from '../../model/address';
import type { History } from '../../model/history';
import { chunk, unique } from '../../model/utils/collections';

/** These functions take an address and bytes, but make no call of their caller's choosing. */
const NO_ARBITRARY_CALLS = [
  'upgradeToAndCall(address,bytes)',
  'onERC721Received(address,address,uint256,bytes)',
  'onERC1155Received(address,address,uint256,uint256,bytes)',
  'onERC1155BatchReceived(address,address,uint256[],uint256[],bytes)',
  'tokensReceived(address,address,address,uint256,bytes,bytes)',
  'safeTransferFrom(address,address,uint256,bytes)',
  'safeTransferFrom(address,address,uint256,uint256,bytes)',
  'safeBatchTransferFrom(address,address,uint256[],uint256[],bytes)',
  'transferAndCall(address,uint256,bytes)',
];

/**
 * Whether the contract could have approved a spender: by its own code, by a delegate call, or by an
 * arbitrary call.
 */
function canApprove({ codes, functions }: Profile): boolean {
  if (codes.some((code) => codeFacts(code).approves)) return true;
  if (codeFacts(codes.at(-1) ?? '0x').delegates) return true;
  const harmless = NO_ARBITRARY_CALLS.map(selectorOf);
  const writes = functions.filter((fn) => !isReadOnly(fn) && !harmless.includes(fn.selector));
  // An address and then `bytes`, as in `execute(address,uint256,bytes)`. `bytes32` does not count.
  return writes.some(({ types }) => /address.*bytes(?!\d)/.test(types));
}

async function areKeysOrTokens(at: Snapshot, accounts: Address[]): Promise<boolean> {
  const reads = accounts.flatMap((to) => [
    { codeOf: to, size: 24 },
    { to, data: selectorOf('totalSupply()') },
  ]);
  const replies = await readData(at, reads);
  return chunk(replies, 2).every(([code, supply]) => {
    if (code === '0x') return true;
    const hasSupply = supply?.length === 66;
    return hasSupply && !isKeyAccount(code ?? '0x');
  });
}

/**
 * How much is known of the approvals that the contract gave:
 * - `unread`: the endpoint failed.
 * - `unseen`: nothing lists approvals, and the contract may have given one that does not show.
 */
export type ApprovalsStatus = 'read' | 'unread' | 'unseen';

/**
 * Adds the contract's approvals to its history. A ticket's scan reads no logs from before its
 * window, so for that time it checks only the allowances that still stand today.
 */
export async function readApprovals(
  at: Snapshot,
  reading: Reading,
  profile: Profile,
  tokens: Address[],
  admins: Promise<Admins>,
): Promise<ApprovalsStatus> {
  const { history, focusFrom } = reading;
  const isRead = await readEarlierApprovals(at, reading);
  if (!isRead && history.indexedTo === null) return 'unread';
  if (isRead && !focusFrom) return 'read';
  if (profile.wallet || !canApprove(profile)) return 'read';

  const adminAddresses = [...(await admins).admins];
  const possibleSpenders = unique([
    ...adminAddresses,
    ...profile.listed,
    ...history.mentions.keys(),
  ]);
  await readAllowances(at, history, tokens, possibleSpenders);
  if (focusFrom) return 'read';

  // An admin that is a key can only call the contract directly, so the receipts of all direct calls
  // show its approvals.
  const hasAllCalls = history.sampledFrom !== null && history.cutFrom === null;
  if (!hasAllCalls) return 'unseen';
  return (await areKeysOrTokens(at, adminAddresses)) ? 'read' : 'unseen';
}

/**
 * The approvals that tie a token to the contract. A used-up approval to an admin's own account is
 * no tie: that is how an admin takes a token out where the contract has no function to send it.
 */
export async function tyingApprovals(
  at: Snapshot,
  { holder, approvals }: History,
  adminAccounts: Set<Address>,
): Promise<History['approvals']> {
  const toAdmins = approvals.filter(({ spender }) => adminAccounts.has(spender));
  const reads = toAdmins.map(({ token, spender }) => ({
    to: token,
    data: encodeCall('allowance(address,address)', holder, spender),
  }));
  const allowances = await readData(at, reads);
  const spent = toAdmins.filter((_, index) => asNumber(allowances[index]) === 0n);
  return approvals.filter((approval) => !spent.includes(approval));
}
