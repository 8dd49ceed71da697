import { asWords, encodeCall, selectorOf } from '../../chain/abi';
import { askContract } from '../../chain/ask-contract';
import { getCode, isKeyAccount, type Snapshot } from '../../chain/chain';
import { requireContract } from '../../chain/require-contract';
import { type Address, addressOfWord, checksum } from '../../model/address';
import { StuckFundsError } from '../../model/errors';
import type { Plan } from '../../model/plan';
import { unique, zip } from '../../model/utils/collections';
import { draftPlan, type Signing } from '../draft';
import { type AdminCall, flagIs, noChange, planAdminCalls } from './disallow-list';

/** The contracts that a GuardedToken may be sent to. */
export async function readRecipients(at: Snapshot, token: Address): Promise<Address[]> {
  await requireContract(at, token);
  const call = { to: token, data: selectorOf('recipients()') };
  const words = asWords(await askContract(at, [call, at.tag]));
  if (words) return words.map(addressOfWord);
  throw new StuckFundsError(`${checksum(token)} has no list of recipients`, {
    why: 'It does not answer recipients(), as a GuardedToken does.',
    next: 'Check the address.',
  });
}

export async function planRecipients(
  at: Snapshot,
  token: Address,
  action: 'add' | 'remove',
  addresses: Address[],
  signing: Signing,
): Promise<Plan> {
  const adding = action === 'add';
  const listed = await readRecipients(at, token);
  const changes = unique(addresses).filter((address) => listed.includes(address) !== adding);
  const omissions = unique(addresses)
    .filter((address) => !changes.includes(address))
    .map((address) => noChange(checksum(address), adding));
  const codes = await Promise.all(changes.map((address) => getCode(at, address)));
  const warnings = zip(changes, codes)
    .filter(([, code]) => adding && isKeyAccount(code))
    .map(
      ([address]) =>
        `${checksum(address)} is not a contract, so it can receive the token without being listed.`,
    );
  const verb = adding ? 'let' : 'no longer let';
  const calls = changes.map((address): AdminCall => {
    const isListed = encodeCall('isRecipient(address)', address);
    return {
      description: `${verb} ${checksum(address)} receive the token`,
      data: encodeCall(`${action}Recipient(address)`, address),
      checks: [flagIs(token, isListed, adding, 'the list does not change')],
    };
  });
  const plan = draftPlan(at, `Change the recipients of ${checksum(token)}`, token, {
    omissions,
    warnings,
  });
  return planAdminCalls(at, { ...plan, subject: token }, calls, signing);
}
