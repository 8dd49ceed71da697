import { checksum } from '../model/address';
import type { VerifiedPayment, VerifyReport } from '../model/reports/verify-report';
import { unique, uniqueBy, zip } from '../model/utils/collections';
import { checksumOrNull } from '../scan/scan-report';
import type { MatchedPayment } from '../verify/dues';
import type { Verification } from '../verify/verify-subject';
import { paymentReport } from './plan-json';

export interface Dating {
  /** The chain's. */
  id: number;
  block: number;
  /** When blocks were mined, in seconds since 1970. */
  times: Map<number, number>;
}

function verifiedPayment(payment: MatchedPayment, { id, times }: Dating): VerifiedPayment {
  const { call, through, excess, held, lots } = payment;
  const claims = uniqueBy(
    [...lots.map(({ claim }) => claim), ...held],
    ({ transaction, sender }) => transaction + sender,
  );
  return {
    ...paymentReport(payment, id, undefined),
    call: call + 1,
    through: checksumOrNull(through ?? null),
    isHeld: held.length > 0,
    isDue: excess === 0n && held.length === 0,
    transfers: claims.map(({ transaction, sender, block, lot }) => ({
      transaction,
      sender: checksum(sender),
      block,
      time: times.get(block) ?? null,
      amount: `${lot.amount}`,
    })),
  };
}

function notesOf({ roles, scans }: Verification): string[] {
  const notes: string[] = [];
  if (scans.length > 0) {
    const contracts = scans.map(({ address }) => checksum(address)).join(' and ');
    notes.push(`Its payments were checked against a scan of ${contracts}.`);
  }
  if (roles.includes('preparation')) {
    notes.push(
      'Some calls only open the way out, by a pause, an approval, an announcement or our one-use code.',
    );
  }
  if (roles.includes('distribution')) {
    notes.push('It has our distributor pay entries of its fixed list, as anyone may.');
  }
  if (roles.includes('guard')) notes.push('It calls the guard against paying twice.');
  return notes;
}

/** A finding that rests on an incomplete scan may be wrong, so it is given among the gaps. */
export function verifyReport(verification: Verification, dating: Dating): VerifyReport {
  const { title, calls, roles, payments, scans, unsimulated, warnings } = verification;
  const unproven = verification.findings.filter(({ isUnproven }) => isUnproven);
  const gaps = unique([
    ...(unsimulated ? [unsimulated] : []),
    ...scans.flatMap((scan) => scan.gaps),
    ...unproven.map(({ text, next = '' }) => `As far as could be read: ${text} ${next}`.trim()),
  ]);
  const findings = verification.findings.filter(({ isUnproven }) => !isUnproven);
  return {
    schema: 1,
    title,
    chainId: dating.id,
    block: dating.block,
    complete: gaps.length === 0,
    gaps,
    findings: findings.map(({ kind, call, text, next = null }) => ({
      kind,
      call: call === undefined ? null : call + 1,
      text,
      next,
    })),
    payments: payments.map((payment) => verifiedPayment(payment, dating)),
    calls: zip(calls, roles).map(([{ from, to, value, data }, role]) => ({
      from: checksum(from),
      to: checksum(to),
      value: `${value}`,
      data,
      role,
    })),
    warnings,
    notes: notesOf(verification),
  };
}
