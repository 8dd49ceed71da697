// Who can return what is stuck, with whoever stands behind them.
import { describeVoting, KIND_NAMES } from '../../model/authority';
import { chainName } from '../../model/chains';
import type { AuthorityReport } from '../../model/reports/report';
import { groupBy, unique } from '../../model/utils/collections';
import { describeSeconds } from '../../model/utils/text';
import { adminsOf, capitalised, holdingName, listWords, worthClause } from '../phrases';
import { someoneCanMove, whoCanReturn } from '../summary';
import { havingPart, totalWorth } from '../totals';
import { html, type Markup } from './markup';
import type { PlacedHolding } from './overview';
import type { Link } from './parts';

const ASSETS_SHOWN = 3;
const CONTRACTS_SHOWN = 12;

/** As in "Safe (2 of 3)". Empty for a plain key. */
function kindWords(account: AuthorityReport): string {
  const { kind, threshold, delay, memberDelay, voting, behind } = account;
  const terms: string[] = [];
  if (threshold) terms.push(`${threshold} of ${behind.length}`);
  if (delay !== undefined) terms.push(describeSeconds(delay));
  if (voting) terms.push(describeVoting(voting));
  if (memberDelay) terms.push(`after ${describeSeconds(memberDelay)}`);
  const name = capitalised(KIND_NAMES[kind]);
  return terms.length > 0 ? `${name} (${terms.join(', ')})`.trim() : name;
}

/**
 * A Safe at one address on two chains is one admin only if its owners and its threshold are the
 * same on both.
 */
function identityOf({ kind, address, threshold, delay, voting, behind }: AuthorityReport): string {
  const backers = behind
    .map((account) => `${account.role} ${account.memberDelay} ${identityOf(account)}`)
    .sort();
  const terms = [kind, address, threshold, delay, voting?.length, voting?.unit];
  return `${terms.join(' ')} (${backers.join(', ')})`;
}

/** `shown` has the accounts whose backers the page has listed already, and gains this one. */
function accountItem(account: AuthorityReport, link: Link, shown: Set<string>): Markup {
  const { role, address, behind } = account;
  const kind = kindWords(account);
  const roleLabel = role && html`<span class="soft">${role}</span> `;
  const kindLabel = kind && html`<b>${kind}</b> `;
  const line = html`${roleLabel}${kindLabel}${link('address', address)}`;
  if (behind.length === 0) return html`<li>${line}</li>`;
  const identity = identityOf(account);
  if (shown.has(identity)) return html`<li>${line} <span class="soft">as above</span></li>`;
  shown.add(identity);
  const backers = behind.map((backer) => accountItem(backer, link, shown));
  return html`<li>${line}<ul>${backers}</ul></li>`;
}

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
  const share = assets + worthClause(worth);
  return isFleet ? `${share}, in ${contractsWords(holdings)}` : share;
}

/** About the holdings that no one is known to be able to move. */
function strandedNote(stuck: PlacedHolding[], isFleet: boolean): Markup | false {
  const stranded = stuck.filter((holding) => !someoneCanMove(holding));
  if (stranded.length === 0) return false;
  if (stranded.length === stuck.length) return html`<p>${whoCanReturn(stuck)}</p>`;
  return html`<p>No proven way out for ${shareWords(stranded, isFleet)}.</p>`;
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
    const scope = isPart && html`<p class="soft">For ${shareWords(share, isFleet)}.</p>`;
    return html`<div class="admin"><ul class="accounts">${who}</ul>${scope}</div>`;
  });
  return html`<section><h2>Who can return it</h2>${entries}${strandedNote(stuck, isFleet)}</section>`;
}
