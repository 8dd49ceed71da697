import { checksum } from '../../model/address';
import { type Asset, decimalAmount } from '../../model/asset';

/**
 * The flags that move just this amount. `rescue --to` would also take what senders are due, of
 * every token.
 */
export function releaseAdvice(
  { token, tokenId, standard, decimals }: Asset,
  amount?: bigint,
): string {
  const flags = [`--token ${token ? checksum(token) : 'eth'}`];
  const places = tokenId === null ? decimals : 0;
  const figure = amount === undefined ? '<amount>' : decimalAmount(amount, places);
  if (tokenId !== null) flags.push(`--id ${tokenId}`);
  if (standard !== 'erc721') flags.push(`--amount ${figure}`);
  return `release ${flags.join(' ')} --to <address>`;
}
