import type { Profile } from '../../authority/profile';
import { selectorOf } from '../../chain/abi';
import type { Snapshot } from '../../chain/chain';
import { tokensKnownTo } from '../../chain/code/code-profile';
import type { Receiver } from '../../history/coin/receiver';
import { hasBusinessEvents } from '../../history/logs/own-events';
import type { Reading } from '../../history/reading';
import { type Address, ZERO } from '../../model/address';
import { type History, shortKeyOf } from '../../model/history';
import type { Uses } from '../facts';
import { mayTakeDeposits } from './takes-deposits';

const PAYABLE_BY_CONVENTION = [
  'upgradeToAndCall(address,bytes)',
  'upgradeAndCall(address,address,bytes)',
  // Solady marks its ownership functions payable to save gas.
  'transferOwnership(address)',
  'renounceOwnership()',
  'requestOwnershipHandover()',
  'cancelOwnershipHandover()',
  'completeOwnershipHandover(address)',
];

export function hasPayableFunctions({ functions }: Profile): boolean {
  const conventional = PAYABLE_BY_CONVENTION.map(selectorOf);
  return functions.some(
    ({ selector, mutability }) => mutability === 'payable' && !conventional.includes(selector),
  );
}

export function coinUses(
  profile: Profile,
  receiver: Receiver | undefined,
  expects: Address[],
): Uses {
  return {
    expected: expects.includes(ZERO),
    payable: receiver?.records === true || hasPayableFunctions(profile),
    logged: receiver?.logs === true,
    refusesPayments: receiver?.refuses === true,
    mayCountCoin: receiver?.mayCount === true,
  };
}

/**
 * A contract that is a token itself logs events of its own, so its events suggest no use for other
 * tokens.
 */
function codeMayUseTokens(profile: Profile): boolean {
  if (mayTakeDeposits(profile.codes)) return true;
  return hasBusinessEvents(profile.codes) && !profile.has('totalSupply()');
}

export async function readTokenUses(
  at: Snapshot,
  profile: Profile,
  { history, focusFrom }: Reading,
  tokens: Address[],
  expects: Address[],
  { approvals, mayBeApproved }: { approvals: History['approvals']; mayBeApproved: boolean },
): Promise<Map<Address, Uses>> {
  const named = await tokensKnownTo(at, profile, tokens);
  const approved = new Set(approvals.map(({ token }) => token));
  // A history that was found by searching balances has none of the contract's logs, and misses a
  // deposit that an equal withdrawal cancelled out.
  const isFromBalances = history.searchedTo !== null && !focusFrom;
  const mayBeUsed = isFromBalances && codeMayUseTokens(profile);
  const usesOf = (token: Address): Uses => ({
    expected: expects.includes(token),
    named: named.has(token),
    approved: approved.has(token),
    mayBeApproved,
    mayBeUsed,
    logged: history.logged.has(shortKeyOf(token)),
  });
  return new Map(tokens.map((token) => [token, usesOf(token)]));
}
