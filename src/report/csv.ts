import { decimalAmount } from '../model/asset';
import type {
  AuditReport,
  ContractReport,
  HoldingReport,
  ScanReport,
} from '../model/reports/report';
import { placeOf } from './fleet';
import { openTransfers, type TransferToRefund, worthOfPart } from './totals';

type Report = ScanReport & Partial<AuditReport>;
type Value = string | number | boolean | null | undefined;

// Released columns keep their places: add new ones at the end.
const HOLDING_COLUMNS =
  'chain,block,contract,standard,token,token_id,symbol,decimals,balance,stuck,owed,unclear,senders,verdict,caller,function,reason,complete,evidence,usd,spam';
// The recipient comes before any text that a token chooses, since "# " there would hide the rest of
// an override's row.
const TRANSFER_COLUMNS =
  'date,transaction,sender,token,token_id,amount,usd,recipient,hold,symbol,part,spam,contract,chain,block,complete';

/**
 * A spreadsheet would run text that begins like a formula, and split it at any separator of its
 * locale.
 */
function cell(value: Value): string {
  const text = String(value ?? '').replace(/^(?=\s*[=+\-@＝＋－＠])/, "'");
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** The byte-order mark makes Excel read it as UTF-8. */
function csvText(header: string, rows: Record<string, Value>[]): string {
  const columns = header.split(',');
  const lines = rows.map((row) => columns.map((column) => cell(row[column])).join(','));
  return `\ufeff${[header, ...lines].join('\r\n')}\r`;
}

function assetCells({ token, tokenId, symbol, spam }: HoldingReport): Record<string, Value> {
  // A spreadsheet would read a long id as a number, and round it to 15 digits.
  const id = tokenId && tokenId.length > 15 ? `#${tokenId}` : tokenId;
  return { token, token_id: id, symbol, spam };
}

const amountCell = ({ decimals }: HoldingReport, amount: string | null | undefined): Value =>
  amount && decimalAmount(BigInt(amount), decimals);

function contractCells(report: Report, contract: ContractReport): Record<string, Value> {
  const { chainId, block } = placeOf(report, contract);
  return { contract: contract.address, chain: chainId, block, complete: report.complete };
}

function holdingCells(holding: HoldingReport): Record<string, Value> {
  const { standard, decimals, senders, exit, reason, evidence, usd } = holding;
  return {
    ...assetCells(holding),
    standard,
    decimals,
    balance: amountCell(holding, holding.balance),
    stuck: amountCell(holding, holding.stuck),
    owed: amountCell(holding, holding.owed),
    unclear: amountCell(holding, holding.unclear),
    senders: senders?.map(({ address }) => address).join(' '),
    verdict: exit?.verdict,
    caller: exit?.caller,
    function: exit?.signature ?? exit?.selector,
    reason,
    evidence,
    usd: usd?.toFixed(2),
  };
}

/** One row a holding, and one for each gap. */
export function holdingsCsv(report: Report): string {
  const holdings = report.contracts.flatMap((contract) =>
    contract.holdings.map((holding) => ({
      ...contractCells(report, contract),
      ...holdingCells(holding),
    })),
  );
  const { chainId: chain, block } = report;
  const gaps = report.gaps.map((reason) => ({
    chain,
    block,
    standard: 'gap',
    reason,
    complete: false,
  }));
  return csvText(HOLDING_COLUMNS, [...holdings, ...gaps]);
}

function transferCells(
  transfer: TransferToRefund,
  time: number | undefined,
): Record<string, Value> {
  const { holding, transaction, block, sender, amount, unclear, hold, override } = transfer;
  return {
    ...assetCells(holding),
    date: time === undefined ? null : new Date(time * 1000).toJSON()?.replace('.000', ''),
    transaction,
    block,
    sender,
    amount: amountCell(holding, amount),
    usd: worthOfPart(holding, amount)?.toFixed(2),
    recipient: override,
    hold,
    part: unclear ? 'unclear' : 'stuck',
  };
}

/** One row for each transfer that is still to be refunded. It can be read back as overrides. */
export function transfersCsv(
  report: Report,
  timeOf: (chainId: number, block: number) => number | undefined,
): string {
  const rows = report.contracts.flatMap((contract) =>
    openTransfers(contract.holdings).map((transfer) => {
      const time = timeOf(contract.chainId ?? report.chainId, transfer.block);
      return { ...contractCells(report, contract), ...transferCells(transfer, time) };
    }),
  );
  return csvText(TRANSFER_COLUMNS, rows);
}
