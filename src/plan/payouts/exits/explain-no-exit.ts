import type { Profile } from '../../../authority/profile';
import { functionName } from '../../../exits/call-template';
import { type Address, checksum } from '../../../model/address';
import type { Asset } from '../../../model/asset';
import { describeAuthority } from '../../../model/authority';
import type { Holding, Route } from '../../../model/holding';

function otherWays({ standard }: Asset): string {
  const byAnother = 'If you know who may move it, sign as them or name them with --from.';
  if (standard === 'erc721') return byAnother;
  return `${byAnother} To refund from a treasury, use --refund --pay-from <account>.`;
}

/** Why a holding with no route cannot leave, and what to do. */
export function explainNoExit(
  { exit, asset }: Holding,
  contract: Address,
  profile: Profile | null,
): { why: string; next: string } {
  const address = checksum(contract);
  switch (exit.verdict) {
    case 'disallowed': {
      const locked = profile?.releasable?.allowUnlocked ? '' : ', and removals are locked for good';
      return {
        why: `It is on the contract's disallow list${locked}.`,
        next: `See the list: stuck-funds disallow list ${address}`,
      };
    }
    case 'upgrade': {
      const upgrader = exit.upgrader ? describeAuthority(exit.upgrader) : 'its admin';
      return {
        why: `No function moves it, but ${upgrader} can upgrade the proxy.`,
        next: 'Use rescue with --via-upgrade.',
      };
    }
    case 'unknown':
      return {
        why: exit.note ?? 'Its way out could not be searched for.',
        next: 'Scan again, or use another endpoint.',
      };
    default:
      return {
        why:
          exit.note ?? 'No way out was found: no function moved it, for any caller that was tried.',
        next: exit.isTokensFault ? 'Try again once the token lets it move.' : otherWays(asset),
      };
  }
}

/** Why a way out that has to be enabled is not taken unasked. */
export function explainEnabling({ prepared }: Route): { why: string; next: string } {
  const calls = prepared?.kind === 'enable' ? prepared.calls : [];
  const lasting = calls.some(({ stays }) => stays) ? ', and that cannot all be put back' : '';
  return {
    why: `Its way out works only after a call of ${calls.map(functionName).join(' and ')}${lasting}.`,
    next: 'To have that made, add --enable. With --dry-run, the plan says what changes.',
  };
}
