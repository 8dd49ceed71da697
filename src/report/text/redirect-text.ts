import { assetOf, describeAmount } from '../../model/asset';
import type { PaymentReport } from '../../model/reports/plan-report';
import { paragraph, type Style } from './terminal-style';

/**
 * Each redirect of a payment, beside its sender. The text to sign is never wrapped, so that it can
 * be copied.
 */
export function redirectLines(payment: PaymentReport, indent: number, style: Style): string[] {
  const { paint } = style;
  return payment.redirects.flatMap(({ transaction, sender, amount, isSigned, textToSign }) => {
    const whose = `${describeAmount(BigInt(amount), assetOf(payment))} that ${sender} sent in ${transaction}.`;
    if (isSigned) {
      const label = paint.green('Redirect, signed by its sender:');
      return [paragraph(`${label} ${whose}`, indent, style)];
    }
    const label = paint.yellow.bold('Redirect, NOT signed by its sender:');
    return [
      paragraph(`${label} ${whose} To prove it, they sign this text:`, indent, style),
      `${' '.repeat(indent + 2)}${textToSign}`,
    ];
  });
}
