// A token chooses its own symbol, and spam uses it to send people to a phishing site.

const DOMAIN = /[\p{L}\p{N}-] ?[.。․] ?[a-z]{2,}/iu;
const LINK = /https?:|www\.|t\.me\/|:\/\/|\.[a-z]{2,}\//i;
const BAIT =
  /\b(visit|claim|redeem|voucher|airdrop|reward|bonus|gift|free|go to|swap (on|at)|access)/i;
/** Bridged and wrapped tokens end in these, as in USDC.axl. */
const HONEST_ENDINGS = /\.(axl|wh|eth|bsc|sol|arb|op|so|e|b)\b/i;

/** It names a site. Honest symbols can too, so this counts only beside other evidence. */
export const namesSite = (symbol: string): boolean =>
  LINK.test(symbol) ||
  DOMAIN.test(symbol.replace(HONEST_ENDINGS, '').normalize('NFKC').replaceAll('. ', ' '));

/** It tells the reader to go somewhere. Such a symbol is shown only in JSON and CSV. */
export const isLure = (symbol: string): boolean =>
  LINK.test(symbol) || (BAIT.test(symbol) && namesSite(symbol));

/**
 * For text that is sent on, and may quote a token: if it lures, the words that name a site are
 * taken out.
 */
export const withoutLures = (text: string): string =>
  isLure(text) ? text.replace(/\S+/g, (word) => (namesSite(word) ? '[link]' : word)) : text;
