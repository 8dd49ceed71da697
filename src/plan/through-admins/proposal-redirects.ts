// The part of a proposal's text that shows each redirect beside its sender.
import { checksum } from '../../model/address';
import type { Asset } from '../../model/asset';
import { consentText, redirectsIn } from '../../model/refunds/redirect';
import type { Payment } from '../../model/step';
import { count } from '../../model/utils/text';

/** The description is paid for by the byte. */
const REDIRECTS_LISTED = 40;

/** The unsigned ones come first, so that they are the last to be left out. */
export function redirectSection(
  chainId: number,
  payments: Payment[],
  amountWords: (amount: bigint, asset: Asset) => string,
): string[] {
  const redirects = payments
    .flatMap((payment) => redirectsIn(payment).map((lot) => ({ ...lot, asset: payment.asset })))
    .toSorted((a, b) => Number(a.isSigned === true) - Number(b.isSigned === true));
  if (redirects.length === 0) return [];
  const lines = redirects.slice(0, REDIRECTS_LISTED).map((redirect) => {
    const { payee, amount = 0n, asset, sender, transaction, isSigned } = redirect;
    const whose = `- \`${checksum(payee)}\` gets ${amountWords(amount, asset)} that \`${checksum(sender)}\` sent in \`${transaction}\`.`;
    if (isSigned) return `${whose} Signed by its sender.`;
    return `${whose} **Not signed by its sender.** To prove it, they sign \`${consentText(chainId, redirect)}\``;
  });
  const unlisted = redirects.slice(REDIRECTS_LISTED);
  if (unlisted.length > 0) {
    const unsigned = unlisted.filter(({ isSigned }) => !isSigned).length;
    lines.push(
      `- And ${count(unlisted.length, 'more redirect')}, ${unsigned} not signed. \`verify\` shows them all.`,
    );
  }
  return ['## Paid in place of the sender', lines.join('\n')];
}
