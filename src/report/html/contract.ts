// One contract on the page: its holdings, their senders, and its spam.
import type { ContractReport, HoldingReport } from '../../model/reports/report';
import { groupBy, unique } from '../../model/utils/collections';
import { count, groupDigits, sentence } from '../../model/utils/text';
import { homeHeadline, homeSentences } from '../home-words';
import { amountCell, anyoneCanTake, exitWords, isPositive, wayWords, worthWords } from '../phrases';
import { callersOf, notShown, spamTokens } from '../summary';
import { worthOfPart } from '../totals';
import { html, type Markup } from './markup';
import { assetCell, foldedGrid, type GridColumn, type Link, notice, type TableRow } from './parts';

const HOLDINGS_OPEN = 25;
const SENDERS_OPEN = 20;
/** More rows make a page too large to attach. */
const MOST_ROWS = 1000;
const TRANSACTIONS_SHOWN = 3;

const numeric = (title: string): GridColumn => ({ title, numeric: true });

function wayOutCell(holding: HoldingReport, withCaller: boolean): Markup {
  const { exit, owed, balance, reason } = holding;
  const isOpen = anyoneCanTake(holding);
  const words = withCaller || isOpen ? exitWords : wayWords;
  const way =
    exit &&
    (owed === balance && !isOpen ? 'owed to users' : words(exit).replace(/^0x/, 'function 0x'));
  return html`<span${isOpen && html` class="bad"`}>${way}</span><small>${reason}</small>`;
}

function leftOut(rows: number, all: boolean): Markup | false {
  return (
    !all &&
    rows > MOST_ROWS &&
    html`<p class="soft">Not shown: ${count(rows - MOST_ROWS, 'more row')} (--all).</p>`
  );
}

function holdingsGrid(holdings: HoldingReport[], link: Link, all: boolean): Markup {
  const studied = holdings.some(({ exit }) => exit);
  const otherParts = (['unclear', 'owed'] as const).filter((part) =>
    holdings.some((holding) => isPositive(holding[part])),
  );
  const amounts = studied ? (['stuck', ...otherParts] as const) : (['balance'] as const);
  const [first, ...later] = amounts.map((key) =>
    numeric(key.charAt(0).toUpperCase() + key.slice(1)),
  ) as [GridColumn];
  const hasSeveralCallers = callersOf(holdings).length > 1;
  // The overview names the caller only of what is stuck.
  const namesCaller = (holding: HoldingReport): boolean =>
    hasSeveralCallers || !isPositive(holding.stuck);
  const rows = holdings.slice(0, all ? undefined : MOST_ROWS).map((holding): TableRow => {
    const [amount = '', ...laterAmounts] = amounts.map((key) =>
      amountCell(holding, holding.balance === null ? null : holding[key]),
    );
    if (!studied) return [assetCell(holding, link), amount];
    const worth = isPositive(holding.stuck) ? worthOfPart(holding, holding.stuck) : null;
    return [
      assetCell(holding, link),
      amount,
      worthWords(worth),
      ...laterAmounts,
      wayOutCell(holding, namesCaller(holding)),
    ];
  });
  const columns = [
    { title: 'Asset' },
    first,
    ...(studied ? [numeric('Worth'), ...later, { title: 'Way out' }] : []),
  ];
  const folded = foldedGrid(columns, rows, all ? rows.length : HOLDINGS_OPEN, (hidden) =>
    count(hidden, 'more holding'),
  );
  return html`${folded}${leftOut(holdings.length, all)}`;
}

function sendersGrid(holdings: HoldingReport[], link: Link, all: boolean): Markup | false {
  const senders = holdings
    .flatMap((holding) =>
      (holding.senders ?? []).map((sender) => ({
        ...sender,
        holding,
        usd: worthOfPart(holding, sender.amount),
      })),
    )
    .sort((a, b) => (b.usd ?? -1) - (a.usd ?? -1));
  const rows = senders.slice(0, all ? undefined : MOST_ROWS).map((sender): TableRow => {
    const { holding, address, amount, usd, transactions, transfers, hold } = sender;
    const shown = all ? transactions : transactions.slice(0, TRANSACTIONS_SHOWN);
    const more =
      transactions.length > shown.length &&
      `and ${groupDigits(transactions.length - shown.length)} more`;
    const payees = unique(
      transfers.map(({ override }) => (override && override !== 'skip' ? override : 'the sender')),
    );
    const unclear = transfers.filter((transfer) => transfer.unclear).length;
    const refund =
      unclear === transfers.length
        ? 'None while it is unclear'
        : `To ${payees.join(' and ')}${unclear > 0 ? '; part is unclear' : ''}`;
    return [
      link('address', address),
      html`${amountCell(holding, amount)} ${assetCell(holding, link, true)}`,
      worthWords(usd),
      html`${shown.map((hash) => html`${link('tx', hash, true)} `)}${more}`,
      hold ? html`<b>Held.</b> ${sentence(hold)}` : refund,
    ];
  });
  const columns = [
    { title: 'Sender' },
    numeric('Amount'),
    numeric('Worth'),
    { title: 'Transactions' },
    { title: 'Refund' },
  ];
  const folded = foldedGrid(columns, rows, all ? rows.length : SENDERS_OPEN, (hidden) =>
    count(hidden, 'more row'),
  );
  return rows.length > 0 && html`<h3>Senders</h3>${folded}${leftOut(senders.length, all)}`;
}

/** By address alone, and with no link: an explorer's page would show the lure. */
function spamList(holdings: HoldingReport[]): Markup | false {
  const spam = spamTokens(holdings);
  const groups = [...groupBy(spam, (holding) => holding.spam)].map(
    ([reason, own]) =>
      html`<p>${reason}</p><ul class="accounts">${own.map(({ token }) => html`<li><code>${token}</code></li>`)}</ul>`,
  );
  return (
    spam.length > 0 &&
    html`<details><summary>${count(spam.length, 'spam token')}</summary>${groups}</details>`
  );
}

export function contractBody(contract: ContractReport, link: Link, all: boolean): Markup {
  const real = contract.holdings.filter(({ spam }) => !spam);
  const hidden = notShown(contract, all);
  const holdings =
    real.length > 0
      ? holdingsGrid(real, link, all)
      : html`<p>Nothing ${real.length < contract.holdings.length || contract.belowMinUsd ? 'of worth ' : ''}was found in it.</p>`;
  const { home } = contract;
  const elsewhere = home && notice(homeHeadline(home), [...homeSentences(home), ...home.warnings]);
  return html`${elsewhere}<h3>Holdings</h3>${holdings}
${hidden && html`<p class="soft">${hidden}</p>`}${all && spamList(contract.holdings)}
${sendersGrid(real, link, all)}`;
}
