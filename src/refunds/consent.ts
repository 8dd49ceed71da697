// Whether a sender has agreed to a redirect. A row's signature counts only once it has been checked
// here.
import { memoize, type Snapshot } from '../chain/chain';
import { hasSigned } from '../chain/signed-message';
import { refusal } from '../input/typed-text';
import { checksum } from '../model/address';
import type { AssetId } from '../model/asset';
import type { Holding } from '../model/holding';
import { type Overrides, signedRows } from '../model/refunds/overrides';
import { consentText, type Redirect } from '../model/refunds/redirect';

/**
 * False if the overrides give no signature for the redirect. A wrong signature is bad input, and
 * throws.
 */
export async function checkConsent(
  at: Snapshot,
  overrides: Overrides,
  asset: AssetId,
  redirect: Redirect,
): Promise<boolean> {
  const rows = signedRows(overrides, asset, redirect);
  const { sender } = redirect;
  for (const { signature, where } of rows) {
    const text = consentText(at.id, redirect);
    const memoKey = `signed ${sender} ${text} ${signature}`;
    const isSigned = await memoize(at, memoKey, () => hasSigned(at, sender, text, signature));
    if (isSigned) continue;
    throw refusal(
      where,
      `the signature does not show that the sender, ${checksum(sender)}, agrees to the redirect`,
      {
        why: `Another account made it, or it is of another text. The text is exactly this, on one line:\n${text}`,
        next: 'Ask the sender to sign that. Without their signature, the claim may be false.',
      },
    );
  }
  return rows.length > 0;
}

/**
 * Checks the signatures for all that is still to be refunded. A paid refund's signature is not
 * checked, since it may have lapsed, as when a Safe's owners change.
 */
export async function requireTrueSignatures(
  at: Snapshot,
  overrides: Overrides,
  holdings: Holding[],
): Promise<void> {
  const checks: Promise<boolean>[] = [];
  for (const { asset, claims } of holdings) {
    for (const { transaction, sender, override: payee } of claims) {
      if (payee === undefined || payee === 'skip') continue;
      checks.push(checkConsent(at, overrides, asset, { transaction, sender, payee }));
    }
  }
  await Promise.all(checks);
}
