import {
  type Asset,
  assetName,
  assetOf,
  describeAmount,
  describeUsd,
  fullAssetName,
  readableAmount,
} from '../model/asset';
import type { ProxyInfo, ProxyKind } from '../model/proxy';
import type { AuthorityReport, ExitReport, HoldingReport } from '../model/reports/report';
import { isPresent } from '../model/utils/collections';
import { count, groupDigits } from '../model/utils/text';

export const briefAddress = (address: string): string =>
  `${address.slice(0, 6)}…${address.slice(-4)}`;

const PROXY_WORDS: Record<ProxyKind, string> = {
  transparent: 'transparent proxy',
  uups: 'UUPS proxy',
  beacon: 'beacon proxy',
  zeppelinos: 'ZeppelinOS proxy',
  'immutable-admin': 'proxy with a fixed admin',
  erc1822: 'ERC-1822 proxy',
  clone: 'clone',
  diamond: 'diamond',
  safe: 'Safe',
  custom: 'proxy',
};

export const proxyWords = ({ kind }: Pick<ProxyInfo, 'kind'>): string => PROXY_WORDS[kind];

/** Spam is shown by its address alone. */
const shownAsset = (holding: HoldingReport): Asset =>
  assetOf(holding.spam ? { ...holding, symbol: null } : holding);

function withBriefId(name: string, { tokenId: id }: HoldingReport): string {
  if (!id || id.length <= 14) return name;
  return name.replace(`#${id}`, `#${id.slice(0, 6)}…${id.slice(-6)}`);
}

export const holdingName = (holding: HoldingReport): string =>
  withBriefId(assetName(shownAsset(holding)), holding);

export const fullHoldingName = (holding: HoldingReport): string =>
  fullAssetName(shownAsset(holding));

/** Only for where the token's whole address stands beside it. */
export function symbolWords(holding: HoldingReport): string {
  const words = assetName(shownAsset(holding), () => '').replace(/ \(\)$/, '');
  return withBriefId(words, holding).trim();
}

export const amountWords = (holding: HoldingReport, amount: string | bigint = 0n): string =>
  describeAmount(BigInt(amount), shownAsset(holding), holdingName(holding));

export const isPositive = (amount: string | null | undefined): boolean =>
  Boolean(amount) && amount !== '0';

/** For a column of amounts. */
export function amountCell({ decimals }: HoldingReport, amount: string | null | undefined): string {
  if (amount === null) return 'unread';
  return isPositive(amount) ? readableAmount(amount as string, decimals) : '–';
}

export const worthWords = (usd: number | null, none = '–'): string =>
  usd === null ? none : describeUsd(usd);

/** As in ", worth $1,200". Empty where there is no price, or no worth. */
export const worthClause = (usd: number | null): string =>
  usd ? `, worth ${describeUsd(usd)}` : '';

export const capitalised = (text: string): string =>
  text.replace(/^[a-z]/, (letter) => letter.toUpperCase());

const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

/** In UTC. Intl would take longer to load than a quick scan takes to run. */
export function dateWords(seconds: number): string {
  const date = new Date(seconds * 1000);
  return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]} ${date.getUTCFullYear()}`;
}

export function blockWords(block: number, seconds: number | undefined): string {
  const date = seconds === undefined ? '' : `, ${dateWords(seconds)}`;
  return `block ${groupDigits(block)}${date}`;
}

/** As in "a, b and 3 more". */
export function listWords(items: string[], most = Number.POSITIVE_INFINITY): string {
  const listed = items.slice(0, most);
  if (items.length > most) listed.push(`${groupDigits(items.length - most)} more`);
  if (listed.length <= 1) return listed.join();
  return `${listed.slice(0, -1).join(', ')} and ${listed.at(-1)}`;
}

/** Funds that go through a second contract need that one's admin too. */
export const adminsOf = (exit: ExitReport | undefined): AuthorityReport[] =>
  [exit?.controller, exit?.onward?.controller].filter(isPresent);

/** The holding's way out ends in another contract, from which none was found. */
export const isDeadEnd = ({ exit }: Pick<HoldingReport, 'exit'>): boolean =>
  exit?.onward?.verdict === 'none-found';

/** The holding's way out would take the deposits too. */
export const wouldTakeOwed = ({ exit, owed }: Pick<HoldingReport, 'exit' | 'owed'>): boolean =>
  exit?.takesAll === true && isPositive(owed);

export const canMove = (holding: Pick<HoldingReport, 'exit' | 'owed'>): boolean =>
  !isDeadEnd(holding) &&
  !wouldTakeOwed(holding) &&
  (holding.exit?.pays !== undefined || holding.exit?.verdict === 'upgrade');

/** Only a contract may make the call, and no one was found who can have it do so. */
export const hasUnknownCaller = ({ exit }: Pick<HoldingReport, 'exit'>): boolean =>
  exit?.verdict !== 'anyone' && exit?.controller?.kind === 'contract';

export function sendersWords({ senders = [], owed, stuck, unclear }: HoldingReport): string {
  const [first] = senders;
  if (senders.length > 1) return count(senders.length, 'sender');
  if (first) return /^0x0+$/.test(first.address) ? 'a mint' : briefAddress(first.address);
  const isAllOwed = isPositive(owed) && !isPositive(stuck) && !isPositive(unclear);
  return isAllOwed ? 'deposits' : 'unknown';
}

export const callerWords = ({ verdict, caller, authority }: ExitReport): string =>
  verdict === 'anyone' ? 'anyone' : (authority ?? briefAddress(caller ?? ''));

function functionName({ signature, selector, argumentTypes = [] }: ExitReport): string {
  const name = signature?.split('(')[0];
  if (name !== undefined) return name;
  return selector ? `${selector}(${argumentTypes.join(', ')})` : 'transfer';
}

/** The way out, without who can take it. */
export function wayWords(exit: ExitReport): string {
  const { verdict, pays, payee } = exit;
  const name = functionName(exit);
  const call = pays === 'fixed' ? `${name}, to ${briefAddress(payee ?? '')}` : name;
  const words: Record<ExitReport['verdict'], string> = {
    admin: call,
    // With no call to name, it is the proxy's upgrade that is open.
    anyone: pays ? call : 'upgrade',
    upgrade: 'upgrade',
    disallowed: 'disallowed',
    'none-found': 'none found',
    unknown: 'unknown',
  };
  return words[verdict];
}

export function exitWords(exit: ExitReport): string {
  const who = exit.verdict === 'anyone' || exit.caller ? `, by ${callerWords(exit)}` : '';
  const proof = exit.proof === 'call' ? ' (weak proof)' : '';
  return `${wayWords(exit)}${who}${proof}`;
}
