import type { Profile } from '../../../authority/profile';
import { type Address, checksum } from '../../../model/address';
import type { Asset } from '../../../model/asset';
import { describeAuthority } from '../../../model/authority';
import type { Holding } from '../../../model/holding';

function otherWays({ standard }: Asset): string {
  const byAnother = 'If you know who may move it, sign as them or name them with --from.';
  return standard === 'erc721'
    ? byAnother
    : `${byAnother} To refund from a treasury, use --refund --pay-from <account>.`;
}

/** Why a holding with no route cannot leave, and what to do. */
export function explainNoExit(
  { exit, asset }: Holding,
  contract: Address,
  profile: Profile | null,
): { why: string; next: string } {
  const address = checksum(contract);
  switch (exit.verdict) {
    case 'disallowed':
      return {
        why: `It is on the contract's disallow list${profile?.releasable?.allowUnlocked ? '' : ', and removals are locked for good'}.`,
        next: `See the list: stuck-funds disallow list ${address}`,
      };
    case 'upgrade':
      return {
        why: `No function moves it, but ${exit.upgrader ? describeAuthority(exit.upgrader) : 'its admin'} can upgrade the proxy.`,
        next: 'Use rescue with --via-upgrade.',
      };
    case 'unknown':
      return {
        why: exit.note ?? 'Its way out could not be searched for.',
        next: 'Scan again, or use another endpoint.',
      };
    default:
      return {
        why: exit.note ?? 'No way out was found: no function moved it, for any caller that was tried.',
        next: exit.isTokensFault ? 'Try again once the token lets it move.' : otherWays(asset),
      };
  }
}
