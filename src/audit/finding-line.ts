import type { Finding } from '../model/reports/report';
import { plainText } from '../model/utils/text';

export function findingLine({ network, chainId, contract, name, message }: Finding): string {
  const subject = name ? `${name} ${contract}` : contract;
  const where = network ?? `chain ${chainId}`;
  return plainText(`${subject} on ${where}: ${message}`, 900);
}
