// One contract on the page: its holdings, their senders, and its spam.
import { anyoneCanTake } from '../../model/reports/holdings';
import type { ContractReport, HoldingReport, SenderReport } from '../../model/reports/report';
import { groupBy, unique } from '../../model/utils/collections';
import { count, groupDigits, sentence } from '../../model/utils/text';
import { homeHeadline, homeSentences } from '../home-words';
import { amountCell, capitalised, exitWords, isPositive, wayWords, worthWords } from '../phrases';
import { callersOf, isQuickScan, notShown, spamTokens } from '../summary';
import { type HoldingPart, worthOfPart } from '../totals';
import { html, type Markup } from './markup';
import {
  assetCell,
  foldedGrid,
  type GridColumn,
  grid,
  type Link,
  notice,
  type TableRow,
} from './parts';

const HOLDINGS_OPEN = 25;
const SENDERS_OPEN = 20;
/** More rows make a page too large to attach. */
const MOST_ROWS = 1000;
const TRANSACTIONS_SHOWN = 3;

const numeric = (title: string): GridColumn => ({ title, numeric: true });

function wayOutWords(holding: HoldingReport, namesCaller: boolean): string {
  const { exit, owed, balance } = holding;
  if (!exit) return '';
  const isOpen = anyoneCanTake(holding);
  if (owed === balance && !isOpen) return 'owed to users';
  const words = namesCaller || isOpen ? exitWords(exit) : wayWords(exit);
  // A bare selector could pass for an address.
  return words.replace(/^0x/, 'function 0x');
}

function wayOutCell(holding: HoldingReport, namesCaller: boolean): Markup {
  const alarm = anyoneCanTake(holding) && html` class="bad"`;
  const way = wayOutWords(holding, namesCaller);
  return html`<span${alarm}>${way}</span><small>${holding.reason}</small>`;
}

/** A grid with a row for each item. Unless `showsAll`, it is folded, and ends at `MOST_ROWS`. */
function longGrid<Item>(
  columns: GridColumn[],
  items: Item[],
  rowOf: (item: Item) => TableRow,
  { showsAll, openCount, noun }: { showsAll: boolean; openCount: number; noun: string },
): Markup {
  if (showsAll) return grid(columns, items.map(rowOf));
  const folded = foldedGrid(columns, items.slice(0, MOST_ROWS).map(rowOf), openCount, noun);
  if (items.length <= MOST_ROWS) return folded;
  const leftOut = count(items.length - MOST_ROWS, 'more row');
  return html`${folded}<p class="soft">Not shown: ${leftOut} (--all).</p>`;
}

const partCell = (holding: HoldingReport, part: HoldingPart): string =>
  amountCell(holding, holding.balance === null ? null : holding[part]);

function holdingsGrid(holdings: HoldingReport[], link: Link, showsAll: boolean): Markup {
  const folding = { showsAll, openCount: HOLDINGS_OPEN, noun: 'holding' };
  if (isQuickScan(holdings)) {
    const balanceRow = (holding: HoldingReport): TableRow => [
      assetCell(holding, link),
      amountCell(holding, holding.balance),
    ];
    return longGrid([{ title: 'Asset' }, numeric('Balance')], holdings, balanceRow, folding);
  }

  const otherParts = (['unclear', 'owed'] as const).filter((part) =>
    holdings.some((holding) => isPositive(holding[part])),
  );
  const hasSeveralCallers = callersOf(holdings).length > 1;
  function rowOf(holding: HoldingReport): TableRow {
    const isStuck = isPositive(holding.stuck);
    // The overview names the caller only of what is stuck.
    const namesCaller = hasSeveralCallers || !isStuck;
    return [
      assetCell(holding, link),
      partCell(holding, 'stuck'),
      worthWords(isStuck ? worthOfPart(holding, holding.stuck) : null),
      ...otherParts.map((part) => partCell(holding, part)),
      wayOutCell(holding, namesCaller),
    ];
  }
  const columns = [
    { title: 'Asset' },
    numeric('Stuck'),
    numeric('Worth'),
    ...otherParts.map((part) => numeric(capitalised(part))),
    { title: 'Way out' },
  ];
  return longGrid(columns, holdings, rowOf, folding);
}

function transactionsCell({ transactions }: SenderReport, link: Link, showsAll: boolean): Markup {
  const shown = showsAll ? transactions : transactions.slice(0, TRANSACTIONS_SHOWN);
  const links = shown.map((hash) => html`${link('tx', hash, true)} `);
  const hiddenCount = transactions.length - shown.length;
  const more = hiddenCount > 0 && `and ${groupDigits(hiddenCount)} more`;
  return html`${links}${more}`;
}

function refundCell({ hold, transfers }: SenderReport): Markup | string {
  if (hold) return html`<b>Held.</b> ${sentence(hold)}`;
  if (transfers.every(({ unclear }) => unclear)) return 'None while it is unclear';
  const payees = transfers.map(({ override }) =>
    override && override !== 'skip' ? override : 'the sender',
  );
  const caveat = transfers.some(({ unclear }) => unclear) ? '; part is unclear' : '';
  return `To ${unique(payees).join(' and ')}${caveat}`;
}

interface PricedSender extends SenderReport {
  holding: HoldingReport;
  usd: number | null;
}

function pricedSenders(holding: HoldingReport): PricedSender[] {
  const { senders = [] } = holding;
  return senders.map((sender) => ({
    ...sender,
    holding,
    usd: worthOfPart(holding, sender.amount),
  }));
}

function sendersGrid(holdings: HoldingReport[], link: Link, showsAll: boolean): Markup | false {
  const senders = holdings.flatMap(pricedSenders).sort((a, b) => (b.usd ?? -1) - (a.usd ?? -1));
  if (senders.length === 0) return false;
  const rowOf = (sender: PricedSender): TableRow => [
    link('address', sender.address),
    html`${amountCell(sender.holding, sender.amount)} ${assetCell(sender.holding, link, true)}`,
    worthWords(sender.usd),
    transactionsCell(sender, link, showsAll),
    refundCell(sender),
  ];
  const columns = [
    { title: 'Sender' },
    numeric('Amount'),
    numeric('Worth'),
    { title: 'Transactions' },
    { title: 'Refund' },
  ];
  const folding = { showsAll, openCount: SENDERS_OPEN, noun: 'row' };
  return html`<h3>Senders</h3>${longGrid(columns, senders, rowOf, folding)}`;
}

/** By address alone, and with no link: an explorer's page would show the lure. */
function spamList(holdings: HoldingReport[]): Markup | false {
  const tokens = spamTokens(holdings);
  if (tokens.length === 0) return false;
  const groups = [...groupBy(tokens, ({ spam }) => spam)].map(([reason, alike]) => {
    const items = alike.map(({ token }) => html`<li><code>${token}</code></li>`);
    return html`<p>${reason}</p><ul class="accounts">${items}</ul>`;
  });
  return html`<details><summary>${count(tokens.length, 'spam token')}</summary>${groups}</details>`;
}

/** For a contract that holds nothing, or only spam and what --min-usd left out. */
function nothingFound({ holdings, belowMinUsd }: ContractReport): Markup {
  if (holdings.length > 0 || belowMinUsd) return html`<p>Nothing of worth was found in it.</p>`;
  return html`<p>Nothing was found in it.</p>`;
}

export function contractBody(contract: ContractReport, link: Link, showsAll: boolean): Markup {
  const { home } = contract;
  const homeNotice = home && notice(homeHeadline(home), [...homeSentences(home), ...home.warnings]);
  const genuine = contract.holdings.filter(({ spam }) => !spam);
  const holdings =
    genuine.length > 0 ? holdingsGrid(genuine, link, showsAll) : nothingFound(contract);
  const leftOut = notShown(contract, showsAll);
  const leftOutNote = leftOut && html`<p class="soft">${leftOut}</p>`;
  const spam = showsAll && spamList(contract.holdings);
  return html`${homeNotice}<h3>Holdings</h3>${holdings}
${leftOutNote}${spam}
${sendersGrid(genuine, link, showsAll)}`;
}
