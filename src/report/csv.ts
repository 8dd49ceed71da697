import { decimalAmount } from '../model/asset';
import type { ScanReport } from '../model/report';

const HEADER =
  'chain,block,contract,standard,token,token_id,symbol,decimals,balance,stuck,owed,unclear,senders,verdict,caller,function,reason,complete,evidence';

/** A spreadsheet would run text that begins like a formula, and split it at any separator of its locale. */
function cell(value: string | number | boolean | null | undefined): string {
  const text = String(value ?? '').replace(/^(?=\s*[=+\-@＝＋－＠])/, "'");
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** One row a holding, and one for each gap. The byte-order mark makes Excel read it as UTF-8. */
export function csvText(
  { chainId, block, complete, contracts, gaps }: ScanReport,
  blockOf: (chain: number) => number = () => block,
): string {
  const rows = contracts.flatMap(({ address, holdings, chainId: chain = chainId }) =>
    holdings.map(
      ({
        standard,
        token,
        tokenId,
        symbol,
        decimals,
        balance,
        stuck,
        owed,
        unclear,
        senders,
        exit,
        reason,
        evidence,
      }) => {
        const amounts = [balance, stuck, owed, unclear].map(
          (amount) => amount && decimalAmount(BigInt(amount), decimals),
        );
        // As a number, a long id would be rounded to 15 digits.
        const id = tokenId && tokenId.length > 15 ? `#${tokenId}` : tokenId;
        const way = [exit?.verdict, exit?.caller, exit?.signature ?? exit?.selector];
        return [
          chain,
          blockOf(chain),
          address,
          standard,
          token,
          id,
          symbol,
          decimals,
          ...amounts,
          senders?.map((sender) => sender.address).join(' '),
          ...way,
          reason,
          complete,
          evidence,
        ];
      },
    ),
  );
  const unread = gaps.map((gap) => [chainId, block, '', 'gap', ...Array<string>(12).fill(''), gap, false, '']);
  return `\ufeff${[HEADER, ...[...rows, ...unread].map((row) => row.map(cell).join(','))].join('\r\n')}\r`;
}
