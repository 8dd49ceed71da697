// Says what is wrong with a payment, and how the verifier can accept it if they know better. Pure.
import { checksum, ZERO } from '../model/address';
import { type Asset, assetName, describeAmount } from '../model/asset';
import type { Claim, Holding } from '../model/holding';
import { describeFate } from '../model/lot';
import { lotId, type MemoEntry } from '../model/refunds/memo';
import { consentText } from '../model/refunds/redirect';
import { totalOf } from '../model/utils/collections';
import { omissionIfHeld } from '../plan/payouts/held-refunds';
import { type AcceptedTerms, isAccepted, type MatchedPayment, payeeOf } from './dues';
import type { CallFinding } from './finding';
import type { SimulatedPayment } from './payouts';

type Reason = Pick<CallFinding, 'text' | 'next'>;

export interface Judging {
  /** Undefined if the account that pays was not scanned, or holds none of the asset for anyone. */
  holding: Holding | undefined;
  accepted: AcceptedTerms;
  /** The memos about this asset. */
  memo: MemoEntry[];
  coin: Asset;
  chainId: number;
}

function paymentWords({ amount, asset, from, to }: SimulatedPayment): string {
  const payee = to === ZERO ? 'an account that the call does not name' : checksum(to);
  return `${describeAmount(amount, asset)} from ${checksum(from)} to ${payee}`;
}

function whyNotAccepted(
  { transaction, override, unclear }: Claim,
  { transactions }: AcceptedTerms,
): Reason {
  if (override === 'skip') return { text: `Your overrides skip ${transaction}.` };
  if (transactions.length > 0 && !transactions.includes(transaction)) {
    return { text: `You did not name ${transaction}.` };
  }
  const standing = unclear ? 'unclear: it may have been sent on purpose' : 'not due';
  const text = `What they sent in ${transaction} is ${standing}.`;
  return { text, next: 'If it was a mistake, add --include-unclear.' };
}

/** What the subject's own memo says that the payment is. */
function claimedByMemo(
  { to }: MatchedPayment,
  { holding, memo, chainId }: Judging,
): Reason | undefined {
  const entries = memo.filter(({ payee }) => payee === to);
  const otherHolder = entries.find(({ holder }) => holder)?.holder;
  const lot = holding?.lots.find(({ transaction, sender }) =>
    entries.some((entry) => entry.lot === lotId(transaction, sender)),
  );
  if (otherHolder && !lot) {
    const text = `Its memo says that it pays for what is stuck in ${checksum(otherHolder)}.`;
    return { text, next: `If you accept that, add --contract ${checksum(otherHolder)}.` };
  }
  if (entries.some(({ purpose }) => purpose === 'fee')) {
    return {
      text: 'Its memo calls it a fee.',
      next: 'If you accept the fee, name it with --fee and --fee-to.',
    };
  }
  if (!lot || lot.sender === to) return undefined;
  const text = `Its memo says that they get the refund of ${lot.transaction} in place of its sender, ${checksum(lot.sender)}.`;
  const consent = consentText(chainId, { transaction: lot.transaction, payee: to });
  return {
    text,
    next: `If the sender has asked for that, put it in a file for --overrides. To prove it, they sign "${consent}".`,
  };
}

function whyNotDue(matched: MatchedPayment, judging: Judging): Reason {
  const { to, amount, excess, asset } = matched;
  const { holding, accepted } = judging;
  const claims = holding?.claims ?? [];
  const unaccepted = claims.find(
    (claim) => (claim.sender === to || payeeOf(claim) === to) && !isAccepted(claim, accepted),
  );
  if (unaccepted) return whyNotAccepted(unaccepted, accepted);
  if (excess < amount) {
    return { text: `Only ${describeAmount(amount - excess, asset)} of that is due.` };
  }
  const claimed = claimedByMemo(matched, judging);
  if (claimed) return claimed;
  const payeeClaims = claims.filter((claim) => payeeOf(claim) === to);
  if (payeeClaims.length > 0) {
    return {
      text: `Earlier calls pay the ${describeAmount(totalOf(payeeClaims), asset)} that is due to them.`,
    };
  }
  const redirected = claims.find(({ sender }) => sender === to);
  if (redirected) {
    return { text: `Your overrides send their refund to ${checksum(payeeOf(redirected))}.` };
  }
  const endedLot = holding?.lots.findLast(({ sender, fates }) => sender === to && fates.length > 0);
  const fate = endedLot?.fates.at(-1);
  if (fate) return { text: `Nothing is due to them any more: ${describeFate(fate, asset)}` };
  return { text: `No refund of ${assetName(asset)} is due to them.` };
}

export function paymentFindings(matched: MatchedPayment, judging: Judging): CallFinding[] {
  const { call, asset, held, excess } = matched;
  const pays = `It pays ${paymentWords(matched)}.`;
  const findings = held.map((claim): CallFinding => {
    const { why, next } = omissionIfHeld(claim, { asset, coin: judging.coin }) ?? {};
    return {
      kind: 'held',
      call,
      text: `${pays} The refund of ${claim.transaction} must wait. ${why}`,
      next,
    };
  });
  if (excess === 0n) return findings;
  const { text, next } = whyNotDue(matched, judging);
  return [...findings, { kind: 'not-due', call, text: `${pays} ${text}`, next }];
}
