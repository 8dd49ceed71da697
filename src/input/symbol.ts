import { type Address, checksum, ZERO } from '../model/address';
import { coinSymbol } from '../model/chains';
import { knownTokensCalled } from '../model/tokens/known-tokens';
import { quoted, refusal } from './typed-text';

/**
 * The native coin, as address zero, or the known token of that symbol. What a token calls itself is
 * never asked.
 */
export function tokenOfSymbol(chainId: number, symbol: string, where: string): Address | undefined {
  if (symbol.toLowerCase() === coinSymbol(chainId).toLowerCase()) return ZERO;
  const tokens = knownTokensCalled(chainId, symbol);
  if (tokens.length <= 1) return tokens[0];
  throw refusal(where, `${quoted(symbol)} is the symbol of more than one known token`, {
    why: `They are ${tokens.map(checksum).join(' and ')}.`,
    next: 'Give the address of the one that you mean.',
  });
}
