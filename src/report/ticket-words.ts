// What the terminal and the page both say of a transaction that was asked about.
import { chainName } from '../model/chains';
import type { ScanReport, TransactionReport } from '../model/reports/report';

export const ticketTitle = ({ hash }: TransactionReport): string => `Transaction ${hash}`;

/** Where something arrived, the answers for its transfers say all that the outcome would. */
export function ticketAnswers({
  network,
  chainId,
  answer,
  transfers,
  unread = [],
}: TransactionReport): string[] {
  const answers = transfers.length > 0 ? transfers.map((transfer) => transfer.answer) : [answer];
  if (network !== undefined) {
    answers.unshift(`It was sent on ${chainName(chainId)}, the network "${network}".`);
  }
  return [...answers, ...unread];
}

/** For a search by sender that found no transaction. */
export function nothingSent({
  transactions,
  complete,
}: Pick<ScanReport, 'transactions' | 'complete'>): string[] {
  if (transactions?.length !== 0) return [];
  const limit = complete ? '' : ' in what could be read';
  const finding = `No transfer from that address to these contracts was found${limit}.`;
  return [
    `${finding} What an exchange or an app sent for them is under another address, so ask for its hash.`,
  ];
}
