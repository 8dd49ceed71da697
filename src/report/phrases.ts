import type { ProxyInfo, ProxyKind } from '../model/proxy';
import type { ExitReport, HoldingReport } from '../model/report';
import { count } from '../model/utils/text';

export const brief = (address: string): string => `${address.slice(0, 6)}…${address.slice(-4)}`;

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

export function holdingName({ symbol, token, tokenId }: Pick<HoldingReport, 'symbol' | 'token' | 'tokenId'>): string {
  const id = tokenId && tokenId.length > 14 ? `${tokenId.slice(0, 6)}…${tokenId.slice(-6)}` : tokenId;
  return `${symbol ?? brief(token ?? '')}${id === null ? '' : ` #${id}`}`;
}

export const isPositive = (amount: string | null | undefined): boolean => Boolean(amount) && amount !== '0';

export const anyoneCanTake = ({ exit }: Pick<HoldingReport, 'exit'>): boolean =>
  exit?.verdict === 'anyone' && exit.pays !== 'fixed';

export function sendersWords({ senders = [], owed, stuck, unclear }: HoldingReport): string {
  const [first] = senders;
  if (senders.length > 1) return count(senders.length, 'sender');
  if (first) return /^0x0+$/.test(first.address) ? 'a mint' : brief(first.address);
  return isPositive(owed) && !isPositive(stuck) && !isPositive(unclear) ? 'deposits' : 'unknown';
}

export function exitWords({ verdict, caller, authority, selector, signature, pays, payee, proof }: ExitReport): string {
  const who = authority ?? brief(caller ?? '');
  const name = signature?.split('(')[0] ?? selector ?? 'transfer';
  const tail = `${pays === 'fixed' ? `, to ${brief(payee ?? '')}` : ''}${proof === 'call' ? ' (weak proof)' : ''}`;
  const words: Record<ExitReport['verdict'], string> = {
    admin: `${name}, by ${who}${tail}`,
    anyone: `${name}, by anyone${tail}`,
    upgrade: `upgrade, by ${who}`,
    disallowed: 'disallowed',
    'none-found': 'none found',
    unknown: 'unknown',
  };
  return words[verdict];
}
