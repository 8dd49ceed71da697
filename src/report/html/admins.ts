// Who can return what is stuck, with whoever stands behind them.
import { describeVoting, KIND_NAMES } from '../../model/authority';
import { chainName } from '../../model/chains';
import type { AuthorityReport, ExitReport } from '../../model/reports/report';
import { groupBy, isPresent, unique } from '../../model/utils/collections';
import { describeSeconds } from '../../model/utils/text';
import { holdingName, listWords, worthWords } from '../phrases';
import { someoneCanMove, whoCanReturn } from '../summary';
import { havingPart, totalWorth } from '../totals';
import { html, type Markup } from './markup';
import type { PlacedHolding } from './overview';
import type { Link } from './parts';

const ASSETS_SHOWN = 3;
const CONTRACTS_SHOWN = 12;

function kindWords({
  kind,
  threshold,
  delay,
  memberDelay,
  voting,
  behind,
}: AuthorityReport): string {
  const terms = [
    threshold && `${threshold} of ${behind.length}`,
    delay !== undefined && describeSeconds(delay),
    voting && describeVoting(voting),
    memberDelay && `after ${describeSeconds(memberDelay)}`,
  ].filter(Boolean);
  const name = KIND_NAMES[kind].replace(/^./, (letter) => letter.toUpperCase());
  return `${name}${terms.length > 0 ? ` (${terms.join(', ')})` : ''}`.trim();
}

/**
 * A Safe at one address on two chains is one admin only if its owners and its threshold are the
 * same on both.
 */
function identityOf({ kind, address, threshold, delay, voting, behind }: AuthorityReport): string {
  const backers = behind
    .map((account) => `${account.role} ${account.memberDelay} ${identityOf(account)}`)
    .sort();
  return `${[kind, address, threshold, delay, voting?.length, voting?.unit].join(' ')} (${backers.join(', ')})`;
}

/** `shown` has the accounts whose backers the page has listed already, and gains this one. */
function accountItem(account: AuthorityReport, link: Link, shown: Set<string>): Markup {
  const { role, address, behind } = account;
  const kind = kindWords(account);
  const line = html`${role && html`<span class="soft">${role}</span> `}${kind && html`<b>${kind}</b> `}${link('address', address)}`;
  if (behind.length === 0) return html`<li>${line}</li>`;
  const identity = identityOf(account);
  if (shown.has(identity)) return html`<li>${line} <span class="soft">as above</span></li>`;
  shown.add(identity);
  return html`<li>${line}<ul>${behind.map((backer) => accountItem(backer, link, shown))}</ul></li>`;
}

/** Funds that go through a second contract need that one's admin too. */
const adminsOf = (exit: ExitReport | undefined): AuthorityReport[] =>
  [exit?.controller, exit?.onward?.controller].filter(isPresent);

function contractsWords(holdings: PlacedHolding[]): string {
  const byChain = [...groupBy(holdings, ({ chainId }) => chainId)].map(([chainId, onChain]) => {
    const names = unique(onChain.map(({ holder }) => holder));
    return `${listWords(names, CONTRACTS_SHOWN)} on ${chainName(chainId)}`;
  });
  return byChain.join('; ');
}

function shareWords(holdings: PlacedHolding[], isFleet: boolean): string {
  const worth = totalWorth(holdings, 'stuck');
  const assets = listWords(unique(holdings.map(holdingName)), ASSETS_SHOWN);
  const share = `${assets}${worth ? `, worth ${worthWords(worth)}` : ''}`;
  return isFleet ? `${share}, in ${contractsWords(holdings)}` : share;
}

export function adminsPanel(holdings: PlacedHolding[], isFleet: boolean): Markup | false {
  const stuck = havingPart(holdings, 'stuck');
  if (stuck.length === 0) return false;
  const byAdmins = groupBy(stuck.filter(someoneCanMove), ({ exit }) =>
    adminsOf(exit).map(identityOf).join(),
  );
  const shown = new Set<string>();
  const entries = [...byAdmins.values()].map((share) => {
    const { exit, link } = share[0] as PlacedHolding;
    const accounts = adminsOf(exit).map((admin) => accountItem(admin, link, shown));
    const who = accounts.length > 0 ? accounts : html`<li><b>Anyone</b></li>`;
    const isPart = share.length < stuck.length;
    return html`<div class="admin"><ul class="accounts">${who}</ul>${isPart && html`<p class="soft">For ${shareWords(share, isFleet)}.</p>`}</div>`;
  });
  const stranded = stuck.filter((holding) => !someoneCanMove(holding));
  const strandedText =
    entries.length > 0
      ? `No proven way out for ${shareWords(stranded, isFleet)}.`
      : whoCanReturn(stuck);
  return html`<section><h2>Who can return it</h2>${entries}${stranded.length > 0 && html`<p>${strandedText}</p>`}</section>`;
}
