import type { Finding } from '../model/report';
import { plainText } from '../model/utils/text';

export const findingLine = ({ network, chainId, contract, name, message }: Finding): string =>
  plainText(`${name ? `${name} ` : ''}${contract} on ${network ?? `chain ${chainId}`}: ${message}`, 900);
