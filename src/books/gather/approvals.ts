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
import { chunk, unique, zip } from '../../model/utils/collections';

/** They take an address and bytes, and make no call of their caller's choosing. */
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

function canApprove({ codes, functions }: Profile): boolean {
  const harmless = NO_ARBITRARY_CALLS.map(selectorOf);
  return (
    codes.some((code) => codeFacts(code).approves) ||
    codeFacts(codes.at(-1) ?? '0x').delegates ||
    functions.some((it) => !isReadOnly(it) && /address.*bytes(?!\d)/.test(it.types) && !harmless.includes(it.selector))
  );
}

async function areKeysOrTokens(at: Snapshot, accounts: Address[]): Promise<boolean> {
  const reads = accounts.flatMap((to) => [
    { codeOf: to, size: 24 },
    { to, data: selectorOf('totalSupply()') },
  ]);
  return chunk(await readData(at, reads), 2).every(
    ([code, supply]) => code === '0x' || (supply?.length === 66 && !isKeyAccount(code ?? '0x')),
  );
}

/**
 * `unread`: the endpoint failed. `unseen`: nothing lists them, and the contract may have given one that does not show.
 * A ticket does not look behind its window, so there the allowances that stand today are all that is checked.
 */
export async function readApprovals(
  at: Snapshot,
  reading: Reading,
  profile: Profile,
  tokens: Address[],
  admins: Promise<Admins>,
): Promise<'read' | 'unread' | 'unseen'> {
  const { history, focusFrom } = reading;
  const isRead = await readEarlierApprovals(at, reading);
  if (!isRead && history.indexedTo === null) return 'unread';
  if ((isRead && !focusFrom) || profile.wallet || !canApprove(profile)) return 'read';
  const named = [...(await admins).admins];
  await readAllowances(at, history, tokens, unique([...named, ...profile.listed, ...history.mentions.keys()]));
  if (focusFrom) return 'read';
  // A key can only call it straight, and the receipts of all such calls have been read.
  const hasAllCalls = history.sampledFrom !== null && history.cutFrom === null;
  return hasAllCalls && (await areKeysOrTokens(at, named)) ? 'read' : 'unseen';
}

/**
 * The approvals that tie a token to the contract. One to an admin's own account, of which nothing is left, does not:
 * that is how an admin takes a token out where the contract has no function to send it.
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
  const spent = zip(toAdmins, await readData(at, reads)).flatMap(([approval, reply]) =>
    asNumber(reply) === 0n ? [approval] : [],
  );
  return approvals.filter((approval) => !spent.includes(approval));
}
