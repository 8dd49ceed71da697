import type { Finding } from '../model/reports/report';
import { plainText } from '../model/utils/text';

export const findingLine = ({ network, chainId, contract, name, message }: Finding): string =>
  plainText(
    `${name ? `${name} ` : ''}${contract} on ${network ?? `chain ${chainId}`}: ${message}`,
    900,
  );
